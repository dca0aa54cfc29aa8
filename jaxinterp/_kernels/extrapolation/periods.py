"""Move points by whole periods."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._xla.arrays import with_derivative_of
from ..._xla.materialise import materialise_choice

Domain = tuple[Float[Array, ""], Float[Array, ""]]
Points = Float[Array, "*query"]


def whole_periods(distance: Points, period: Array) -> Points:
    """floor(distance / period), decided by a comparison.

    At a multiple of the period the quotient may fall just short: a GPU's is not correctly rounded,
    and on any device XLA may multiply by a rounded reciprocal.
    """
    nearest = jnp.round(distance / period)
    return materialise_choice(jnp.where(distance < nearest * period, nearest - 1, nearest))


def wrapped(x: Points, low: Array, period: Array) -> Points:
    """x, moved by whole periods to `low` or above, and below `low + period`."""
    moved = x - whole_periods(x - low, period) * period
    return jnp.where(materialise_choice((moved < low) | (moved >= low + period)), low, moved)


def into_period(x: Points, domain: Domain) -> tuple[Points, Points]:
    """A finite x, moved into the domain if it is outside; and by how many periods."""
    low, high = domain
    outside = (x < low) | (x > high)
    turns = whole_periods(jnp.where(outside, x - low, 0), high - low)
    inner = x - turns * (high - low)
    return with_derivative_of(inner, jnp.clip(inner, low, high)), turns
