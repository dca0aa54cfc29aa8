"""Every case's speed-up over its fastest peer, in running time and at the first call."""

from matplotlib.figure import Figure

from .harness import of_peers

COLOURS = {"float64": "#1f5fa8", "float32": "#e08214"}
MARKERS = {"0.10": "o", "0.12": "x"}


def over_fastest_peer(seconds):
    peers = of_peers(seconds).values()
    return min(peers) / seconds["ours"] if peers else float("nan")


def draw(runs, path):
    suites = [names for suite, names in runs.suites().items() if suite != "first_calls"]
    names = [name for suite in suites for name in suite]
    figure = Figure(figsize=(10, 1 + 0.16 * len(names)), layout="constrained")
    running, first = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))

    for jax_version, dtype in runs.records:
        found = {row: runs.figures(name, jax_version, dtype) for row, name in enumerate(names)}
        found = {row: figures for row, figures in found.items() if figures}
        for panel, field in ((running, "seconds"), (first, "first_call_seconds")):
            speedups = [over_fastest_peer(getattr(figures, field)) for figures in found.values()]
            style = {"color": COLOURS[dtype], "markersize": 4, "alpha": 0.8}
            label = f"{dtype}, jax {jax_version}"
            panel.plot(speedups, list(found), MARKERS[jax_version], label=label, **style)

    for panel, title in ((running, "Running time"), (first, "First call, beside JAX peers")):
        panel.set(xscale="log", title=title, xlabel="Speed-up over the fastest peer")
        panel.xaxis.set_major_formatter("{x:g}×")
        panel.xaxis.set_minor_formatter("")
        panel.axvline(1, color="black", linewidth=0.8)
        panel.grid(color="0.92")
        for suite in suites[1:]:
            panel.axhline(names.index(suite[0]) - 0.5, color="0.6", linewidth=0.6)
    first.set_xticks([0.25, 1, 4])
    running.set_yticks(range(len(names)), names, fontsize=7.5)
    running.set_ylim(len(names), -1)
    figure.legend(*running.get_legend_handles_labels(), loc="outside upper right", ncols=4)
    figure.savefig(path, dpi=100)
