"""The cubic smoothing spline."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._arguments.breakpoints import valid_knots
from .._arguments.checks import is_positive
from .._arguments.even_axis import closed_axis, kept_axis
from .._arguments.host import concrete, fetching_flags_once, needs_reading, require
from .._arguments.inputs import Data, precision
from .._arguments.modes import Extrapolate, check_mode
from .._arguments.observations import (
    Observations,
    check_penalty,
    check_periodic_observations,
    neutralise_ignored,
)
from .._arguments.periods import check_period
from .._forms.abstract.form import with_fields
from .._forms.piecewise import PiecewisePolynomial, from_terms
from .._kernels.even.grid import EvenGrid
from .._kernels.even.points import rising
from .._kernels.extrapolation.modes import Mode
from .._kernels.extrapolation.periods import wrapped
from .._kernels.nans import all_finite, poison, poison_each, without_derivative
from .._kernels.splines import smoothing
from .._kernels.splines.pieces import hermite_terms, without_spare_terms
from .._kernels.splines.repeats import merge_repeats
from .._xla.arrays import as_columns, per_width, rough_reciprocal
from .._xla.compiled import compiled
from .._xla.linearity import linear_in
from .._xla.reductions import largest_magnitude, sum_of


@fetching_flags_once
def smoothing_spline(
    x: Data,
    y: Data,
    penalty: Data | Literal["auto"] | None = "auto",
    *,
    weights: Data | None = None,
    extrapolate: Extrapolate | None = None,
    period: Data | None = None,
) -> PiecewisePolynomial:
    """Fit the cubic smoothing spline, which minimises Σ w |y − s(x)|² + penalty ∫ |s''|².

    It is a natural cubic spline with a breakpoint at each distinct x, and takes linear time. A
    penalty of 0 interpolates, and a large one gives the least-squares line.

    Args:
        x: The data points, of shape `(m,)`, in any order. Repeated points are merged into their
            weighted mean.
        y: Real or complex values, of shape `(m, *value_shape)`.
        penalty: A non-negative number, or `"auto"` or `None` to choose it by generalised
            cross-validation. One choice serves all components. It does not depend on the units, and
            gradients follow it. The default is `"auto"`.
        weights: Non-negative weights w, of shape `(m,)`. A point of zero weight is ignored, even if
            it holds NaN. By default all weights are 1.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        period: The length of the period, which makes the curve periodic. Any x is wrapped into one
            period from the lowest, and a large penalty gives the mean. By default there is no
            period.

    Returns:
        A `PiecewisePolynomial` of degree 3.

    Raises:
        ValueError: If a number is not finite, a weight or the penalty is negative, or the distinct
            points are too few. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> print(f"{ji.smoothing_spline([0, 1, 2], [0, 3, 0], 1e6)(1.0):.3f}")
        1.000

    See Also:
        `choose_penalty` returns the automatic penalty. `fit_spline` has fewer coefficients, and
        takes constraints.

    References:
        P. Craven and G. Wahba, "Smoothing noisy data with spline functions", Numerische Mathematik
        31 (1978), 377–403.

        W. E. Wecker and C. F. Ansley, "The signal extraction approach to nonlinear regression and
        spline smoothing", Journal of the American Statistical Association 78 (1983), 81–89.
    """
    dtype = precision(x, y)
    axis = kept_axis("x", x, dtype, check_period(period, dtype))
    data, period = check_periodic_observations(x if axis is None else axis, y, weights, period)
    stiffness = check_penalty("auto" if penalty is None else penalty, data.x.dtype)
    _require_two_points(len(data.x) >= 2)
    mode = check_mode(extrapolate, periodic=period is not None)
    s, enough = _smooth(data, stiffness, period, mode)
    _require_two_points(enough)
    return _on_even_axis(s, axis, period) if axis is not None and _keeps_all(data) else s


def smoothing_choice(
    x: Data, y: Data, weights: Data | None, period: Data | None
) -> tuple[Array, Array, Array]:
    """The automatic penalty, and the weight and the length that are its units."""
    data, period = check_periodic_observations(x, y, weights, period)
    _require_two_points(len(data.x) >= 2)
    choice, enough = _choose(data, period)
    _require_two_points(enough)
    return choice


def _require_two_points(enough: Array | bool) -> None:
    require(enough, lambda: "smoothing_spline needs at least 2 distinct points of non-zero weight.")


def _keeps_all(data: Observations) -> bool:
    """Whether no point is known, or might turn out, to have zero weight."""
    if data.weights is None or not concrete(data.weights):
        return data.weights is None
    in_doubt = needs_reading(is_positive, data.weights, at_once=True)
    return not in_doubt or bool(np.asarray(data.weights).all())


@compiled()
def _on_even_axis(
    s: PiecewisePolynomial, axis: EvenGrid, period: Array | None
) -> PiecewisePolynomial:
    """The same spline, which has a breakpoint at each point of the axis."""
    axis = rising(axis) if period is None else closed_axis(rising(axis), period)
    return with_fields(s, breakpoints=poison_each(axis, valid_knots(axis, 0)))


class _Merged(NamedTuple):
    """The distinct points, with gaps h and weights w in units of their means."""

    breakpoints: Array
    distinct: Array
    means: Callable[[Array], Array]  # From values at the given points to values at these
    h: Array
    w: Array
    gap: Array
    weight: Array


def _merged(x: Array, w: Array, period: Array | None) -> _Merged:
    if period is not None:
        x = poison(wrapped(x, x.min(), period), is_positive(period))
    breakpoints, w, count, means = merge_repeats(x, w)
    if period is not None:
        breakpoints = jnp.where(
            jnp.arange(len(x) + 1) < count, jnp.append(breakpoints, 0), breakpoints[0] + period
        )
    breakpoints = poison(breakpoints, count >= 2)
    gap, weight = lax.stop_gradient(
        ((breakpoints[-1] - breakpoints[0]) / (count - 1), sum_of(w) / count)
    )
    return _Merged(
        breakpoints, count, means, jnp.diff(breakpoints) * (1 / gap), w * (1 / weight), gap, weight
    )


def _automatic_q(h: Array, columns: Array, w: Array) -> Array:
    size = largest_magnitude(columns.ravel())
    return smoothing.automatic_q(h, columns * rough_reciprocal(jnp.where(size > 0, size, 1)), w)


@compiled()
def _choose(data: Observations, period: Array | None) -> tuple[tuple[Array, Array, Array], Array]:
    x, y, w = neutralise_ignored(data)
    breakpoints, count, means, h, w, gap, weight = _merged(x, w, period)
    penalty = 1 / _automatic_q(h, means(as_columns(y)), w)
    return (poison(penalty, all_finite(breakpoints, y)), weight, gap), count >= 2


@compiled("mode")
def _smooth(
    data: Observations, penalty: Array | None, period: Array | None, mode: Mode
) -> tuple[PiecewisePolynomial, Array]:
    x, y, w = neutralise_ignored(data)
    if penalty is not None:
        y = poison(y, (penalty >= 0) & (penalty < jnp.inf))
    breakpoints, count, means, h, w, gap, weight = _merged(x, w, period)
    if penalty is None:
        columns = means(as_columns(y))
        q = _automatic_q(h, columns, w)
        value, slope, rise = smoothing.smooth(h, columns, w, q)
    else:
        # The filter cannot take 0 itself; the floor is far below any effect on the result.
        penalty = per_width(without_derivative(penalty, penalty == 0) * (1 / weight), gap, 3)
        q = 1 / (penalty + float(jnp.finfo(x.dtype).tiny) ** 0.5)
        value, slope, rise = linear_in(lambda y: smoothing.smooth(h, means(y), w, q), as_columns(y))

    terms = hermite_terms(value[:-1], rise, h[:, None] * slope[:-1], h[:, None] * slope[1:])
    if period is None:
        terms = without_spare_terms(terms, count, 2)
    terms = [term.reshape(len(h), *y.shape[1:]) for term in terms]
    pieces = count - 1 if period is None else count
    return from_terms(breakpoints, terms, mode, count=pieces), count >= 2
