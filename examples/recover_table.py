"""Recover a table from noisy readings at scattered points, by conjugate gradients.

Saves recover_table.png in the current folder.
"""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxinterp as ji

axes = [ji.EvenAxis(0, 1, 40)] * 2
x, y = np.meshgrid(*axes, indexing="ij")
truth = np.sin(9 * x * y) + np.cos(7 * x)

rng = np.random.default_rng(0)
points = rng.random((4000, 2))
R = ji.resampler(axes, points)
readings = R(truth) + 0.1 * rng.normal(size=4000)


def roughness(table):
    return sum(jnp.sum(jnp.diff(table, 2, axis) ** 2) for axis in (0, 1))


def normal_equations(table):
    return R.transpose(R(table)) + jax.grad(roughness)(table)


table, _ = jax.scipy.sparse.linalg.cg(normal_equations, R.transpose(readings), maxiter=200)
error = jnp.sqrt(jnp.mean((table - truth) ** 2))
print(f"Noise of 0.1 in the readings leaves {error:.3f} in the table")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
left.scatter(*points.T, c=readings, s=5, vmin=-2, vmax=2)
right.pcolormesh(x, y, table, vmin=-2, vmax=2)
for ax, title in ((left, "4,000 noisy readings"), (right, "The table, 40 × 40")):
    ax.set(title=title, xticks=[], yticks=[], xlim=(0, 1), ylim=(0, 1))
figure.savefig("recover_table.png", dpi=70)
