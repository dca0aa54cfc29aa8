"""Two cubics for 1 / (1 + x²) on [0, 1]: through four points, or with both end slopes."""

import jax.numpy as jnp
import matplotlib.pyplot as plt

import jaxinterp as ji


def f(x):
    return 1 / (1 + x**2)


cubics = {
    "Newton: 0, ⅓, ⅔, 1": ji.newton(jnp.linspace(0, 1, 4), f),
    "Hermite: 0, 0, 1, 1": ji.hermite([0, 1], f),
}
x, errors = jnp.linspace(0, 1, 400), []
figure, axes = plt.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
for ax, (name, p) in zip(axes, cubics.items()):
    errors.append(ji.max_error(f, p))
    bound = ji.polynomial_error_bound(f, p.nodes, x).max()
    print(f"{name:20} error {errors[-1]:.4e}, bound {bound:.4e}")
    ji.plot(p, f=f, data=(p.nodes, f(p.nodes)), ax=ax).set_title(name)
    ax.legend()
figure.savefig("newton_and_hermite.png", dpi=90)
