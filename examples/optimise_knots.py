"""Move the knots of a spline by gradient descent, to where the function needs them."""

import jax
import jax.numpy as jnp
import optax

import jaxinterp as ji


def f(x):
    return jnp.tanh(20 * (x - 0.3))


def spline(logits):
    # Optimising the gaps, through a softmax, keeps the knots in order.
    return ji.hermite_spline(jnp.append(0, jnp.cumsum(jax.nn.softmax(logits))), f)


xq, optimiser = jnp.linspace(0, 1, 500), optax.adam(0.02)


@jax.jit
def step(logits, state):
    gradient = jax.grad(lambda z: jnp.log(jnp.mean((spline(z)(xq) - f(xq)) ** 2)))(logits)
    updates, state = optimiser.update(gradient, state)
    return logits + updates, state


logits = jnp.zeros(10)
before, state = ji.max_error(f, spline(logits)), optimiser.init(logits)
for _ in range(300):
    logits, state = step(logits, state)
after = ji.max_error(f, spline(logits))
print(f"Largest error: {before:.1e} on even knots, {after:.1e} on")
print(spline(logits).breakpoints.round(3))
