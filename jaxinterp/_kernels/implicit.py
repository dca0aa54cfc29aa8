"""Derivatives of roots, by the implicit function theorem."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from .._xla.arrays import quotient
from .._xla.operation import Operation, tangent_of
from .nans import nan_if_used

Curve = Callable[..., Array]


def as_solution(
    curve: Curve, value: Float[Array, "*#query"], x: Float[Array, "*query"]
) -> Float[Array, "*query"]:
    """`x`, which solves `curve(x) = value`, moving as it must to keep solving it.

    `curve` is a form. Where its slope is zero the derivative of `x` is NaN.
    """
    return _as_solution(curve, jnp.broadcast_to(value, x.shape), lax.stop_gradient(x))


def _implicit_rule(x: Array, args: tuple, changes: tuple) -> Array:
    solved = jnp.isfinite(x)
    at = jnp.where(solved, x, lax.stop_gradient(args[0].domain[0]))
    change = tangent_of(lambda curve, value: value - curve(at), args[:2], changes[:2])
    slope = args[0](at, 1)
    flat, regular = solved & (slope == 0), solved & (jnp.abs(slope) > 0)
    moved = quotient(jnp.where(regular, change, 0), jnp.where(regular, slope, 1))
    return moved + nan_if_used(jnp.where(flat, change, 0))


_as_solution = Operation(lambda curve, value, x: x, rule=_implicit_rule, queries=2)
