"""The one rule for when two positions count as the same: nodes, ends, ties, edges and periods.

A position is in doubt by a few rounding errors of the precision in which the user gave it, whatever
the precision of the computation. That precision is the `eps` of these functions. Two positions are
the same if they differ by no more than that doubt, and by only a small part of the spacing there.
"""

from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from .._xla.arrays import with_derivative_of

# The part of a step by which a position may be moved; and the part, if two roundings are more.
PART_OF_A_STEP, _PART_OF_A_COARSE_STEP = 0.01, 0.1
# Near zero, `linspace` errs by a rounding of its ends. So many roundings of a cell allow for that.
_ROUNDINGS_OF_A_CELL = 4096


def doubt_of_entry(entry: Array, eps: float) -> Array:
    """An entry of an array is exact, but for its conversion to another precision."""
    return eps / 2 * jnp.abs(entry)


def doubt_on_even_axis(start: Any, stop: Any, eps: float) -> Any:
    """How far another way to compute one of its points, such as `linspace`, may put that point."""
    return 2 * eps * (1.5 * abs(stop - start) + abs(start + stop) / 2)


def doubt_of_edge(edge: Array, width: Array, size: Array, eps: float) -> Array:
    """The doubt of an edge or a midpoint that was computed from numbers as large as `size`."""
    return eps * jnp.minimum(4 * size, 4 * jnp.abs(edge) + _ROUNDINGS_OF_A_CELL * width)


def doubt_of_period(low: Any, high: Any, period: Any, eps: float) -> Any:
    """How far `high - low` may be from the period that it is meant to equal."""
    return 2 * eps * (abs(low) + abs(high) + period)


def doubt_of_closing_values(eps: float) -> float:
    """How far the values at the two ends of a period may differ, relative to the largest value."""
    return 128 * eps


def tolerance(doubt: Array, at: Array, step: Array, eps: float) -> Array:
    """How near to the position `at` another must be to count as the same."""
    two_roundings = jnp.minimum(2 * eps * jnp.abs(at), _PART_OF_A_COARSE_STEP * step)
    return jnp.minimum(doubt, jnp.maximum(PART_OF_A_STEP * step, two_roundings))


def tolerance_of_tie(midpoint: Array, width: Array, size: Array, eps: float) -> Array:
    """How far above a midpoint a query still counts as halfway. `width` is of the cell above."""
    return tolerance(doubt_of_edge(midpoint, width, size, eps), midpoint, width, eps)


def moved_onto(x: Array, target: Array, within: Array) -> Array:
    """The `target` where x is `within` that distance of it, and else x. Derivatives are x's."""
    fixed, target, within = lax.stop_gradient((x, target, within))
    return with_derivative_of(x, jnp.where(jnp.abs(fixed - target) <= within, target, fixed))
