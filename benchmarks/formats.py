"""How figures and tables are written."""


def two_digits(number):
    return f"{float(f'{number:.2g}'):,g}"


def markdown(columns, rows):
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines)
