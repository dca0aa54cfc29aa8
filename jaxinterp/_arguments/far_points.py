"""Wrap points that lie many periods away before they are rounded.

In float32 a Julian date is a multiple of a quarter of a day. So a point travels as the sum of two
floats, and whole periods come off each by a remainder, which is exact.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from .._xla.arrays import epsilon, with_derivative_of
from .._xla.compiled import compiled
from .._xla.indexing import take
from .._xla.reductions import argmax
from .host import Numbers

# The part of a period by which rounding may move a point.
TOLERANCE = 1e-3
# A period is taken for exact if it is a multiple of this many rounding errors, as 1 and 365.25 are.
_ROUND = 4096


class SplitPoints(NamedTuple):
    """Points, and what rounding took from them."""

    rounded: Numbers
    rest: Numbers


def with_rounding_error(given: Numbers, rounded: Numbers) -> SplitPoints:
    if not isinstance(given, np.ndarray):
        return SplitPoints(rounded, _rest(given, rounded))
    with np.errstate(invalid="ignore"):
        return SplitPoints(rounded, _difference(given, np.asarray(rounded)))


def _difference(given: Numbers, rounded: Numbers) -> Numbers:
    """NaN where the point is not finite."""
    rest = given - rounded.astype(given.dtype)
    signed = rest.astype(f"int{8 * given.dtype.itemsize}") if given.dtype.kind == "u" else rest
    return signed.astype(rounded.dtype)


@compiled(pointwise="given")
def _rest(given: Array, rounded: Array) -> Array:
    return lax.stop_gradient(_difference(given, rounded))


def _phase(x: SplitPoints, low: Array | float, period: Array) -> Array:
    """How far into a period from `low` each point lies."""
    finite = jnp.isfinite(x.rounded)
    rounded, rest = (jnp.fmod(jnp.where(finite, part, 0), period) for part in x)
    return jnp.mod((rounded - jnp.fmod(low, period)) + rest, period)


def _period_of(low: Array, high: Array) -> tuple[Array, Array]:
    """The period that a domain stands for, and how far from that the true one may be."""
    span, largest = high - low, lax.stop_gradient(jnp.maximum(jnp.abs(low), jnp.abs(high)))
    ulp = jnp.nextafter(largest, jnp.inf) - largest
    doubt = jnp.where(low == 0, ulp / 2, ulp)
    nearest = jnp.round(span / (_ROUND * ulp)) * (_ROUND * ulp)
    is_round = (jnp.abs(nearest - span) <= doubt) & (nearest > 0)
    period = with_derivative_of(span, jnp.where(is_round, nearest, span))
    return period, jnp.where(is_round, 0, doubt)


def _wrapped(x: SplitPoints, low: Array, high: Array, extent: Array | float) -> tuple[Array, ...]:
    """Which points are far; those in the domain; and which are near or known there.

    A point is known to a part of the period, or of the `extent` of what it starts if that is more.
    """
    period, doubt = _period_of(low, high)
    far = jnp.isfinite(x.rounded) & ((x.rounded < low - period) | (x.rounded > high + period))
    phase = _phase(x, low, period)
    inner = low + phase
    error = jnp.abs(x.rounded - low) * (doubt / period) + epsilon(phase) * jnp.abs(x.rest)
    error += jnp.abs((inner - low) - phase)
    known = ~far | (error <= TOLERANCE * jnp.maximum(period, extent))
    return far, jnp.where(known, inner, jnp.nan), known


@compiled("margin", pointwise="x")
def wrapped_queries(
    x: SplitPoints, grid: Float[Array, " n"], margin: int
) -> tuple[Float[Array, "*query"], Bool[Array, "*query"]]:
    """The queries, with those far from the domain moved into it; and whether their place is known.

    The domain is the `grid` less `margin` points at each end. An unknown place is NaN.
    """
    far, inner, known = _wrapped(x, grid[margin], grid[-1 - margin], 0.0)
    return jnp.where(far, inner, x.rounded), known


@compiled("margin")
def wrapped_limits(
    a: SplitPoints, b: SplitPoints, grid: Float[Array, " n"], margin: int
) -> tuple[tuple[Array, Array], Array]:
    """As `wrapped_queries` for `a`, with `b` moved by as many periods."""
    parts = jnp.broadcast_arrays(*a, *b)
    a, b = SplitPoints(*parts[:2]), SplitPoints(*parts[2:])
    length = (b.rounded - a.rounded) + jnp.where(jnp.isfinite(b.rounded), b.rest - a.rest, 0)
    extent = jnp.where(jnp.isfinite(length), jnp.abs(length), jnp.inf)
    far, inner, known = _wrapped(a, grid[margin], grid[-1 - margin], extent)
    return (jnp.where(far, inner, a.rounded), jnp.where(far, inner + length, b.rounded)), known


def too_coarse_for_period(largest: Numbers, period: Numbers) -> Numbers:
    """Whether numbers of this size are too coarse, in the period's dtype, to place a point."""
    return largest * float(np.finfo(period.dtype).eps) > TOLERANCE * period


@compiled()
def wrapped_data(
    x: SplitPoints, phase: Array | None, weights: Array | None, period: Array
) -> Array:
    """Data that are `too_coarse_for_period`, moved into one period near zero, from the lowest on.

    `phase` is x modulo the period, if that is known better than the rounded period would give it.
    """
    kept = jnp.isfinite(x.rounded) & (True if weights is None else weights > 0)
    phase = _phase(x, 0.0, period) if phase is None else phase
    among_lowest = kept & (x.rounded == x.rounded.min(where=kept, initial=jnp.inf))
    start = take(phase, argmax(jnp.where(among_lowest, -x.rest, -jnp.inf)))
    far = too_coarse_for_period(jnp.abs(x.rounded).max(where=kept, initial=0), period)
    return jnp.where(far & kept, jnp.where(phase < start, phase + period, phase), x.rounded)
