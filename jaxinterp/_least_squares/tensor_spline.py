"""Least-squares splines of several variables, from scattered data."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from .._arguments.advice import float64_fix
from .._arguments.breakpoints import breakpoints_in_order, check_fitting_breakpoints, valid_knots
from .._arguments.by_axis import MOST_VARIABLES, ByAxis, by_axis, check_sites, check_size
from .._arguments.checks import check_count, check_spline_degree
from .._arguments.even_axis import kept_if_rising
from .._arguments.given_precision import ENDS, given_eps, is_coarser, onto_jumps
from .._arguments.host import Numbers, concrete, fetching_flags_once, require, split
from .._arguments.inputs import Data, as_numbers, precision
from .._arguments.modes import Extrapolate, check_mode
from .._arguments.observations import (
    Observations,
    check_any_penalty,
    check_penalised_degree,
    check_weighted,
)
from .._arguments.sites import flat_dimensions
from .._forms.tensor_spline import TensorSpline, tensor_spline
from .._kernels.even.grid import EvenGrid
from .._kernels.grids import Grid
from .._kernels.linalg.wide_band import block_size
from .._kernels.nans import poison, poison_each, unless_poisoned
from .._kernels.polynomials.chebyshev import from_unit
from .._kernels.splines import bspline, even_fits
from .._kernels.splines.spline_fit import Fit
from .._kernels.tensor import normal_equations, spline_fit
from .._kernels.tensor.normal_equations import BandShape, band_shape_of
from .._kernels.tensor.penalty import Sample, best_penalty, free_splines, in_cells
from .._xla.arrays import (
    as_columns,
    epsilon,
    from_real_columns,
    quotient,
    real_columns,
    select,
    stack,
)
from .._xla.compiled import compiled
from .._xla.indexing import take
from .._xla.linearity import linear_in
from .._xla.reductions import all_of, argmax, largest_magnitude

_MOST_NUMBERS = 10**8
_FLAT_FIX = (
    "No breakpoints or penalty= determine a fit across points that lie in a line or a plane. Add "
    "points off it, or use fewer variables."
)


@fetching_flags_once
def fit_tensor_spline(
    points: Data,
    values: Data,
    breakpoints: ByAxis[Data],
    degree: ByAxis[int] = 3,
    *,
    weights: Data | None = None,
    penalty: Data | Literal["auto"] = 0.0,
    extrapolate: ByAxis[Extrapolate] = "extend",
) -> TensorSpline:
    """Fit a tensor-product spline to scattered data, by least squares.

    It minimises Σ w |values − s(points)|² + penalty ∫ Σ |∂ᵢ∂ⱼs|², with one pass over the data and a
    banded Cholesky factorisation. The factor may hold 10⁸ numbers, which allows about 300² or 30³
    cubic coefficients.

    Args:
        points: The data points, of shape `(m, d)`. They may be in any order, and may repeat.
        values: Real or complex values, of shape `(m, *value_shape)`.
        breakpoints: For each axis, increasing breakpoints that cover the points, or a number of
            equal intervals. One number serves all axes.
        degree: One degree for all axes, or a sequence with one for each. The default is 3.
        weights: Non-negative weights w, of shape `(m,)`. A point of zero weight is ignored, even if
            it holds NaN. By default all weights are 1.
        penalty: The non-negative factor of the roughness penalty, which smooths the surface and
            bridges regions without data. The energy is in the units of the points. Along an axis of
            degree 1, the jumps in slope stand for the second derivative. `"auto"` chooses it from
            the data, in about 25 solves; each axis is then measured in its mean interval, so its
            units do not matter. The default is 0.
        extrapolate: What the function does outside its domain: `"extend"` (the end pieces),
            `"linear"` (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`,
            `"periodic"` or a float to fill with. Pass one mode for all axes, or a sequence with a
            mode or a pair `(low, high)` for each axis. The default is `"extend"`.

    Returns:
        A `TensorSpline`.

    Raises:
        ValueError: If a number is not finite, a weight is negative, a point lies outside the
            breakpoints, the problem is too large, or the data do not determine the spline. Traced
            values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> points = jax.random.uniform(jax.random.key(0), (200, 2))
        >>> s = ji.fit_tensor_spline(points, points[:, 0] * points[:, 1], 2)
        >>> print(f"{s(0.5, 0.5):.3f}")
        0.250

    See Also:
        `rbf` and `triangulated` pass through scattered data. `grid_spline` takes data on a grid.

    References:
        P. Dierckx, Curve and Surface Fitting with Splines, Oxford University Press (1993).
    """
    dtype = precision(points, values)
    given = {"points": points, "values": values}
    data = check_weighted(given, *check_sites(points, values, dtype), weights, dtype)
    d = check_count("The number of variables", data.x.shape[1], at_most=MOST_VARIABLES)
    degrees = tuple(map(check_spline_degree, by_axis("degree", degree, d)))
    modes = [check_mode(mode) for mode in by_axis("extrapolate", extrapolate, d)]
    automatic, stiffness = check_any_penalty(penalty, dtype)
    if penalised := automatic or stiffness is not None:
        check_penalised_degree(min(degrees))
    each = _breakpoints_by_axis(breakpoints, d)
    precisions = [given_eps(dtype, points, own) for own in each]
    even = [kept_if_rising(f"breakpoints[{a}]", given, dtype) for a, given in enumerate(each)]
    each = [given if axis is None else axis for given, axis in zip(each, even)]
    grids, pieces = _check_grids(each, degrees, dtype)
    band_shape = band_shape_of(pieces, degrees, penalised)
    _check_limits(band_shape, degrees)
    data = data._replace(x=_onto_ends(data.x, grids, precisions))

    knots, c, fit, spans, covered = _fit(data, grids, stiffness, band_shape, degrees, automatic)
    require(covered, lambda axis: _not_covered(axis, spans[:, axis], knots[axis]))
    require(
        fit.determined,
        lambda: _undetermined(data, int(fit.least_determined), knots, degrees, band_shape),
    )
    require(
        fit.accurate,
        lambda: (
            f"This fit is too ill-conditioned for {dtype}. Use fewer intervals, a penalty= of "
            "another size, or similar units on all axes." + float64_fix(dtype)
        ),
    )
    if any(axis is not None for axis in even):
        return tensor_spline(*_on_even_axes(knots, c, even, degrees), degrees, modes)
    return tensor_spline(knots, c, degrees, modes)


def _breakpoints_by_axis(breakpoints: ByAxis[Data], d: int) -> list[Any]:
    flat = getattr(breakpoints, "ndim", 0) == 1
    one_grid = flat and as_numbers("breakpoints", breakpoints).dtype.kind == "f"
    return [breakpoints] * d if one_grid else by_axis("breakpoints", breakpoints, d)


def _check_grids(
    each: Sequence[Data], degrees: Sequence[int], dtype: np.dtype
) -> tuple[list[Numbers | None], list[int]]:
    """For each axis its grid, or None for an even one over the points; and its intervals."""
    grids, pieces = [], []
    for axis, (given, degree) in enumerate(zip(each, degrees)):
        name = f"breakpoints[{axis}]"
        if as_numbers(name, given).ndim:
            grids.append(check_fitting_breakpoints(name, given, degree, dtype))
            pieces.append(len(grids[-1]) - 1)
        else:
            grids.append(None)
            pieces.append(check_count(f"{name}, as a count,", given, at_least=1))
    return grids, pieces


def _onto_ends(points: Numbers, grids: list[Numbers | None], precisions: list[float]) -> Numbers:
    """The points, but on an end of a grid that they equal in the precision that both were given."""
    if not is_coarser(max(precisions), points.dtype):
        return points
    each = zip(split(points, 1), grids, precisions)
    columns = [
        x if breakpoints is None else onto_jumps(x, breakpoints, ENDS, eps)
        for x, breakpoints, eps in each
    ]
    return (np if concrete(*columns) else jnp).stack(columns, axis=1)


def _check_limits(band_shape: BandShape, degrees: Sequence[int]) -> None:
    n = math.prod(band_shape.shape)
    width = max(block_size(n, band_shape.reach), math.prod(2 * r + 1 for r in band_shape.reaches))
    if n * width > _MOST_NUMBERS:
        raise ValueError(
            f"The direct solve for coefficients of shape {band_shape.shape} would hold "
            f"{n * width:,} numbers, beyond the limit of {_MOST_NUMBERS:,}. "
            "Use fewer intervals or a lower "
            "degree, or put the axis with the most intervals first; for a table, use grid_spline."
        )
    check_size(degrees, band_shape.shape)


def _not_covered(axis: int, span: Float[Array, "2"], knots: Array) -> str:
    if knots[0] == knots[-1]:
        return f"The points all have the coordinate {span[0]} along axis {axis}. {_FLAT_FIX}"
    return (
        f"Along axis {axis} the points run from {span[0]} to {span[1]}, and the breakpoints from "
        f"{knots[0]} to {knots[-1]}. Give breakpoints that cover the points, or zero weight to "
        "those outside."
    )


def _flat_dimensions(data: Observations) -> int:
    """In how many directions the kept points have no extent, up to rounding."""
    points = np.asarray(data.x)
    return flat_dimensions(
        points if data.weights is None else points[np.asarray(data.weights) > 0], 8
    )


def _undetermined(
    data: Observations,
    least_determined: int,
    knots: list[Array],
    degrees: Sequence[int],
    band_shape: BandShape,
) -> str:
    if min(degrees) > 0 and (flat := _flat_dimensions(data)):
        return (
            f"The points span only {len(degrees) - flat} of {len(degrees)} dimensions. {_FLAT_FIX}"
        )
    if least_determined < 0:
        return (
            "The points lie near a line or a plane, or in a tiny part of the domain, so that no "
            "penalty= determines the fit across it. Add points off it, or use fewer variables."
        )
    corner = np.unravel_index(least_determined, band_shape.shape)
    region = " × ".join(
        f"[{t[i]:.6g}, {t[i + k + 1]:.6g}]" for t, i, k in zip(knots, corner, degrees)
    )
    return (
        f"The region {region} is empty, or holds too few distinct points to determine the fit in "
        f"{knots[0].dtype}. Use fewer breakpoints there, or pass a larger penalty= to bridge it."
    )


@compiled("band_shape", "degrees", "automatic")
def _fit(
    data: Observations,
    grids: list[Array | None],
    penalty: Array | None,
    band_shape: BandShape,
    degrees: tuple[int, ...],
    automatic: bool,
) -> tuple[list[Array], Array, Fit, Array, Array]:
    """Also the range of the kept points, and whether each axis's grid covers it."""
    x, y = data.x, real_columns(as_columns(data.y))
    w = [] if data.weights is None else [data.weights]  # Without any, none are stored.
    kept = w[0] > 0 if w else jnp.ones(len(x), bool)
    # By their indices, since XLA would store a masked copy of the points to reduce it.
    ends = stack([argmax(select(kept, sign * x, -jnp.inf)) for sign in (-1, 1)], axis=0)
    spans = take(x.ravel(), ends * x.shape[1] + lax.broadcasted_iota(ends.dtype, ends.shape, 1))
    knots, ordered = [], []
    for breakpoints, span, n, degree in zip(grids, spans.T, band_shape.shape, degrees):
        if breakpoints is None:
            breakpoints = from_unit(jnp.asarray(np.linspace(-1, 1, n - degree + 1), x.dtype), *span)
        knots.append(bspline.clamped(breakpoints, degree))
        ordered.append(all_of(breakpoints_in_order(breakpoints, degree)))
    low, high = (jnp.stack([t[end] for t in knots]) for end in (0, -1))
    covered = jnp.stack(ordered) & (low <= spans[0]) & (spans[1] <= high)

    heaviest = largest_magnitude(w[0]) if w else jnp.ones((), x.dtype)
    valid, rough = covered.all() & (heaviest > 0), None
    if penalty is not None:
        valid &= (penalty >= 0) & jnp.isfinite(penalty)
        most = len(x) / epsilon(x) ** 2  # Beyond this the fit is a plane.
        relative = quotient(penalty, heaviest)
        rough = normal_equations.thin_plate(knots, degrees, band_shape, relative, most)
    elif automatic:
        cells = in_cells(knots, degrees)
        rough = normal_equations.thin_plate(
            cells, degrees, band_shape, jnp.ones_like(heaviest), np.inf
        )

    def fitted(y: Array) -> Fit:
        level = lax.stop_gradient(take(y, ends[0, 0]))
        band, rhs = normal_equations.of_data(
            knots, degrees, band_shape, (level, heaviest), x, y, *w
        )
        chosen = rough
        if rough and automatic:
            squares_of = partial(_residual_squares, knots, degrees, x, y - level[None], w, heaviest)
            sample = Sample(kept.sum().astype(x.dtype), squares_of)
            free = free_splines(knots, degrees)
            chosen = rough.scaled(best_penalty(band, rhs, rough, sample, free))
        stiffness = (chosen, spline_fit.planes_of(knots, degrees)) if chosen else None
        fit = spline_fit.solve(band_shape, band, rhs, stiffness)
        c = poison(fit.coefficients + level[None], valid & fit.determined & fit.accurate)
        determined, accurate = (unless_poisoned(flag, rhs.sum()[None]) for flag in fit[1:3])
        return Fit(c, determined, accurate, fit.least_determined)

    fit = fitted(y) if automatic else linear_in(fitted, y, solves=True)
    c = from_real_columns(fit.coefficients, like=data.y)
    c = c.reshape(*band_shape.shape, *data.y.shape[1:])
    return knots, c, fit, spans, unless_poisoned(covered, spans.sum()[None])


def _residual_squares(
    knots: list[Array],
    degrees: tuple[int, ...],
    x: Array,
    y: Array,
    weights: list[Array],
    heaviest: Array,
    c: Array,
    unit: Array,
) -> Array:
    """Σ w |unit · (y − s(x))|² for the spline with coefficients c, with a heaviest w of 1."""
    shape = [len(t) - degree - 1 for t, degree in zip(knots, degrees)]
    s = tensor_spline(knots, c.reshape(*shape, c.shape[1]), degrees, ["extend"] * len(knots))
    if not weights:
        return (((y - s(x)) * unit) ** 2).sum()
    kept, corner = weights[0] > 0, jnp.stack([t[0] for t in knots])
    residuals = select(kept, y - s(jnp.where(kept[:, None], x, corner[None])), 0) * unit
    return (residuals**2 * (weights[0][:, None] / heaviest)).sum()


@compiled("degrees")
def _on_even_axes(
    knots: Sequence[Grid], c: Array, even: Sequence[EvenGrid | None], degrees: tuple[int, ...]
) -> tuple[list[Grid], Array]:
    """The same spline, which was fitted on the points of the axes that are `even`."""
    knots = list(knots)
    for a, axis in enumerate(even):
        if axis is not None:
            valid = valid_knots(axis, 0)
            own, c = even_fits.from_clamped(jnp.moveaxis(c, a, 0), axis, degrees[a])
            knots[a], c = poison_each(own, valid), poison(jnp.moveaxis(c, 0, a), valid)
    return knots, c
