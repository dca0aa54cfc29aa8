"""Derivatives of roots, by the implicit function theorem."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from .._xla.arrays import quotient
from .._xla.operation import Operation, Primals, Tangents, tangent_of
from .nans import nan_if_used

Curve = Callable[..., Array]


def as_solution(
    curve: Curve, value: Float[Array, "*#query"], x: Float[Array, "*query"]
) -> Float[Array, "*query"]:
    """`x`, which solves `curve(x) = value`, moving as it must to keep solving it.

    `curve` is a form. Where its slope is zero the derivative of `x` is NaN.
    """
    return _as_solution(curve, jnp.broadcast_to(value, x.shape), lax.stop_gradient(x))


def _solution_jvp(x: Array, primals: Primals, tangents: Tangents) -> Array:
    """dx = (d value − d curve) / slope, at the solution."""
    curve, value, _ = primals
    solved = jnp.isfinite(x)
    at = jnp.where(solved, x, lax.stop_gradient(curve.domain[0]))
    change = tangent_of(lambda curve, value: value - curve(at), (curve, value), tangents[:2])
    slope = curve(at, 1)
    flat, regular = solved & (slope == 0), solved & (jnp.abs(slope) > 0)
    moved = quotient(jnp.where(regular, change, 0), jnp.where(regular, slope, 1))
    return moved + nan_if_used(jnp.where(flat, change, 0))


_as_solution = Operation(
    lambda curve, value, x: x, name="as_solution", jvp=_solution_jvp, queries=2
)
