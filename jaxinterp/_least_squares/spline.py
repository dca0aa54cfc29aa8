"""Least-squares splines on given breakpoints."""

from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from .._arguments.advice import float64_fix
from .._arguments.checks import check_count, check_spline_degree, is_positive
from .._arguments.constraints import Constraint, check_constraint, check_continuous, has_no_jump
from .._arguments.even_axis import kept_if_rising
from .._arguments.given_precision import ENDS, given_eps, onto_jumps
from .._arguments.host import Numbers, concrete, entry, needs_reading, require
from .._arguments.inputs import Data, as_numbers
from .._arguments.meshes import breakpoints_in_order, check_fitting_mesh, valid_knots
from .._arguments.modes import Extrapolate, check_mode
from .._arguments.observations import (
    Observations,
    check_any_penalty,
    check_penalised_degree,
    check_penalty_order,
    check_periodic_observations,
    kept_range,
    neutralise_ignored,
)
from .._arguments.periods import spans_one_period
from .._forms.bspline import BSpline, spline
from .._kernels.even.grid import EvenGrid
from .._kernels.extrapolation.modes import Mode
from .._kernels.extrapolation.periods import wrapped
from .._kernels.nans import poison, poison_each, unless_poisoned
from .._kernels.polynomials import chebyshev
from .._kernels.splines import bspline, even_fits, spline_fit
from .._kernels.splines.roughness import length_power, stiffest_penalty
from .._kernels.splines.spline_fit import Options
from .._xla.arrays import as_columns, epsilon, per_width, quotient
from .._xla.compiled import compiled
from .._xla.linearity import linear_in
from .._xla.reductions import all_of, largest_magnitude

# They are indexed by int32.
_MOST_NUMBERS = 2**31 - 1


class Details(NamedTuple):
    """What a fit found out, for its checks and for `choose_penalty`."""

    fit: spline_fit.Fit
    covered: Bool[Array, " m"]
    knots: Float[Array, " knots"]
    heaviest: Float[Array, ""] | None  # The weight that a chosen penalty counts as 1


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
) -> BSpline:
    """The spline that minimises Σ w |y − s(x)|² + penalty ∫ |s''|².

    Time and memory are linear in the data and in the breakpoints.

    Args:
        x: Points in any order, which may repeat.
        y: Shape `(len(x), *value_shape)`.
        breakpoints: An increasing mesh that covers the points, with both ends; each repeat of an
            inner one lets one more derivative jump there. Or a count of equal intervals over the
            points' range.
        degree: From 0 to 64.
        weights: None negative. A point of zero weight is ignored, whatever it holds.
        penalty: Smooths, and bridges spans without data. At degree 1 it multiplies the sum of the
            squared jumps in slope; degree 0 takes none. `"auto"` chooses it as
            `smoothing_spline` does.
        extrapolate: As for `cubic_spline`.
        period: Makes the curve periodic, with any x wrapped into the mesh, which spans exactly one
            period. A count of intervals starts from the lowest x.
        constraint: `"increasing"`, `"decreasing"`, `"convex"`, `"concave"`, `"nonnegative"` or a
            tuple of them, for each real component. The minimum is then over the splines whose
            B-spline coefficients, of s', s'' or s, have those signs, so the shape holds on the
            whole domain. Gradients are those of that minimum. An automatic penalty is the one for
            the fit without it.
        penalty_order: The derivative that is penalised in place of the second, from 1 to the
            degree. A large penalty gives a polynomial of lower degree than this.

    Example:
        >>> x = jnp.linspace(0, 1, 50)
        >>> print(f"{ji.fit_spline(x, x**3, 4)(0.5):.3f}")
        0.125
        >>> rising = ji.fit_spline([0, 1, 2, 3], [1, 3, 2, 4], 3, 1, constraint="increasing")
        >>> print(f"{rising(1.0):.1f}")
        2.5
    """
    s, _ = fit_with_details(
        x,
        y,
        breakpoints,
        degree,
        weights,
        period,
        penalty=penalty,
        penalty_order=penalty_order,
        extrapolate=extrapolate,
        constraint=constraint,
    )
    return s


def fit_with_details(
    x: Data,
    y: Data,
    breakpoints: Data,
    degree: int,
    weights: Data | None,
    period: Data | None,
    *,
    penalty: Data | Literal["auto"],
    penalty_order: int,
    extrapolate: Extrapolate | None = None,
    constraint: Constraint = None,
) -> tuple[BSpline, Details]:
    given = x, breakpoints, period
    data, period = check_periodic_observations(x, y, weights, period)
    degree, dtype = check_spline_degree(degree), data.x.dtype
    automatic, stiffness = check_any_penalty(penalty, dtype)
    if penalised := automatic or stiffness is not None:
        check_penalised_degree(degree)
    order = check_penalty_order(penalty_order, degree)
    shape = check_constraint(constraint, degree, period is not None)
    axis = kept_if_rising("breakpoints", breakpoints, dtype)
    breakpoints = breakpoints if axis is None else axis
    if axis is None and as_numbers("breakpoints", breakpoints).ndim == 0:
        mesh, pieces = None, check_count("breakpoints, as a count,", breakpoints, at_least=1)
    else:
        eps = given_eps(dtype, *given[1:])
        mesh = check_fitting_mesh("breakpoints", breakpoints, degree, dtype, period, eps)
        data = data._replace(x=onto_jumps(data.x, mesh, ENDS, given_eps(dtype, *given)))
        pieces = len(mesh) - 1
        if shape and shape.bend:
            check_continuous(mesh, degree)
    unknowns = pieces + degree if period is None else pieces
    _check_size(pieces, degree)
    unpenalised = order if period is None else min(order, 2)
    needed = unpenalised if penalised else unknowns
    if len(data.x) < needed:
        fix = "Use fewer intervals or a lower degree, or pass penalty=."
        fix = "Add points, or lower penalty_order." if penalised else fix
        raise ValueError(
            f"Degree {degree} on {pieces} interval(s) needs at least {needed} points, but x has "
            f"{len(data.x)}. {'' if mesh is None else _repeats_fix(mesh)}{fix}"
        )
    cyclic, uneven = period is not None, _uneven(weights, data)
    options = Options(degree, order if penalised else None, automatic, cyclic, uneven, shape)
    mode = check_mode(extrapolate, periodic=cyclic)
    s, details = _fit(data, mesh, stiffness, period, pieces, mode, options)
    _check_outcome(data, details, options)
    return s if axis is None else _on_even_axis(s, axis, cyclic), details


def _check_size(pieces: int, degree: int) -> None:
    if (numbers := pieces * (degree + 1) ** 2) > _MOST_NUMBERS:
        raise ValueError(
            f"The normal equations for {pieces:,} intervals of degree {degree} would hold "
            f"{numbers:,} numbers, beyond the limit of {_MOST_NUMBERS:,}. Use fewer intervals; "
            "for one between each pair of points, use smoothing_spline."
        )


def _check_outcome(data: Observations, details: Details, options: Options) -> None:
    (fit, covered, knots, _), degree, dtype = details, options.degree, data.x.dtype
    require(
        covered,
        lambda i: (
            f"{entry('x', data.x, i)} lies outside the breakpoints, which run from {knots[0]} to "
            f"{knots[-1]}. Widen them, or give the point zero weight."
        ),
    )
    weighty = f" Or the weights differ too much for {dtype}: cap the heaviest."
    weighty = weighty if options.uneven else ""
    high_order = (options.penalty_order or 0) > 2
    require(
        fit.determined,
        lambda: (
            f"The span from {knots[fit.loosest]} to {knots[fit.loosest + degree + 1]} holds too "
            "few distinct points to determine the fit (the Schoenberg–Whitney condition). "
            + _repeats_fix(np.asarray(knots)[degree : len(knots) - degree])
            + "Use fewer breakpoints there, or pass a larger penalty= to bridge it."
            + weighty
        ),
    )
    require(
        fit.accurate,
        lambda: (
            f"This fit is too ill-conditioned for {dtype}. Use fewer intervals, or "
            + ("a lower penalty_order." if high_order else "smoothing_spline.")
            + weighty
            + float64_fix(dtype)
        ),
    )
    if options.shape:
        require(
            fit.converged,
            lambda: (
                "The solver for constraint= did not converge, because the fit is too "
                "ill-conditioned. Use fewer intervals or a lower degree, or pass a small penalty=."
                + weighty
            ),
        )


def _repeats_fix(breakpoints: Numbers) -> str:
    """Advice for a fit that fails on repeated breakpoints, as when x itself was passed for them."""
    if not concrete(breakpoints) or not (np.diff(np.asarray(breakpoints)) == 0).any():
        return ""
    return (
        "The breakpoints repeat, and each repeat adds a coefficient. If that was not meant, pass "
        "np.unique(breakpoints), or np.unique(x) for one at each point. "
    )


def _uneven(weights: Data | None, data: Observations) -> bool:
    """Whether the weights may differ so much that plain sums lose the light points."""
    if weights is None or as_numbers("weights", weights).dtype == bool:
        return False
    if not concrete(data.weights):
        return True
    return needs_reading(_alike, data.weights) and not _alike(np.asarray(data.weights))


def _alike(w: Numbers) -> Numbers:
    return w.min(where=w > 0, initial=np.inf) >= float(np.finfo(w.dtype).eps) ** 0.3 * w.max()


@compiled("pieces", "mode", "options")
def _fit(
    data: Observations,
    mesh: Array | None,
    penalty: Array | None,
    period: Array | None,
    pieces: int,
    mode: Mode,
    options: Options,
) -> tuple[BSpline, Details]:
    degree, order, automatic, cyclic, _, shape = options
    x, y, w = cleaned = neutralise_ignored(data)
    if mesh is None:
        low, high = kept_range(cleaned)
        even = jnp.linspace(-1, 1, pieces + 1, dtype=x.dtype)
        mesh = chebyshev.from_unit(even, low, high if period is None else low + period)
    ordered = all_of(breakpoints_in_order(mesh, degree))
    if shape and shape.bend:
        ordered &= all_of(has_no_jump(mesh, degree))
    if period is not None:
        ordered &= is_positive(period) & spans_one_period(mesh[0], mesh[-1], period)
        x = wrapped(x, mesh[0], period)
    knots = (bspline.periodic if cyclic else bspline.clamped)(mesh, degree)
    low, high = lax.stop_gradient((mesh[0], mesh[-1]))
    covered = (w == 0) | ((x >= low) & (x <= high)) | cyclic
    valid = ordered if cyclic else ordered & all_of(covered)  # XLA would fold that, slowly.

    heaviest = jnp.ones((), w.dtype) if data.weights is None else largest_magnitude(w)
    w = quotient(w, heaviest)
    if order and penalty is not None:
        valid &= penalty >= 0
        penalty = per_width(quotient(penalty, heaviest), high - low, length_power(degree, order))
        penalty = jnp.minimum(penalty, stiffest_penalty(order, len(x), epsilon(x)))

    def fitted(columns: Array) -> spline_fit.Fit:
        fit = spline_fit.fit(knots, x, columns, w, penalty, options)
        good = valid & fit.determined & fit.accurate
        good = good if fit.converged is None else good & fit.converged
        return fit._replace(coefficients=poison(fit.coefficients, good))

    linear = not (automatic or shape)
    fit = linear_in(fitted, as_columns(y), solves=True) if linear else fitted(as_columns(y))
    c = fit.coefficients.reshape(pieces + degree, *y.shape[1:])
    flags = covered, fit.determined, fit.accurate, fit.converged
    covered, determined, accurate, converged = jax.tree.map(
        partial(unless_poisoned, values=y), flags
    )
    fit = fit._replace(determined=determined, accurate=accurate, converged=converged)
    details = Details(fit, covered, knots, heaviest if automatic else None)
    return spline(poison(knots, ordered), c, degree, mode), details


@compiled("periodic")
def _on_even_axis(s: BSpline, axis: EvenGrid, periodic: bool) -> BSpline:
    """The same spline, which was fitted on the points of the axis."""
    valid = valid_knots(axis, 0)
    knots, c = even_fits.from_mesh(s.coefficients, axis, s.degree, periodic=periodic)
    return spline(poison_each(knots, valid), poison(c, valid), s.degree, s.extrapolate)
