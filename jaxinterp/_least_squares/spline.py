"""Least-squares splines on given breakpoints."""

from typing import Literal

from .._arguments.breakpoints import valid_knots
from .._arguments.constraints import Bounds, Constraint
from .._arguments.host import fetching_flags_once
from .._arguments.inputs import Data
from .._arguments.modes import Extrapolate, check_mode
from .._forms.bspline import BSpline, spline
from .._kernels.even.grid import EvenGrid
from .._kernels.extrapolation.modes import Mode
from .._kernels.nans import poison, poison_each
from .._kernels.splines import even_fits
from .._kernels.splines.spline_fit import Options
from .._xla.compiled import compiled
from .spline_problem import Details, Problem, check_outcome, check_problem, solve


@fetching_flags_once
def fit_spline(
    x: Data,
    y: Data,
    breakpoints: Data,
    degree: int = 3,
    *,
    weights: Data | None = None,
    penalty: Data | Literal["auto"] = 0.0,
    extrapolate: Extrapolate | None = None,
    period: Data | None = None,
    constraint: Constraint = None,
    penalty_order: int = 2,
    bounds: Bounds = None,
) -> BSpline:
    """Fit the spline on given breakpoints that minimises Σ w |y − s(x)|² + penalty ∫ |s''|².

    Time and memory are linear in the data and in the breakpoints.

    Args:
        x: The data points, of shape `(m,)`. They may be in any order, and may repeat.
        y: Real or complex values, of shape `(m, *value_shape)`.
        breakpoints: Increasing breakpoints that cover the points, with both ends, as a 1-D array or
            an `EvenAxis`. Each repeat of an inner one lets one more derivative jump there. Or pass
            a number of equal intervals over the range of the points.
        degree: The degree of the spline, from 0 to 64. The default is 3.
        weights: Non-negative weights w, of shape `(m,)`. A point of zero weight is ignored, even if
            it holds NaN. By default all weights are 1.
        penalty: The non-negative factor of the roughness penalty, which smooths the curve and
            bridges intervals without data. At degree 1 it multiplies the sum of the squared jumps
            in slope, and degree 0 takes none. `"auto"` chooses it by generalised cross-validation.
            The default is 0.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        period: The length of the period, which makes the curve periodic. The breakpoints must span
            exactly one period, and any x is wrapped into it. A number of intervals starts from the
            lowest x. By default there is no period.
        constraint: `"increasing"`, `"decreasing"`, `"convex"`, `"concave"`, `"nonnegative"` or a
            tuple of them, for each real component. The minimum is then over the splines whose
            B-spline coefficients, of s', s'' or s, have those signs, so the shape holds on the
            whole domain. Gradients are those of that minimum. An automatic penalty is the one for
            the fit without it. By default there is no constraint.
        penalty_order: The order of the derivative that is penalised, from 1 to the degree. A large
            penalty gives a polynomial of a lower degree than this. The default is 2.
        bounds: A pair `(low, high)` between which the B-spline coefficients must lie, and so the
            curve on its whole domain. Either may be `None`, a number, or an array with a bound for
            each component of y. It combines with `constraint`, and gradients reach the bounds. By
            default there are none.

    Returns:
        A `BSpline`.

    Raises:
        ValueError: If a number is not finite, a weight is negative, a point lies outside the
            breakpoints, the data do not determine the spline, or the solver for a constraint does
            not converge. Traced values cannot raise, so under `jit` such faults in the values give
            NaN.

    Example:
        >>> x = jnp.linspace(0, 1, 50)
        >>> print(f"{ji.fit_spline(x, x**3, 4)(0.5):.3f}")
        0.125
        >>> rising = ji.fit_spline([0, 1, 2, 3], [1, 3, 2, 4], 3, 1, constraint="increasing")
        >>> print(f"{rising(1.0):.1f}")
        2.5

    See Also:
        `smoothing_spline` needs no breakpoints. `spline_variance` gives this fit's error bars, and
        `fit_tensor_spline` has several variables.

    References:
        P. Dierckx, Curve and Surface Fitting with Splines, Oxford University Press (1993).
    """
    problem, pieces, options, axis = check_problem(
        x,
        y,
        breakpoints,
        degree,
        weights,
        period,
        penalty=penalty,
        penalty_order=penalty_order,
        constraint=constraint,
        bounds=bounds,
    )
    mode = check_mode(extrapolate, periodic=options.cyclic)
    s, details = _fit(problem, pieces, mode, options)
    check_outcome(problem.data, details, options)
    return s if axis is None else _on_even_axis(s, axis, options.cyclic)


@compiled("pieces", "mode", "options")
def _fit(problem: Problem, pieces: int, mode: Mode, options: Options) -> tuple[BSpline, Details]:
    solution = solve(problem, pieces, options)
    return spline(solution.knots, solution.coefficients, options.degree, mode), solution.details


@compiled("periodic")
def _on_even_axis(s: BSpline, axis: EvenGrid, periodic: bool) -> BSpline:
    """The same spline, which was fitted on the points of the axis."""
    valid = valid_knots(axis, 0)
    knots, c = even_fits.from_clamped(s.coefficients, axis, s.degree, periodic=periodic)
    return spline(poison_each(knots, valid), poison(c, valid), s.degree, s.extrapolate)
