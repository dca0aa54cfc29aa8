"""Least-squares splines on given breakpoints."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._core.checks import check_count, check_mesh, entry, require
from .._core.compiled import compiled
from .._core.extrapolation import Extrapolate, check_mode
from .._core.inputs import Data, as_numbers, concrete
from .._core.weights import Observations, check_observations, check_penalty, clean, kept_range
from .._forms.bspline import BSpline, spline
from .._kernels.polynomials import chebyshev
from .._kernels.splines import bspline, spline_fit
from .._kernels.undefined import poison, unless_poisoned
from .._xla.arrays import epsilon, per_width, quotient


def fit_spline(
    x: Data,
    y: Data,
    breakpoints: Data,
    degree: int = 3,
    *,
    weights: Data | None = None,
    penalty: Data = 0.0,
    extrapolate: Extrapolate = "extend",
) -> BSpline:
    """The spline that minimises Σ w |y − s(x)|² + penalty ∫ |s''|².

    Time and memory are linear in the data and in the breakpoints.

    Args:
        x: Points in any order, which may repeat.
        y: Shape `(len(x), *value_shape)`.
        breakpoints: A strictly increasing mesh that covers the points, with both ends. Or a count
            of equal intervals over the points' range.
        degree: 0 or more.
        weights: None negative. A point of zero weight is ignored, whatever it holds.
        penalty: Smooths, and bridges spans without data. At degree 1 it multiplies the sum of the
            squared jumps in slope; degree 0 takes none.
        extrapolate: As for `cubic_spline`.

    Example:
        >>> x = jnp.linspace(0, 1, 50)
        >>> print(f"{ji.fit_spline(x, x**3, 4)(0.5):.3f}")
        0.125
    """
    data, degree = check_observations(x, y, weights), check_count("degree", degree)
    stiffness = check_penalty(penalty, data.x.dtype)
    if concrete(stiffness) and not np.asarray(stiffness):
        stiffness = None
    elif degree == 0:
        raise ValueError("A spline of degree 0 has no slope to penalise. Leave out penalty=.")
    if as_numbers("breakpoints", breakpoints).ndim == 0:
        mesh, pieces = None, check_count("breakpoints, as a count,", breakpoints, at_least=1)
    else:
        mesh = check_mesh(breakpoints, data.x.dtype)
        pieces = len(mesh) - 1
    if len(data.x) < (needed := pieces + degree if stiffness is None else 2):
        raise ValueError(
            f"Degree {degree} on {pieces} interval(s) needs at least {needed} points, but x has "
            f"{len(data.x)}. Use fewer intervals or a lower degree, or pass penalty=."
        )
    s, covered, fit, knots = _fit(data, mesh, stiffness, pieces, degree, check_mode(extrapolate))
    require(
        covered,
        lambda i: (
            f"{entry('x', data.x, i)} lies outside the breakpoints, which run from {knots[0]} to "
            f"{knots[-1]}. Widen them, or give the point zero weight."
        ),
    )
    require(
        fit.determined,
        lambda: (
            f"The span from {knots[fit.loosest]} to {knots[fit.loosest + degree + 1]} holds too "
            "few distinct points to determine the fit (the Schoenberg–Whitney condition). Use "
            "fewer breakpoints there, or pass a larger penalty= to bridge it."
        ),
    )
    require(
        fit.accurate,
        lambda: (
            f"This fit is too ill-conditioned for {data.x.dtype}. Use fewer intervals, or float64, "
            "or smoothing_spline."
        ),
    )
    return s


def _trend(u: Array, y: Array, w: Array) -> tuple[Array, Array]:
    """The value at u = 0 and the slope of the least-squares line."""

    def mean(values: Array) -> Array:
        return (w[:, None] * values).sum(axis=0, keepdims=True) / w.sum()

    centre, level = mean(u), mean(y)
    slope = jnp.nan_to_num(mean((u - centre) * (y - level)) / mean((u - centre) ** 2))
    return level - slope * centre, slope


@compiled("pieces", "degree", "mode")
def _fit(
    data: Observations,
    mesh: Array | None,
    penalty: Array | None,
    pieces: int,
    degree: int,
    mode: str,
) -> tuple[BSpline, Array, spline_fit.Fit, Array]:
    x, y, w = cleaned = clean(data)
    if mesh is None:
        mesh = chebyshev.from_unit(
            jnp.linspace(-1, 1, pieces + 1, dtype=x.dtype), *kept_range(cleaned)
        )
    knots, low, high = bspline.clamped(mesh, degree), *lax.stop_gradient((mesh[0], mesh[-1]))
    covered = (w == 0) | ((x >= low) & (x <= high))
    ordered = (jnp.diff(mesh) > 0).all()
    valid = ordered & covered.all()

    heaviest = lax.stop_gradient(w.max())
    columns, w, line = y.reshape(len(y), -1), quotient(w, heaviest), jnp.zeros((), x.dtype)
    if penalty is not None:
        valid &= penalty >= 0
        penalty = per_width(quotient(penalty, heaviest), high - low, 2 if degree == 1 else 3)
        penalty = jnp.minimum(penalty, len(x) / epsilon(x))  # Beyond this the fit is a line.
        # The penalty leaves lines free, but its rounding errors do not: fit only what is left.
        u, at = (
            chebyshev.to_unit(p[:, None], low, high) for p in (x, bspline.greville(knots, degree))
        )
        level, slope = lax.stop_gradient(_trend(u, columns, w))
        columns, line = columns - (level + slope * u), level + slope * at
    fit = spline_fit.fit(mesh, degree, x, columns, w, penalty)

    valid &= fit.determined & fit.accurate
    c = poison(fit.coefficients + line, valid).reshape(-1, *y.shape[1:])
    covered, determined, accurate = (
        unless_poisoned(flag, y) for flag in (covered, fit.determined, fit.accurate)
    )
    fit = fit._replace(determined=determined, accurate=accurate)
    return spline(poison(knots, ordered), c, degree, mode), covered, fit, knots
