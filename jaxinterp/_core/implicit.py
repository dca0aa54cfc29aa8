"""Derivatives of roots, by the implicit function theorem."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._kernels.undefined import nan_if_used

Curve = Callable[..., Array]


@jax.custom_jvp
def as_solution(
    curve: Curve, value: Float[Array, "*#query"], x: Float[Array, "*query"]
) -> Float[Array, "*query"]:
    """`x`, which solves `curve(x) = value`, moving as it must to keep solving it.

    `curve` is a form. Where its slope is zero the derivative of `x` is NaN.
    """
    return x


@as_solution.defjvp
def _as_solution_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    curve, value, _ = primals
    x = as_solution(*primals)
    _, change = jax.jvp(lambda curve, value: value - curve(x), (curve, value), tangents[:2])
    slope = curve(x, 1)
    flat, regular = slope == 0, jnp.abs(slope) > 0
    moved = jnp.where(regular, change, 0) / jnp.where(regular, slope, 1)
    return x, moved + nan_if_used(jnp.where(flat, change, 0))
