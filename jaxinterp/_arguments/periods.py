"""Check a period, and that data lie within one or close up after one."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from .checks import check_positive
from .host import Numbers, needs_reading, require
from .inputs import Data


def check_period(period: Data | None, dtype: np.dtype) -> Numbers | None:
    if period is None:
        return None
    if isinstance(period, bool | np.bool_):
        raise ValueError(f"period must be a length, such as 360, but it is {period}.")
    return check_positive("period", period, dtype, "For none, pass None.")


def room_in_period(low: Numbers, high: Numbers, period: Numbers) -> Numbers:
    """What is left of the period after `high`, in units of the rounding errors in these."""
    rounding = 2 * np.finfo(period.dtype).eps * (abs(low) + abs(high) + period)
    return (period - (high - low)) / rounding


def spans_one_period(low: Numbers, high: Numbers, period: Numbers) -> Bool[Array, ""]:
    return abs(room_in_period(low, high, period)) <= 1


def check_within_period(name: str, x: Numbers, where: Numbers, period: Numbers) -> None:
    if needs_reading(_within_period, x, where, period):
        kept = np.asarray(x) if where is None else np.asarray(x)[np.asarray(where)]
        low, high = kept.min(), kept.max()
        require(
            room_in_period(low, high, np.asarray(period)) > 1,
            lambda: (
                f"With period={period}, {name} must span less than one period, but it runs from "
                f"{low} to {high}. Drop the repeated end; or keep both ends, leave out period=, "
                'and pass bc_type="periodic" (extrapolate="periodic" for a local method).'
            ),
        )


def _within_period(x: Array, where: Array | None, period: Array) -> Array:
    low, high = x.min(where=where, initial=jnp.inf), x.max(where=where, initial=-jnp.inf)
    return room_in_period(low, high, period) > 1


def closing_tolerance(dtype: np.dtype) -> float:
    """For data that list both ends of a period: how far those may differ, relative to the data."""
    return 128 * float(np.finfo(dtype).eps)


def closes(values: Numbers, tolerance: float, axis: int = 0, grid_axes: int = 1) -> Numbers:
    """Where the last values along `axis` are the first. NaN is for other checks to find."""
    lines = values.swapaxes(0, axis)
    slack = tolerance * abs(lines).max(axis=tuple(range(grid_axes)), keepdims=True)
    return ~(abs(lines[-1:] - lines[:1]) > slack)[0]
