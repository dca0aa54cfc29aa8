"""The error bars of a least-squares spline."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._arguments.advice import float64_fix
from .._arguments.breakpoints import valid_knots
from .._arguments.checks import check_count, check_fits_a_value, check_non_negative
from .._arguments.host import Numbers, fetching_flags_once, require
from .._arguments.inputs import Data, as_real
from .._forms.piecewise import PiecewisePolynomial, from_terms
from .._kernels.even.grid import EvenGrid
from .._kernels.nans import all_finite, poison, poison_each, unless_poisoned
from .._kernels.splines import bspline, pieces
from .._kernels.splines.spline_fit import Options
from .._kernels.splines.variance import residual_squares, variance_at_unit_noise
from .._xla.arrays import as_columns, epsilon, pad_axes, per_width, quotient
from .._xla.compiled import compiled
from .._xla.reductions import all_of, sum_of
from .spline_problem import Details, Problem, Solution, check_outcome, check_problem, solve


class _Outcome(NamedTuple):
    of_fit: Details
    has_residuals: Bool[Array, ""]
    accurate: Bool[Array, ""]


@fetching_flags_once
def spline_variance(
    x: Data,
    y: Data,
    breakpoints: Data,
    degree: int = 3,
    *,
    weights: Data | None = None,
    penalty: Data | Literal["auto"] = 0.0,
    period: Data | None = None,
    penalty_order: int = 2,
    sigma: Data | None = None,
    nu: int = 0,
) -> PiecewisePolynomial:
    """Compute the pointwise variance of the curve that `fit_spline` gives for the same arguments.

    The variance at x is σ² b(x)ᵀ (BᵀWB + λP)⁻¹ b(x), where b(x) holds the B-splines, B their values
    at the points, W the weights and λP the penalty. Without a penalty this is the usual formula of
    least squares. With one it is the Bayesian posterior variance. The errors of the data must be
    independent, with variance σ² / w. Time and memory are linear in the data and the breakpoints.

    Args:
        x: The data points, of shape `(m,)`. They may be in any order, and may repeat.
        y: Real or complex values, of shape `(m, *value_shape)`.
        breakpoints: Increasing breakpoints that cover the points, with both ends; or a number of
            equal intervals.
        degree: The degree of the fitted spline. The default is cubic.
        weights: Non-negative weights, of shape `(m,)`. A point of zero weight is ignored. For known
            error bars, pass `weights=1 / errors**2` and `sigma=1`. By default all weights are 1.
        penalty: The factor λ of the roughness penalty, or `"auto"`. The variance does not include
            the uncertainty of an automatic choice. The default is 0.
        period: The length of the period, if the fit is periodic. By default it is not.
        penalty_order: The order of the derivative that is penalised. The default is 2.
        sigma: The standard deviation of a value of weight 1, as a scalar or for each component. By
            default σ² is estimated for each component as Σ w |y − s(x)|² / (n − edf), where n
            counts the points of positive weight and edf is the fit's effective degrees of freedom.
        nu: The order of the derivative whose variance is wanted. The default is 0.

    Returns:
        A real `PiecewisePolynomial` of degree `2 * (degree - nu)`, whose values have the shape
        `value_shape`. A 95% band is `s(xq) ± 1.96 * sqrt(variance(xq))`.

    Raises:
        ValueError: Where `fit_spline` would; if `sigma` is negative; if the fit leaves no residuals
            from which to estimate it; or if rounding would change the variance by 1%, as at a high
            degree in float32. With traced arguments, those give NaN.

    Example:
        >>> variance = ji.spline_variance([0, 1, 2, 3], [1, 3, 2, 4], 1, degree=1, sigma=2)
        >>> print(f"{variance(1.5):.2f} {variance(3.0):.2f}")
        1.00 2.80

    See Also:
        `fit_spline` gives the curve, and `plot` shades its band.

    References:
        G. Wahba, "Bayesian 'confidence intervals' for the cross-validated smoothing spline",
        Journal of the Royal Statistical Society B 45 (1983), 133–150.
    """
    problem, count, options, axis = check_problem(
        x, y, breakpoints, degree, weights, period, penalty=penalty, penalty_order=penalty_order
    )
    nu, dtype = min(check_count("nu", nu), options.degree + 1), problem.data.x.dtype
    if isinstance(sigma, str):
        raise ValueError(f"sigma must be a number, not {sigma!r}. Leave it out to estimate it.")
    noise: Numbers = None if sigma is None else as_real("sigma", sigma, dtype)
    if noise is not None:
        if noise.shape == problem.data.y.shape:
            raise ValueError(
                "sigma is the noise at unit weight, and cannot vary from point to point. For an "
                "error bar on each point, pass weights=1 / np.square(sigma) and sigma=1."
            )
        check_fits_a_value("sigma", noise, problem.data.y.shape[1:])
        check_non_negative("sigma", noise, "It is the standard deviation of the noise.")
    variance, outcome = _variance(problem, noise, axis, count, options, nu)
    check_outcome(problem.data, outcome.of_fit, options)
    require(
        outcome.has_residuals,
        lambda: (
            "The fit passes through the points, so its residuals do not show the noise. Pass "
            "sigma=, or use fewer intervals or a larger penalty."
        ),
    )
    require(
        outcome.accurate,
        lambda: (
            f"Rounding in {dtype} would change this variance by over 1%. Use a lower degree, or "
            "for a derivative fewer intervals or a smaller penalty." + float64_fix(dtype)
        ),
    )
    return variance


@compiled("count", "options", "nu")
def _variance(
    problem: Problem,
    sigma: Array | None,
    axis: EvenGrid | None,
    count: int,
    options: Options,
    nu: int,
) -> tuple[PiecewisePolynomial, _Outcome]:
    fit, degree = solve(problem, count, options), options.degree
    breakpoints, index, used = bspline.pieces_with_width(bspline.breakpoints_of(fit.knots, degree))
    penalty = jnp.zeros((), breakpoints.dtype) if fit.penalty is None else fit.penalty
    how = {
        "degree": degree,
        "penalty_order": options.penalty_order,
        "nu": nu,
        "eps": epsilon(breakpoints),
    }
    local, trace, accurate = variance_at_unit_noise(
        fit.knots, index, breakpoints, fit.system, penalty, **how
    )

    if sigma is None:
        noise, has_residuals = _estimated_noise(
            fit, problem.data.weights, trace if options.penalty_order else None
        )
    else:
        noise = jnp.broadcast_to(sigma * quotient(sigma, fit.heaviest), fit.y.shape[1:])
        noise, has_residuals = poison(noise, all_of(sigma >= 0)), jnp.array(True)
    noise = poison(noise, all_finite(fit.coefficients, noise) & has_residuals & accurate)
    local = pad_axes(local, noise.ndim) * noise[None, None]
    terms = jnp.unstack(per_width(local, pieces.widths(breakpoints), 2 * nu), axis=1)

    grid = breakpoints if axis is None else poison_each(axis, valid_knots(axis, 0))
    variance = from_terms(grid, terms, "periodic" if options.cyclic else "extend", count=used)
    flags = (unless_poisoned(flag, fit.coefficients) for flag in (has_residuals, accurate))
    return variance, _Outcome(fit.details, *flags)


def _estimated_noise(
    fit: Solution, weights: Array | None, trace: Array | None
) -> tuple[Array, Array]:
    """σ² of each component at the heaviest weight, and whether residuals are left to show it.

    Without a penalty there is no `trace` to round, since it is the number of coefficients.
    """
    squares = residual_squares(fit.points, fit.system, *map(as_columns, (fit.coefficients, fit.y)))
    points = len(fit.y) if weights is None else sum_of((weights > 0).astype(jnp.int32))
    freedom = jnp.asarray(points, squares.dtype) - (fit.system.n if trace is None else trace)
    has_residuals = freedom > epsilon(squares) ** 0.5 * fit.system.n
    return (squares / freedom).reshape(fit.y.shape[1:]), has_residuals
