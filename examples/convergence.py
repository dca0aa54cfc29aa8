"""The errors of the complete spline and its derivatives fall as h⁴, h³, h² and h."""

from functools import partial

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt

import jaxinterp as ji

jax.config.update("jax_enable_x64", True)

complete, sizes, orders = partial(ji.cubic_spline, bc_type="complete"), [6, 21, 81], []
figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
for nu in range(4):
    result = ji.convergence(jnp.exp, complete, (0, 1), sizes, nu=nu)
    print(f"Derivative {nu}\n{result}\n")
    orders.append(result.orders[-1])
    bound = partial(ji.spline_error_bound, jnp.exp, kind="complete", nu=nu, derivative_bound=jnp.e)
    intervals = result.sizes - 1
    ax.loglog(intervals, result.errors, f"C{nu}o-", label=f"s{'′' * nu}: order {orders[-1]:.2f}")
    ax.loglog(intervals, [bound(jnp.linspace(0, 1, n)) for n in sizes], f"C{nu}:")
ax.set(title="exp on [0, 1]: errors, and their bounds (dotted)", xlabel="intervals")
ax.legend()
figure.savefig("convergence.png", dpi=90)
