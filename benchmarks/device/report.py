"""The rows of the two tables, from the results that the workers send."""

import json

from .. import records
from ..formats import markdown, two_digits
from ..harness import of_peers

RECORD = records.FOLDER / "device.jsonl"
CHECK_COLUMNS = ["Check", "Verdict", "Found"]
TIMING_COLUMNS = ["Work", "ms", "GB/s", "Speed-up", "First call, s", "Temporary MB"]


def failed(result):
    return "error" in result or not result.get("passed", True)


def _error(result):
    return " ".join(result["error"].replace("|", "/").split())


def check_cells(name, result):
    found = _error(result) if "error" in result else result["found"]
    return [name, "FAILED" if failed(result) else "passed", found]


def timing_cells(name, result):
    """Bold marks a peer that wins."""
    if failed(result):
        return [name, "FAILED", "", _error(result), "", ""]
    ours = result["seconds"]["ours"]

    def speedup(peer, seconds):
        text = f"{two_digits(seconds / ours)}× {peer}"
        return f"**{text}**" if float(f"{seconds / ours:.2g}") < 1 else text

    return [
        name,
        two_digits(1e3 * ours),
        two_digits(result["bytes"] / ours / 1e9),
        ", ".join(speedup(*pair) for pair in of_peers(result["seconds"]).items()),
        two_digits(result["first_call_seconds"]["ours"]),
        f"{result['temporary_bytes'] / 1e6:,.0f}",
    ]


def recorded_table():
    """For the manual: the device, its verdict and its timings."""
    heading, *rows = map(json.loads, RECORD.read_text("utf-8").splitlines())
    checks = [row for row in rows if "seconds" not in row]
    passed = sum(not failed(row) for row in checks)
    timings = [timing_cells(row["name"], row) for row in rows if "seconds" in row]
    return (
        f"{heading['machine']}, with {heading['packages']}.\n{passed} of {len(checks)} checks "
        f"passed. The timings are in {heading['dtype']}.\n\n{markdown(TIMING_COLUMNS, timings)}"
    )
