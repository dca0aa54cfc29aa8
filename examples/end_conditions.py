"""Four splines and the polynomial through seven even points of 1 / (1 + x²)."""

import jax.numpy as jnp

import jaxinterp as ji


def f(x):
    return 1 / (1 + x**2)


x = jnp.linspace(-5, 5, 7)
curves = {"linear": ji.linear_spline(x, f)}
curves |= {end: ji.cubic_spline(x, f, bc_type=end) for end in ("natural", "not-a-knot", "complete")}
curves["polynomial"] = ji.lagrange(x, f)

ax, errors, lines = None, [], []
for name, p in curves.items():
    errors.append(ji.max_error(f, p))
    print(f"{name:11} error {errors[-1]:.5f}, bending energy {ji.bending_energy(p):.5f}")
    ax = ji.plot(p, f=f, data=(x, f(x)), ax=ax)
    lines.append(ax.lines[-3])
ax.legend(lines, curves, loc="upper right", bbox_to_anchor=(0.85, 1))
ax.figure.set_size_inches(9, 6)
ax.figure.savefig("end_conditions.png", dpi=90)
