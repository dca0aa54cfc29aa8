"""Rebuild an elevation model from 2,000 scattered heights, by a spline fit, thin plates and a mesh.

The data ship with matplotlib. Saves scattered_heights.png in the current folder.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import jaxinterp as ji

jax.config.update("jax_enable_x64", True)

with get_sample_data("jacksboro_fault_dem.npz") as archive:
    table = archive["elevation"][::-1].T
kilometres = np.array([0.0744, 0.0927])  # between neighbouring nodes, east and north
nodes, heights = np.indices(table.shape).reshape(2, -1).T * kilometres, table.ravel()
known, others = np.split(np.random.default_rng(0).permutation(len(nodes)), [2000])

meshes = [np.linspace(0, end, 61) for end in nodes[-1]]
surfaces = {
    "fit_tensor_spline": ji.fit_tensor_spline(nodes[known], heights[known], meshes, penalty=1e-3),
    "rbf": ji.rbf(nodes[known], heights[known]),
    "triangulated": ji.triangulated(nodes[known], heights[known]),
}

errors = {}
figure, panels = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
print(f"The heights have a standard deviation of {heights.std():.0f} m.")
for ax, (name, surface) in zip(panels, surfaces.items()):
    misses = surface(nodes[others]) - heights[others]  # NaN outside the mesh
    errors[name] = np.sqrt(np.nanmean(misses**2))
    print(f"{name}: rms error {errors[name]:.1f} m at {np.isfinite(misses).sum():,} other nodes")
    ji.plot(surface, ax=ax).set(aspect=1, xlabel="km east", ylabel="km north")
    ax.set_title(f"{name}: rms error {errors[name]:.0f} m")
figure.savefig("scattered_heights.png", dpi=75)
