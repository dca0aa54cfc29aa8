"""Weighted data for fits. A point of zero weight is ignored, whatever it holds."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact

from .._kernels.nans import poison_from_first_bad
from .._xla.arrays import select
from .._xla.indexing import take
from .._xla.reductions import all_of, argmax, extremes
from .checks import (
    check_choice,
    check_complete,
    check_count,
    check_non_negative,
    check_rows,
    check_scalar,
)
from .far_points import too_coarse_for_period, with_rounding_error, wrapped_data
from .host import Numbers, computing_now, concrete
from .inputs import Data, as_grid, as_numbers, as_real, as_values, precision
from .periods import check_period
from .rounding import may_round


class Observations(NamedTuple):
    """Data in any order. The weights may be None until `neutralise_ignored`."""

    x: Float[Array, "m *features"]
    y: Inexact[Array, "m *value"]
    weights: Float[Array, " m"]


def check_observations(x: Data, y: Data, weights: Data | None) -> Observations:
    points = as_grid("x", x, precision(x, y))
    values = as_values("y", y, points.dtype)
    return check_weighted({"x": x, "y": y}, points, values, weights, points.dtype)


def check_periodic_observations(
    x: Data, y: Data, weights: Data | None, period: Data | None
) -> tuple[Observations, Numbers | None]:
    """Also the checked period, if any. Points far from zero are wrapped before they are rounded."""
    given, dtype = as_numbers("x", x), precision(x, y)
    if period is None or not may_round(given.dtype, dtype):
        return check_observations(x, y, weights), check_period(period, dtype)
    checked: Numbers = check_period(period, dtype)
    rounded = as_real("x", given, dtype)
    phase: Numbers | None = None
    if concrete(given, checked):
        points = np.asarray(given)
        largest = np.abs(points[np.isfinite(points)]).max(initial=0)
        if not too_coarse_for_period(largest, np.asarray(checked)):
            return check_observations(x, y, weights), checked
        with np.errstate(invalid="ignore"):
            phase = np.mod(points, np.asarray(period)).astype(dtype)
    data = check_observations(x if phase is None else phase, y, weights)
    wrapped = wrapped_data(with_rounding_error(given, rounded), phase, data.weights, checked)
    return data._replace(x=wrapped), checked


def check_weighted(
    given: dict[str, Any], x: Numbers, y: Numbers, weights: Numbers, dtype: np.dtype
) -> Observations:
    """The weights are finite and not negative, and all that they keep is finite.

    `given` has the names of x and y, and what the user passed for them.
    """
    names = list(given)
    check_rows(names[1], y, names[0], x)
    if weights is not None:
        weights = as_real("weights", weights, dtype)
        if weights.shape != x.shape[:1]:
            raise ValueError(
                f"weights must have shape {x.shape[:1]}, one for each point, not {weights.shape}."
            )
        check_non_negative("weights", weights, "They multiply the squared residuals.")
    if concrete(weights):
        with computing_now():
            kept = None if weights is None else weights > 0
            if kept is not None and not kept.any():
                raise ValueError("All weights are zero, so there is nothing to fit.")
        for name, array in zip(names, (x, y)):
            check_complete(name, given[name], array, "weights", kept)
    return Observations(x, y, weights)


def check_penalty(penalty: Data | str, dtype: np.dtype) -> Numbers | None:
    """The number, or None for `"auto"`."""
    if penalty is None or isinstance(penalty, str):
        check_choice("penalty, if not a number,", penalty, ["auto"])
        return None
    number = check_scalar("penalty", as_real("penalty", penalty, dtype))
    check_non_negative("penalty", number, "It multiplies the integral of s''².")
    return number


def check_any_penalty(penalty: Data | str, dtype: np.dtype) -> tuple[bool, Numbers | None]:
    """Whether it is automatic; and the number, unless that is known to be zero."""
    if (number := check_penalty(penalty, dtype)) is None:
        return True, None
    return False, None if concrete(number) and not np.asarray(number) else number


def check_penalised_degree(degree: int, fix: str = "Leave out penalty=.") -> None:
    if degree == 0:
        raise ValueError(f"A spline of degree 0 has no slope to penalise. {fix}")


def check_penalty_order(order: Any, degree: int) -> int:
    """At degree 1 the jumps in slope stand for the second derivative."""
    order = check_count("penalty_order", order, at_least=1)
    if order > max(degree, 2):
        raise ValueError(
            f"penalty_order is {order}, but that derivative of a spline of degree {degree} is "
            "zero. Lower it, or raise the degree."
        )
    return order


def neutralise_ignored(data: Observations) -> Observations:
    """Move the ignored points onto a kept x, with zero y. If anything is bad, y is NaN."""
    x, y, weights = data
    if weights is None:
        x, y = poison_from_first_bad(True, x, y)
        return Observations(x, y, jnp.ones_like(x.real, shape=len(x)))
    kept = weights > 0
    first = argmax(kept)
    valid = all_of(weights >= 0) & take(kept, first)
    stand_in = lax.stop_gradient(take(x, first)[None]) if x.ndim == 1 else 0
    x, y, weights = select(kept, x, stand_in), select(kept, y, 0), select(kept, weights, 0)
    weights, x, y = poison_from_first_bad(valid, weights, x, y)
    return Observations(x, y, weights)


def kept_range(data: Observations) -> Float[Array, "2"]:
    """The lowest and the highest x after `neutralise_ignored`."""
    kept = data.weights != 0
    return jnp.stack(extremes(select(kept, data.x, jnp.inf), select(kept, data.x, -jnp.inf)))
