"""Check a period, and that data lie within one or close up after one."""

import functools
from collections.abc import Callable
from contextlib import nullcontext

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from .._kernels.tolerances import doubt_of_closing_values, doubt_of_period, moved_onto
from .._xla.compiled import compiled
from .checks import check_positive
from .given_precision import is_coarser
from .host import Numbers, computing_now, concrete, kept_points, needs_reading, require
from .inputs import Data


def check_period(period: Data | None, dtype: np.dtype) -> Numbers | None:
    if period is None:
        return None
    if isinstance(period, bool | np.bool_):
        raise ValueError(f"period must be a length, such as 360, but it is {period}.")
    return check_positive("period", period, dtype, "For none, pass None.")


def room_in_period(low: Numbers, high: Numbers, period: Numbers, eps: float = 0.0) -> Numbers:
    """What is left of the period after `high`, in units of the doubt in these.

    `eps` is the precision in which they were given, if that is coarser than their dtype.
    """
    doubt = doubt_of_period(low, high, period, max(eps, float(np.finfo(period.dtype).eps)))
    return (period - (high - low)) / doubt


def spans_one_period(
    low: Numbers, high: Numbers, period: Numbers, eps: float = 0.0
) -> Bool[Array, ""]:
    return abs(room_in_period(low, high, period, eps)) <= 1


def check_within_period(
    name: str, x: Numbers, where: Numbers, period: Numbers, eps: float
) -> Numbers:
    """Returns the period. If traced points fail by the precision `eps`, it is NaN."""
    if is_coarser(eps, x.dtype) and not concrete(x, where, period):
        return jnp.where(_period_test(eps)(x, where, period), period, jnp.nan)
    if needs_reading(_period_test(eps), x, where, period):
        kept = kept_points(x, where)
        low, high = kept.min(), kept.max()
        require(
            room_in_period(low, high, np.asarray(period), eps) > 1,
            lambda: (
                f"With period={period}, {name} must span less than one period, but it runs from "
                f"{low} to {high}. Drop the repeated end; or keep both ends, leave out period=, "
                'and pass bc_type="periodic" (extrapolate="periodic" for a local method).'
            ),
        )
    return period


@functools.cache
def _period_test(eps: float) -> Callable[[Array, Array | None, Array], Array]:
    """One function for each precision, so that it is compiled once."""

    def within_period(x: Array, where: Array | None, period: Array) -> Array:
        low = jnp.min(x, where=where, initial=jnp.inf)
        high = jnp.max(x, where=where, initial=-jnp.inf)
        return room_in_period(low, high, period, eps) > 1

    return within_period


def closed_exactly(breakpoints: Numbers, period: Numbers, eps: float) -> Numbers:
    """Rising points, which span exactly one period if they did so in the precision `eps`."""
    if not is_coarser(eps, breakpoints.dtype):
        return breakpoints
    with computing_now() if concrete(breakpoints, period) else nullcontext():
        return _closed_exactly(breakpoints, period, eps)


@compiled("eps")
def _closed_exactly(breakpoints: Array, period: Array, eps: float) -> Array:
    doubt = doubt_of_period(breakpoints[0], breakpoints[-1], period, eps)
    return jnp.append(breakpoints[:-1], moved_onto(breakpoints[-1], breakpoints[0] + period, doubt))


def closing_tolerance(given: np.dtype) -> float:
    """For data that list both ends of a period: how far those may differ, relative to the data."""
    return doubt_of_closing_values(float(np.finfo(given).eps))


def closes(values: Numbers, tolerance: float, axis: int = 0, grid_axes: int = 1) -> Numbers:
    """Where the last values along `axis` are the first. NaN is for other checks to find."""
    lines = values.swapaxes(0, axis)
    slack = tolerance * abs(lines).max(axis=tuple(range(grid_axes)), keepdims=True)
    return ~(abs(lines[-1:] - lines[:1]) > slack)[0]
