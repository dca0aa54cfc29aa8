"""Drive y' = u(t) − y with a spline u, and differentiate the solution in the spline's data."""

import diffrax
import jax
import jax.numpy as jnp

import jaxinterp as ji

times = jnp.linspace(0, 3, 7)
inputs = jnp.sin(2 * times)


def final_state(inputs):
    term = diffrax.ODETerm(lambda t, y, u: u(t) - y)
    u = ji.cubic_spline(times, inputs)
    return diffrax.diffeqsolve(term, diffrax.Tsit5(), 0.0, 3.0, 0.05, 0.0, args=u).ys[0]


value, gradient = jax.jit(jax.value_and_grad(final_state))(inputs)
print(f"y(3) = {value:.5f}\nIts gradient in the inputs: {gradient.round(4)}")

# The equation is linear, so y(3) = ∫ exp(t − 3) u(t) dt gives the gradient directly.
t = jnp.linspace(0, 3, 4001)
exact = jnp.trapezoid(jnp.exp(t - 3) * ji.cubic_spline(times, jnp.eye(7))(t).T, t)
print(f"From the integral:          {exact.round(4)}")
