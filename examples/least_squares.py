"""QR loses digits with the condition number of A, and the normal equations with its square."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxinterp as ji

jax.config.update("jax_enable_x64", True)

u, _, vh = np.linalg.svd(np.random.default_rng(0).normal(size=(50, 5)), full_matrices=False)
conditions = np.logspace(0, 14, 15)
matrices = np.array([u * np.geomspace(1, 1 / c, 5) @ vh for c in conditions])

errors = {}
figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
for method in ("qr", "normal"):
    # Under vmap, a system that the method refuses gives NaN instead of an error.
    fits = jax.vmap(lambda a, m=method: ji.lstsq(a, a.sum(axis=1), method=m))(matrices)
    errors[method] = np.abs(fits.coefficients - 1).max(axis=1)
    ax.loglog(conditions, errors[method], "o-", label=f'method="{method}"')
print("condition        qr    normal")
for row in zip(conditions, *errors.values()):
    print(" ".join(f"{value:9.0e}" for value in row))
ax.set(title="A line ends where its method refuses", xlabel="condition number", ylabel="error")
ax.legend()
figure.savefig("least_squares.png", dpi=90)
