"""Rebin an elevation model to cells that do not line up with its own, and keep its volume.

The data ship with matplotlib. Saves coarser_grid.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import jaxinterp as ji

with get_sample_data("jacksboro_fault_dem.npz") as archive:
    heights = archive["elevation"].T
fine = [np.linspace(0, 1, n + 1) for n in heights.shape]
coarse = [np.linspace(0, 1, 24), np.linspace(0, 1, 18) ** 1.3]

means = ji.rebinner(fine, coarse)(heights)
volumes = [
    np.diff(x) @ np.asarray(table) @ np.diff(y)
    for (x, y), table in ((fine, heights), (coarse, means))
]
print(f"Mean height: {volumes[0]:.3f} m before, {volumes[1]:.3f} m after")

figure, panels = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for ax, edges, table, volume in zip(panels, (fine, coarse), (heights, means), volumes):
    ax.pcolormesh(*edges, table.T, cmap="terrain", vmin=100, vmax=1100)
    title = "{} × {} cells, mean {:.2f} m".format(*table.shape, volume)
    ax.set(title=title, xticks=[], yticks=[], ylim=(1, 0))
figure.savefig("coarser_grid.png", dpi=70)
