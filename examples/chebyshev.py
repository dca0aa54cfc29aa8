"""The first Chebyshev polynomials, and how fast the coefficients of a function decay."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxinterp as ji

jax.config.update("jax_enable_x64", True)

series = {
    "exp x": ji.chebyshev(jnp.exp),
    "1 / (1 + 25x²)": ji.chebyshev(lambda x: 1 / (1 + 25 * x**2)),
    "sin 100x": ji.chebyshev(lambda x: jnp.sin(100 * x)),
    "|x|, cut off": ji.chebyshev(jnp.abs, degree=200),
}
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
x = jnp.linspace(-1, 1, 400)
left.plot(x, ji.chebyshev_basis(x, 4), label=[f"$T_{k}$" for k in range(5)])
left.set(title="Chebyshev polynomials", xlabel="x", ylim=(-1.35, 1.1))
left.legend(ncols=5, loc="lower center")
for name, p in series.items():
    print(f"{name:15} {p.degree + 1:4} terms")
    right.semilogy(np.abs(p.coefficients), ".", markersize=4, label=name)
right.set(title="Size of the coefficients", xlabel="k", ylim=(3e-15, 1e4))
right.legend(ncols=2)
figure.savefig("chebyshev.png", dpi=90)
