"""Polynomials on evenly spaced points diverge. Chebyshev points cure that, and so do splines."""

import jax.numpy as jnp
import matplotlib.pyplot as plt

import jaxinterp as ji

even, clustered = jnp.linspace(-5, 5, 21), ji.chebyshev_points(21, (-5, 5), kind=2)
functions = {"1 / (1 + x²)": lambda x: 1 / (1 + x**2), "|x| / 5": lambda x: jnp.abs(x) / 5}
methods = {
    "even points": (ji.lagrange, even),
    "Chebyshev points": (ji.lagrange, clustered),
    "cubic spline": (ji.cubic_spline, even),
}

errors = []
figure, axes = plt.subplots(2, 3, figsize=(11, 7.5), layout="constrained")
for row, (name, f) in zip(axes, functions.items()):
    for ax, (method, (fit, x)) in zip(row, methods.items()):
        p = fit(x, f)
        errors.append(ji.max_error(f, p))
        print(f"{name:13} {method:17} error {errors[-1]:.4g}")
        ji.plot(p, f=f, data=(x, f(x)), ax=ax).set(title=f"{name}, {method}", ylim=(-0.4, 1.4))
for name, x in (("even", even), ("Chebyshev", clustered)):
    print(f"Lebesgue constant of the {name} points: {ji.lebesgue_constant(x):.5g}")
figure.savefig("runge.png", dpi=80)
