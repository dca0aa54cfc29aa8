"""Move points by whole periods."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._xla.arrays import with_derivative_of
from ..._xla.materialise import materialise_choice

Domain = tuple[Float[Array, ""], Float[Array, ""]]
Points = Float[Array, "*query"]


def wrapped(x: Points, low: Array, period: Array) -> Points:
    """x, moved by whole periods to `low` or above, and below `low + period`."""
    moved = x - materialise_choice(jnp.floor((x - low) / period)) * period
    return jnp.where(materialise_choice((moved < low) | (moved >= low + period)), low, moved)


def into_period(x: Points, domain: Domain) -> tuple[Points, Points]:
    """A finite x, moved into the domain if it is outside; and by how many periods."""
    low, high = domain
    outside = (x < low) | (x > high)
    turns = materialise_choice(jnp.where(outside, jnp.floor((x - low) / (high - low)), 0))
    inner = x - turns * (high - low)
    return with_derivative_of(inner, jnp.clip(inner, low, high)), turns
