"""Reductions that XLA compiles to one kernel.

On a CPU it rewrites the reduction of a single array as a tree, with a kernel for each level and
one more for the operand. It leaves a reduction of several arrays whole, and fuses the operands in.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Inexact, Num

from .operation import Operation
from .sites import Site, is_small

_WIDE = 16  # Columns.
_FEW_TERMS = 1 << 10


def all_of(flags: Bool[ArrayLike, "..."]) -> Bool[Array, ""]:
    flags = jnp.asarray(flags)
    return _all(flags, axes=tuple(range(flags.ndim)))


def _all_twice_over(_: Site, flags: Array, *, axes: tuple[int, ...]) -> Array:
    def both(one: Any, other: Any) -> tuple[Array, ...]:
        return tuple(map(lax.bitwise_and, one, other))

    return lax.bitwise_and(*lax.reduce((flags, flags), (np.True_, np.True_), both, axes))


_all = Operation(lax.reduce_and, variants={"cpu": _all_twice_over})


def any_of(flags: Bool[ArrayLike, "..."]) -> Bool[Array, ""]:
    return ~all_of(~jnp.asarray(flags))


def largest_magnitudes(*arrays: Inexact[Array, "n *value"]) -> list[Float[Array, "*value"]]:
    """Of each column of two or more arrays of one shape, which are constants. NaN is largest."""
    return _largest(*arrays)


def largest_magnitude(array: Inexact[Array, "n *value"]) -> Float[Array, "*value"]:
    """Of each column, as a constant."""
    array = lax.stop_gradient(array)
    return lax.max(*largest_magnitudes(array, array))


def larger_of_each(one: Any, other: Any) -> tuple[Array, ...]:
    return tuple(map(lax.max, one, other))


def _all_in_one_pass(*arrays: Array) -> list[Array]:
    sizes = tuple(map(lax.abs, arrays))
    return list(lax.reduce(sizes, tuple(size.dtype.type(0) for size in sizes), larger_of_each, [0]))


def _row_by_row(site: Site, *arrays: Array) -> list[Array]:
    """The one kernel walks down each column in turn, which is slow in a large table."""
    if is_small(site.batch * arrays[0].size) or arrays[0].size < _WIDE * len(arrays[0]):
        return _all_in_one_pass(*arrays)

    def larger(largest: list[Array], rows: list[Array]) -> tuple[list[Array], None]:
        return list(map(lax.max, largest, map(lax.abs, rows))), None

    return lax.scan(larger, [jnp.zeros_like(array[0].real) for array in arrays], list(arrays))[0]


_largest = Operation(_all_in_one_pass, variants={"cpu": _row_by_row}, several=True)


def extremes(lows: Float[Array, "n *value"], highs: Float[Array, "n *value"]) -> list[Array]:
    """The least of `lows` and the largest of `highs`, in each column."""
    return _extremes(lows, highs)


def _both_at_once(_: Site, lows: Array, highs: Array) -> list[Array]:
    def further(one: Any, other: Any) -> tuple[Array, Array]:
        return lax.min(one[0], other[0]), lax.max(one[1], other[1])

    infinity = lows.dtype.type(np.inf)
    return list(lax.reduce((lows, highs), (infinity, -infinity), further, [0]))


_extremes = Operation(
    lambda lows, highs: [lows.min(axis=0), highs.max(axis=0)],
    variants={"cpu": _both_at_once},
    several=True,
)


def total(terms: Num[Array, "..."], axis: int | None = None) -> Num[Array, "..."]:
    """`terms.sum(axis)`, in their own dtype."""
    axes = tuple(range(terms.ndim)) if axis is None else (axis % terms.ndim,)
    return _total(terms, axes=axes)


def _sum_twice_over(_: Site, terms: Array, *, axes: tuple[int, ...]) -> Array:
    """One by one, which is as accurate as the tree only if the terms are few."""
    many = math.prod(terms.shape[a] for a in axes) > _FEW_TERMS
    if jnp.iscomplexobj(terms) or (many and jnp.issubdtype(terms.dtype, jnp.floating)):
        return lax.reduce_sum(terms, axes)
    zero = terms.dtype.type(0)
    return lax.max(*lax.reduce((terms, terms), (zero, zero), _sum_of_each, axes))


def _sum_of_each(one: Any, other: Any) -> tuple[Array, ...]:
    return tuple(map(lax.add, one, other))


def _spread(zeros: Array, cotangent: Array, *, axes: tuple[int, ...]) -> Array:
    return jnp.broadcast_to(lax.expand_dims(cotangent, axes), zeros.shape)


_total = Operation(
    lambda terms, axes: lax.reduce_sum(terms, axes),
    variants={"cpu": _sum_twice_over},
    transposed=_spread,
)
