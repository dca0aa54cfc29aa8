"""Interpolating splines of any degree."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._core.checks import check_spline_degree, require
from .._core.compiled import compiled
from .._core.functions import Function
from .._core.inputs import Data, float64_fix
from .._core.modes import Extrapolate, Mode, check_mode
from .._core.series import RawSeries, Series, prepare
from .._forms.bspline import BSpline, check_knots, spline, valid_knots
from .._kernels.linalg import banded
from .._kernels.splines import bspline
from .._kernels.undefined import poison, unless_poisoned
from .._xla.arrays import epsilon, take
from .._xla.linearity import linear_in
from .._xla.lookup import locate
from .ends import BoundaryConditions, Ends, check_with_ends, poison_bad_ends


def interpolating_spline(
    x: Data,
    y: Data | Function,
    degree: int = 3,
    *,
    bc_type: BoundaryConditions = None,
    knots: Data | None = None,
    extrapolate: Extrapolate | None = None,
    period: Data | None = None,
) -> BSpline:
    """The spline of any degree through the points, by a banded solve in linear time.

    Args:
        x: Strictly increasing or strictly decreasing points.
        y: Values of shape `(len(x), *value_shape)`, or a function of one scalar.
        degree: From 0 (nearest neighbour) to 64. It has `degree - 1` continuous derivatives.
        bc_type: As for `cubic_spline`, and not-a-knot by default. An end may also be a list of
            `(order, value)`; the ends need `degree - 1` conditions in all, and a not-a-knot end
            makes up the rest. At degree 2m − 1, `"natural"` zeroes derivatives m to 2m − 2,
            `"clamped"` zeroes 1 to m − 1, and `"complete"` takes those from the function.
        knots: The full knot vector. By default the knots are the points or, at an even degree
            with no prescribed derivative, halfway between them, as in SciPy.
        extrapolate: As for `cubic_spline`.
        period: As for `cubic_spline`.

    Example:
        >>> s = ji.interpolating_spline(range(8), lambda x: x**5, degree=5)
        >>> print(f"{s(2.5):.1f}")
        97.7
    """
    degree = check_spline_degree(degree)
    raw, ends, values = check_with_ends(x, y, None, bc_type, degree, period, maskable=False)
    if knots is not None:
        knots = check_knots(knots, degree, raw.x.dtype)
    _check_dimension(len(raw.x), degree, ends, None if knots is None else len(knots))
    mode = check_mode(extrapolate, periodic=bool(ends.periodic))
    s, supported, solved = _interpolate(raw, values, knots, degree, ends, mode)
    require(
        supported,
        lambda i: (
            f"The knots do not suit the point x = {np.sort(raw.x)[i]}: each point must lie in the "
            "domain, and inside the support of its own B-spline (the Schoenberg–Whitney "
            "condition). Move the knots among the points, or leave out knots=."
        ),
    )
    require(
        solved,
        lambda: (
            f"These conditions do not determine a spline of degree {degree} in {raw.x.dtype}. "
            "Share the end conditions evenly between the ends, or lower the degree."
            + float64_fix(raw.x.dtype)
        ),
    )
    return s


def _check_dimension(n: int, degree: int, ends: Ends, knot_count: int | None) -> None:
    """There are as many conditions as coefficients, and they fix every polynomial."""
    low, high = map(len, ends.orders)
    if ends.periodic:
        if knot_count is not None:
            raise ValueError("A periodic spline places its own knots. Leave out knots=.")
        return
    orders = ends.orders[0] + ends.orders[1]
    needed = max(r + 1 - sum(order <= r for order in orders) for r in range(degree + 1))
    if n < needed:
        raise ValueError(
            f"Degree {degree} with these ends needs at least {needed} points, but x has {n}. "
            "Lower the degree, or prescribe derivatives with bc_type."
        )
    if knot_count is not None:
        if knot_count != (wanted := n + low + high + degree + 1):
            raise ValueError(
                f"{n} points and {low + high} end condition(s) at degree {degree} need {wanted} "
                f"knots, counting the repeats at each end, but there are {knot_count}."
            )
    elif orders and (low + high >= degree or (low and high and low + high < degree - 1)):
        raise ValueError(
            f"Degree {degree} needs {degree - 1} end condition(s) in all, but bc_type gives "
            f"{low} and {high}."
        )


def _default_knots(x: Array, degree: int, low: int, high: int) -> tuple[Array, Array]:
    """Also the interval of each point."""
    inner, dropped = x[1:-1], (degree // 2,) * 2
    if low or high:
        missing = degree - 1 - low - high
        dropped = (0, missing) if low else (missing, 0)
    elif degree % 2 == 0:
        inner = x[:-1] + jnp.diff(x) / 2
    mesh = jnp.concatenate([x[:1], inner[dropped[0] : len(inner) - dropped[1]], x[-1:]])
    index = jnp.arange(len(x), dtype=jnp.int32) - dropped[0]
    return bspline.clamped(mesh, degree), jnp.clip(index, 0, len(mesh) - 2)


def _periodic_knots(x: Array, degree: int) -> Array:
    # At an even degree, knots on the points can make the system singular.
    mesh = x if degree % 2 else x.at[1:-1].add(-jnp.diff(x)[:-1] / 2)
    return bspline.periodic(mesh, degree)


def _solve(
    columns: list[Array], entries: list[Array], rhs: Array, centred: bool
) -> tuple[Array, Array]:
    """The rows are `centred` if, away from the ends, each has its diagonal in the middle."""
    reach = max(len(entries) - 1, 1)
    inner = max(reach // 2, 1) if centred else reach
    solve = partial(banded.solve, columns, entries, reach=reach, inner=inner)
    return _judged(solve, columns, entries, rhs)


def _judged(
    solve: Callable[[Array], Array], columns: list[Array], entries: list[Array], rhs: Array
) -> tuple[Array, Array]:
    """The solution, NaN unless it is a good one, since the solver does not pivot; and whether."""

    def solution(rhs: Array) -> tuple[Array, Array]:
        c = solve(rhs)
        accurate = _accurate(columns, *lax.stop_gradient((entries, c, rhs)))
        return poison(c, accurate), accurate

    return linear_in(solution, rhs, solves=True)


def _accurate(columns: list[Array], entries: list[Array], c: Array, rhs: Array) -> Array:
    residual = jnp.abs(banded.multiply(columns, entries, c) - rhs).max(axis=0)
    size, eps = jnp.abs(c).max(axis=0), epsilon(c)
    return ((residual <= eps**0.6 * size) & (16 * eps * size <= jnp.abs(rhs).max(axis=0))).all()


def _periodic(series: Series, degree: int) -> tuple[Array, Array, Array]:
    knots, n = _periodic_knots(series.x, degree), len(series.x) - 1
    if 2 <= degree < n // 4:  # Folding would double the band.
        rows, reach = jnp.arange(n, dtype=jnp.int32), degree // 2
        near = [knots[j : j + n] for j in range(2 * degree + 2)]
        entries = bspline.basis_among(near, series.x[:-1])[: 2 * reach + 1]
        columns = [(rows + k) % n for k in range(-reach, reach + 1)]
        c, solved = _judged(partial(banded.solve_cyclic, entries), columns, entries, series.y[:-1])
        return knots, jnp.concatenate([c[-reach:], c, c[: degree - reach]]), solved
    points, place = banded.folding(n)

    def column(spline: Array) -> Array:
        return take(place, (spline - degree // 2) % n)

    entries = bspline.basis(knots, degree, points, take(series.x, points))
    columns = [column(points + j) for j in range(degree + 1)]
    c, solved = _solve(columns, entries, take(series.y, points), centred=False)
    return knots, take(c, column(jnp.arange(n + degree))), solved


def _with_ends(
    series: Series,
    values: list[list[Array]],
    knots: Array,
    index: Array,
    degree: int,
    ends: Ends,
    centred: bool,
) -> tuple[Array, Array, Array]:
    x, y = series.x, series.y
    mesh = bspline.mesh_of(knots, degree)
    entries = bspline.collocation(knots, degree, index, x)
    own = jnp.arange(len(x)) + len(ends.orders[0]) - index
    supported = jnp.stack([(own == j) & (e > 0) for j, e in enumerate(entries)]).any(axis=0)
    supported = supported.at[0].max(bool(ends.orders[0])).at[-1].max(bool(ends.orders[1]))
    supported &= (x >= mesh[0]) & (x <= mesh[-1])

    def derivative_rows(side: int) -> list[list[Array]]:
        """In units of the end interval, so that they are of the size of the other rows."""
        i, rows = index[-side], []
        unit = lax.stop_gradient(take(mesh[1:], i) - take(mesh, i))
        for order, value in zip(ends.orders[side], values[side]):
            for _ in range(order):
                value = value * unit
            row = bspline.basis(knots, degree, i, x[-side], order, unit)
            rows.append([part[None] for part in (i, jnp.broadcast_to(value, y.shape[1:]), *row)])
        return rows

    # An end's derivatives go just inside its value, which keeps the diagonal away from zero.
    first, middle, last = ([a[s] for a in (index, y, *entries)] for s in np.s_[:1, 1:-1, -1:])
    blocks = first, *derivative_rows(0), middle, *derivative_rows(1)[::-1], last
    index, rhs, *entries = (
        map(jnp.concatenate, zip(*blocks)) if any(values) else (index, y, *entries)
    )
    return *_solve([index + j for j in range(degree + 1)], entries, rhs, centred), supported


@compiled("degree", "ends", "mode")
def _interpolate(
    raw: RawSeries,
    values: list[list[Array]],
    knots: Array | None,
    degree: int,
    ends: Ends,
    mode: Mode,
) -> tuple[BSpline, Array, Array]:
    series = poison_bad_ends(prepare(raw), ends, values)
    supported = jnp.ones_like(series.x, bool)
    if degree == 1 and knots is None and not any(ends.orders):  # The data are the coefficients.
        knots = (bspline.periodic if ends.periodic else bspline.clamped)(series.x, 1)
        c, solved = series.y.at[-1].set(series.y[0]) if ends.periodic else series.y, jnp.array(True)
    elif ends.periodic and (degree or raw.period is None):
        knots, c, solved = _periodic(series, degree)
    elif knots is None:
        low, high = map(len, ends.orders)
        knots, index = _default_knots(series.x, degree, low, high)
        c, solved, _ = _with_ends(series, values, knots, index, degree, ends, centred=low == high)
    else:
        index = locate(bspline.mesh_of(knots, degree), series.x)
        c, solved, supported = _with_ends(series, values, knots, index, degree, ends, centred=False)
        ordered = valid_knots(knots, degree)
        knots, c = poison(knots, ordered), poison(c, ordered & supported.all())
        solved &= ordered
    s = spline(knots, c, degree, mode)
    return s, unless_poisoned(supported, series.y), unless_poisoned(solved, series.y)
