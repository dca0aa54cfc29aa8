"""Slopes of an elevation model, and the paths that water would start on.

The data ship with matplotlib. Saves terrain.png in the current folder.
"""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import jaxinterp as ji

with get_sample_data("jacksboro_fault_dem.npz") as archive:
    model = dict(archive)
heights = model["elevation"].T  # in metres; east first, then rows that run from north to south
metres = 111_200 * model["dy"] * np.array([np.cos(np.radians(model["ymin"])), 1])
east, north = metres[0] * np.arange(heights.shape[0]), metres[1] * np.arange(heights.shape[1])[::-1]
ground = ji.grid_spline((east, north), heights, extrapolate="hold")

x, y = np.linspace(10_000, 18_000, 600), np.linspace(2_000, 10_000, 600)
rise = jnp.hypot(ground.on_grid(x, y, nu=(1, 0)), ground.on_grid(x, y, nu=(0, 1)))
degrees = jnp.degrees(jnp.arctan(rise))


@jax.jit
@jax.vmap
def descend(start):
    def step(point, _):
        slope = jax.grad(ground)(point)
        return point - 20 * slope, point

    return jax.lax.scan(step, start, length=2000)[1]


starts = np.stack(np.meshgrid(x[60::120], y[60::120]), axis=-1).reshape(-1, 2)
paths = descend(starts)
profiles = ground(paths)
print(f"The steepest slope is {degrees.max():.0f}°.")
print(f"The longest fall is {(profiles[:, 0] - profiles[:, -1]).max():.0f} m.")

figure, panels = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
maps = [(ground.on_grid(x, y), "terrain", "height, m"), (degrees, "magma", "slope, degrees")]
for ax, (values, colours, label) in zip(panels, maps):
    figure.colorbar(ax.pcolormesh(x / 1e3, y / 1e3, values.T, cmap=colours), label=label)
    ax.set(aspect=1, xlabel="km east", ylabel="km north", xlim=(10, 18), ylim=(2, 10))
panels[0].plot(*paths.T / 1e3, "k", linewidth=1.2)
panels[0].plot(*starts.T / 1e3, "k.")
panels[0].set_title("Steepest descent from each dot")
figure.savefig("terrain.png", dpi=75)
