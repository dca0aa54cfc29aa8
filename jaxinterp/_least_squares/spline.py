"""Least-squares splines on given breakpoints."""

from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._arguments.advice import float64_fix
from .._arguments.checks import check_choice, check_count, check_spline_degree, is_positive
from .._arguments.even_axis import kept_if_rising
from .._arguments.host import Numbers, concrete, entry, needs_reading, require
from .._arguments.inputs import Data, as_numbers
from .._arguments.meshes import breakpoints_in_order, check_fitting_mesh, valid_knots
from .._arguments.modes import Extrapolate, check_mode
from .._arguments.observations import (
    Observations,
    check_optional_penalty,
    check_penalised_degree,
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
from .._xla.arrays import as_columns, epsilon, per_width, quotient
from .._xla.compiled import compiled
from .._xla.linearity import linear_in
from .._xla.reductions import all_of, largest_magnitude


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

    Example:
        >>> x = jnp.linspace(0, 1, 50)
        >>> print(f"{ji.fit_spline(x, x**3, 4)(0.5):.3f}")
        0.125
    """
    data, period = check_periodic_observations(x, y, weights, period)
    degree, dtype = check_spline_degree(degree), data.x.dtype
    automatic = isinstance(penalty, str)
    if automatic:
        check_choice("penalty, if not a number,", penalty, ["auto"])
    stiffness = None if automatic else check_optional_penalty(penalty, dtype)
    if penalised := automatic or stiffness is not None:
        check_penalised_degree(degree)
    axis = kept_if_rising("breakpoints", breakpoints, dtype)
    breakpoints = breakpoints if axis is None else axis
    if axis is None and as_numbers("breakpoints", breakpoints).ndim == 0:
        mesh, pieces = None, check_count("breakpoints, as a count,", breakpoints, at_least=1)
    else:
        mesh = check_fitting_mesh("breakpoints", breakpoints, degree, dtype, period)
        pieces = len(mesh) - 1
    unknowns = pieces + degree if period is None else pieces
    needed = 2 if penalised else unknowns
    if len(data.x) < needed:
        raise ValueError(
            f"Degree {degree} on {pieces} interval(s) needs at least {needed} points, but x has "
            f"{len(data.x)}. Use fewer intervals or a lower degree, or pass penalty=."
        )
    mode, uneven = check_mode(extrapolate, periodic=period is not None), _uneven(weights, data)
    options = pieces, degree, mode, automatic, uneven
    s, covered, fit, knots = _fit(data, mesh, stiffness, period, *options)
    require(
        covered,
        lambda i: (
            f"{entry('x', data.x, i)} lies outside the breakpoints, which run from {knots[0]} to "
            f"{knots[-1]}. Widen them, or give the point zero weight."
        ),
    )
    weighty = f" Or the weights differ too much for {dtype}: cap the heaviest." if uneven else ""
    require(
        fit.determined,
        lambda: (
            f"The span from {knots[fit.loosest]} to {knots[fit.loosest + degree + 1]} holds too "
            "few distinct points to determine the fit (the Schoenberg–Whitney condition). Use "
            "fewer breakpoints there, or pass a larger penalty= to bridge it." + weighty
        ),
    )
    require(
        fit.accurate,
        lambda: (
            f"This fit is too ill-conditioned for {dtype}. Use fewer intervals, or "
            "smoothing_spline." + weighty + float64_fix(dtype)
        ),
    )
    return s if axis is None else _on_even_axis(s, axis, period is not None)


def _uneven(weights: Data | None, data: Observations) -> bool:
    """Whether the weights may differ so much that plain sums lose the light points."""
    if weights is None or as_numbers("weights", weights).dtype == bool:
        return False
    if not concrete(data.weights):
        return True
    return needs_reading(_alike, data.weights) and not _alike(np.asarray(data.weights))


def _alike(w: Numbers) -> Numbers:
    return w.min(where=w > 0, initial=np.inf) >= float(np.finfo(w.dtype).eps) ** 0.3 * w.max()


def _trend(u: Array, y: Array, w: Array) -> tuple[Array, Array]:
    """The value at u = 0 and the slope of the least-squares line."""

    def mean(values: Array) -> Array:
        return (w[:, None] * values).sum(axis=0, keepdims=True) / w.sum()

    centre, level = mean(u), mean(y)
    slope = jnp.nan_to_num(mean((u - centre) * (y - level)) / mean((u - centre) ** 2))
    return level - slope * centre, slope


@compiled("pieces", "degree", "mode", "automatic", "uneven")
def _fit(
    data: Observations,
    mesh: Array | None,
    penalty: Array | None,
    period: Array | None,
    pieces: int,
    degree: int,
    mode: Mode,
    automatic: bool,
    uneven: bool,
) -> tuple[BSpline, Array, spline_fit.Fit, Array]:
    x, y, w = cleaned = neutralise_ignored(data)
    if mesh is None:
        low, high = kept_range(cleaned)
        even = jnp.linspace(-1, 1, pieces + 1, dtype=x.dtype)
        mesh = chebyshev.from_unit(even, low, high if period is None else low + period)
    ordered, cyclic = all_of(breakpoints_in_order(mesh, degree)), period is not None
    if period is not None:
        ordered &= is_positive(period) & spans_one_period(mesh[0], mesh[-1], period)
        x = wrapped(x, mesh[0], period)
    knots = (bspline.periodic if cyclic else bspline.clamped)(mesh, degree)
    low, high = lax.stop_gradient((mesh[0], mesh[-1]))
    covered = (w == 0) | ((x >= low) & (x <= high)) | cyclic
    valid = ordered & all_of(covered)

    heaviest = jnp.ones((), w.dtype) if data.weights is None else largest_magnitude(w)
    w = quotient(w, heaviest)
    if penalty is not None:
        valid &= penalty >= 0
        penalty = per_width(quotient(penalty, heaviest), high - low, 2 if degree == 1 else 3)
        penalty = jnp.minimum(penalty, len(x) / epsilon(x))  # Beyond this the fit is a line.

    def fitted(columns: Array) -> spline_fit.Fit:
        line = jnp.zeros((), x.dtype)
        if automatic or penalty is not None:
            # The penalty leaves lines free, but its rounding errors do not: fit only what is left.
            # A periodic curve has only the constants free.
            points = x, bspline.greville(knots, degree)
            u, at = (chebyshev.to_unit(p[:, None], low, high) * (not cyclic) for p in points)
            level, slope = lax.stop_gradient(_trend(u, columns, w))
            columns, line = columns - (level + slope * u), level + slope * at
        chosen = "auto" if automatic else penalty
        fit = spline_fit.fit(knots, degree, x, columns, w, chosen, cyclic=cyclic, uneven=uneven)
        c = poison(fit.coefficients + line, valid & fit.determined & fit.accurate)
        return fit._replace(coefficients=c)

    fit = fitted(as_columns(y)) if automatic else linear_in(fitted, as_columns(y), solves=True)
    c = fit.coefficients.reshape(pieces + degree, *y.shape[1:])
    flags = covered, fit.determined, fit.accurate
    covered, determined, accurate = (unless_poisoned(flag, y) for flag in flags)
    fit = fit._replace(determined=determined, accurate=accurate)
    return spline(poison(knots, ordered), c, degree, mode), covered, fit, knots


@compiled("periodic")
def _on_even_axis(s: BSpline, axis: EvenGrid, periodic: bool) -> BSpline:
    """The same spline, which was fitted on the points of the axis."""
    valid = valid_knots(axis, 0)
    knots, c = even_fits.from_mesh(s.coefficients, axis, s.degree, periodic=periodic)
    return spline(poison_each(knots, valid), poison(c, valid), s.degree, s.extrapolate)
