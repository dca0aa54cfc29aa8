"""A least-squares spline on given breakpoints: its checked arguments, and its solution."""

from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Inexact

from .._arguments.advice import float64_fix
from .._arguments.breakpoints import breakpoints_in_order, check_fitting_breakpoints
from .._arguments.checks import check_count, check_spline_degree, is_positive
from .._arguments.constraints import (
    Bounds,
    Constraint,
    Limits,
    check_continuous,
    check_shape,
    has_no_jump,
)
from .._arguments.even_axis import kept_if_rising
from .._arguments.given_precision import ENDS, given_eps, onto_jumps
from .._arguments.host import Numbers, concrete, entry, needs_reading, require
from .._arguments.inputs import Data, as_numbers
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
from .._kernels.even.grid import EvenGrid
from .._kernels.extrapolation.periods import wrapped
from .._kernels.nans import poison, unless_poisoned
from .._kernels.polynomials import chebyshev
from .._kernels.splines import bspline, spline_fit
from .._kernels.splines.bernstein import Points
from .._kernels.splines.normal_equations import NormalEquations
from .._kernels.splines.roughness import length_power, stiffest_penalty
from .._kernels.splines.spline_fit import Options
from .._xla.arrays import as_columns, epsilon, per_width, quotient
from .._xla.linearity import linear_in
from .._xla.reductions import all_of, largest_magnitude

# They are indexed by int32.
_MOST_NUMBERS = 2**31 - 1


class Problem(NamedTuple):
    """The checked arrays of a fit."""

    data: Observations
    breakpoints: Numbers | None  # None for a count of intervals
    penalty: Numbers | None  # None if it is zero or automatic
    period: Numbers | None
    bounds: Limits | None


class Details(NamedTuple):
    """What a fit found out, for its checks."""

    fit: spline_fit.Fit
    covered: Bool[Array, " m"]
    knots: Float[Array, " knots"]


class Solution(NamedTuple):
    """A fit, and what went into it. Weights and the penalty are in units of the `heaviest`."""

    details: Details
    coefficients: Inexact[Array, "n *value"]
    knots: Float[Array, " knots"]  # NaN if the breakpoints are bad
    y: Inexact[Array, "m *value"]
    points: Points
    system: NormalEquations
    penalty: Float[Array, ""] | None  # With the domain taken as of length 1
    heaviest: Float[Array, ""]


def check_problem(
    x: Data,
    y: Data,
    breakpoints: Data,
    degree: int,
    weights: Data | None,
    period: Data | None,
    *,
    penalty: Data | Literal["auto"],
    penalty_order: int,
    constraint: Constraint = None,
    bounds: Bounds = None,
) -> tuple[Problem, int, Options, EvenGrid | None]:
    """Also the number of intervals, the static options, and the even axis to keep, if any."""
    given = x, breakpoints, period
    data, period = check_periodic_observations(x, y, weights, period)
    degree, dtype = check_spline_degree(degree), data.x.dtype
    automatic, stiffness = check_any_penalty(penalty, dtype)
    if penalised := automatic or stiffness is not None:
        check_penalised_degree(degree)
    order = check_penalty_order(penalty_order, degree)
    shape, limits = check_shape(constraint, bounds, degree, period is not None, data.y)
    axis = kept_if_rising("breakpoints", breakpoints, dtype)
    breakpoints = breakpoints if axis is None else axis
    if axis is None and as_numbers("breakpoints", breakpoints).ndim == 0:
        grid, pieces = None, check_count("breakpoints, as a count,", breakpoints, at_least=1)
    else:
        eps = given_eps(dtype, *given[1:])
        grid = check_fitting_breakpoints("breakpoints", breakpoints, degree, dtype, period, eps)
        data = data._replace(x=onto_jumps(data.x, grid, ENDS, given_eps(dtype, *given)))
        pieces = len(grid) - 1
        if shape and shape.bend:
            check_continuous(grid, degree)
    unknowns = pieces + degree if period is None else pieces
    _check_size(pieces, degree)
    unpenalised = order if period is None else min(order, 2)
    needed = unpenalised if penalised else unknowns
    if len(data.x) < needed:
        fix = "Use fewer intervals or a lower degree, or pass penalty=."
        fix = "Add points, or lower penalty_order." if penalised else fix
        raise ValueError(
            f"Degree {degree} on {pieces} interval(s) needs at least {needed} points, but x has "
            f"{len(data.x)}. {'' if grid is None else _repeats_fix(grid)}{fix}"
        )
    cyclic, uneven = period is not None, _uneven(weights, data)
    options = Options(degree, order if penalised else None, automatic, cyclic, uneven, shape)
    return Problem(data, grid, stiffness, period, limits), pieces, options, axis


def _check_size(pieces: int, degree: int) -> None:
    if (numbers := pieces * (degree + 1) ** 2) > _MOST_NUMBERS:
        raise ValueError(
            f"The normal equations for {pieces:,} intervals of degree {degree} would hold "
            f"{numbers:,} numbers, beyond the limit of {_MOST_NUMBERS:,}. Use fewer intervals; "
            "for one between each pair of points, use smoothing_spline."
        )


def check_outcome(data: Observations, details: Details, options: Options) -> None:
    (fit, covered, knots), degree, dtype = details, options.degree, data.x.dtype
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
            f"The span from {knots[fit.least_determined]} to "
            f"{knots[fit.least_determined + degree + 1]} holds too few distinct points to "
            "determine the fit (the Schoenberg–Whitney condition). "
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
                "The solver for constraint= and bounds= did not converge, because the fit is too "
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
    in_doubt = needs_reading(_alike, data.weights, at_once=True)
    return in_doubt and not _alike(np.asarray(data.weights))


def _alike(w: Numbers) -> Numbers:
    return w.min(where=w > 0, initial=np.inf) >= float(np.finfo(w.dtype).eps) ** 0.3 * w.max()


def solve(problem: Problem, pieces: int, options: Options) -> Solution:
    """For compiled code. Bad traced arguments make the coefficients NaN."""
    data, breakpoints, penalty, period, limits = problem
    degree, order, automatic, cyclic, _, shape = options
    x, y, w = cleaned = neutralise_ignored(data)
    if breakpoints is None:
        low, high = kept_range(cleaned)
        even = jnp.linspace(-1, 1, pieces + 1, dtype=x.dtype)
        breakpoints = chebyshev.from_unit(even, low, high if period is None else low + period)
    ordered = all_of(breakpoints_in_order(breakpoints, degree))
    if shape and shape.bend:
        ordered &= all_of(has_no_jump(breakpoints, degree))
    if period is not None:
        ordered &= is_positive(period) & spans_one_period(breakpoints[0], breakpoints[-1], period)
        x = wrapped(x, breakpoints[0], period)
    knots = (bspline.periodic if cyclic else bspline.clamped)(breakpoints, degree)
    low, high = lax.stop_gradient((breakpoints[0], breakpoints[-1]))
    covered = (w == 0) | ((x >= low) & (x <= high)) | cyclic
    valid = ordered if cyclic else ordered & all_of(covered)  # XLA would fold that, slowly.

    heaviest = jnp.ones((), w.dtype) if data.weights is None else largest_magnitude(w)
    w = quotient(w, heaviest)
    stiffness, bounds = None, None
    if order and penalty is not None:
        valid &= penalty >= 0
        penalty = per_width(quotient(penalty, heaviest), high - low, length_power(degree, order))
        stiffness = jnp.minimum(penalty, stiffest_penalty(order, len(x), epsilon(x)))
    if limits is not None:
        bounds = as_columns(jnp.stack([jnp.broadcast_to(end, y.shape[1:]) for end in limits]))
        valid &= all_of(bounds[0] < bounds[1])
    points, system = spline_fit.points_and_system(knots, x, w, options)

    def fitted(columns: Array) -> spline_fit.Fit:
        fit = spline_fit.fit(knots, x, columns, points, system, stiffness, bounds, options)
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
    details = Details(fit, covered, knots)
    penalty = fit.chosen_penalty if automatic else penalty
    return Solution(details, c, poison(knots, ordered), y, points, system, penalty, heaviest)
