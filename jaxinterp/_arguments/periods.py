"""Check a period, and wrap points into one."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from .checks import check_scalar
from .host import Numbers, concrete, needs_reading, require
from .inputs import Data, as_real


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


def check_within_period(name: str, x: Numbers, where: Numbers, period: Numbers) -> None:
    if needs_reading(_within_period, x, where, period):
        kept = np.asarray(x) if where is None else np.asarray(x)[np.asarray(where)]
        low, high = kept.min(), kept.max()
        require(
            spare(low, high, np.asarray(period)) > 1,
            lambda: (
                f"With period={period}, {name} must span less than one period, but it runs from "
                f"{low} to {high}. Drop the repeated end; or keep both ends, leave out period=, "
                'and pass bc_type="periodic" (extrapolate="periodic" for a local method).'
            ),
        )


def _within_period(x: Array, where: Array | None, period: Array) -> Array:
    return (
        spare(x.min(where=where, initial=jnp.inf), x.max(where=where, initial=-jnp.inf), period) > 1
    )
