"""Check a period, and wrap points into one."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._xla.materialise import decided
from .checks import check_scalar, require
from .inputs import Data, Numbers, as_real, concrete


def check_period(period: Data | None, dtype: np.dtype) -> Numbers | None:
    if period is None:
        return None
    if isinstance(period, bool | np.bool_):
        raise ValueError(f"period must be a length, such as 360, but it is {period}.")
    period = as_real("period", period, dtype)
    check_scalar("period", period)
    if concrete(period):
        require(
            valid_period(np.asarray(period)),
            lambda: f"period must be positive and finite, but it is {period}. For none, pass None.",
        )
    return period


def valid_period(period: Numbers) -> Numbers:
    return (period > 0) & (period < np.inf)


def spare(low: Numbers, high: Numbers, period: Numbers) -> Numbers:
    """What is left of the period after `high`, in units of the rounding errors in these."""
    return (period - (high - low)) / (
        2 * np.finfo(period.dtype).eps * (abs(low) + abs(high) + period)
    )


def spans_one(low: Numbers, high: Numbers, period: Numbers) -> Bool[Array, ""]:
    return abs(spare(low, high, period)) <= 1


def wrapped(x: Float[Array, "..."], low: Array, period: Array) -> Float[Array, "..."]:
    """x, moved by whole periods to `low` or above, and below `low + period`."""
    moved = x - decided(jnp.floor((x - low) / period)) * period
    return jnp.where(decided((moved < low) | (moved >= low + period)), low, moved)
