"""Interpolating splines of any degree."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._arguments.advice import float64_fix
from ..._arguments.breakpoints import check_spline_knots, valid_knots
from ..._arguments.checks import check_spline_degree
from ..._arguments.curve_data import RawData, order_data
from ..._arguments.end_conditions import BoundaryConditions, Ends, check_with_ends, poison_bad_ends
from ..._arguments.functions import Function
from ..._arguments.host import fetching_flags_once, require
from ..._arguments.inputs import Data
from ..._arguments.modes import Extrapolate, check_mode
from ..._forms.bspline import BSpline, spline
from ..._kernels.even.grid import EvenGrid
from ..._kernels.even.points import steps_per_unit
from ..._kernels.extrapolation.modes import Mode
from ..._kernels.grids import Grid, points_of, unitless
from ..._kernels.nans import poison, poison_each, unless_poisoned
from ..._kernels.splines import bspline, collocation, even_fits
from ..._kernels.splines.collocation import EndValues, Solution
from ..._xla.arrays import per_width
from ..._xla.compiled import compiled
from ..._xla.reductions import all_of


@fetching_flags_once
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
    """Interpolate with a spline of any degree.

    The coefficients solve a banded system, so time and memory are linear in the data.

    Args:
        x: Points of shape `(n,)` that strictly increase or strictly decrease, or an `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        degree: The degree, from 0 (the nearest point) to 64. The spline has `degree - 1` continuous
            derivatives. The default is 3.
        bc_type: The end conditions: `"not-a-knot"` (the default), `"natural"`, `"clamped"`,
            `"complete"` or `"periodic"`. Or pass a pair for the two ends, each of which is a name,
            an `(order, value)` or a list of those. The ends need `degree - 1` conditions in all,
            and a not-a-knot end supplies the rest. At degree 2m − 1, `"natural"` sets derivatives m
            to 2m − 2 to zero, `"clamped"` sets derivatives 1 to m − 1 to zero, and `"complete"`
            takes those from the function `y`.
        knots: The full knot vector. By default the knots are the points. At an even degree with no
            prescribed derivative they lie halfway between the points, as in SciPy.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.

    Returns:
        A `BSpline`.

    Raises:
        ValueError: If `x` is out of order or too short, a number is not finite, or the knots and
            end conditions do not determine the spline. Traced values cannot raise, so under `jit`
            such faults in the values give NaN.

    Example:
        >>> s = ji.interpolating_spline(range(8), lambda x: x**5, degree=5)
        >>> print(f"{s(2.5):.1f}")
        97.7

    See Also:
        `cubic_spline` is faster at degree 3. `grid_spline` has several variables.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    degree = check_spline_degree(degree)
    raw, ends, values = check_with_ends(x, y, None, bc_type, degree, period, maskable=False)
    if knots is not None:
        knots = check_spline_knots(knots, degree, raw.x.dtype)
    check_dimension(len(raw.x), degree, ends, None if knots is None else len(knots))
    mode = check_mode(extrapolate, periodic=ends.periodic)
    s, supported, solved = _interpolate(raw, values, knots, degree, ends, mode)
    if supported is not None:
        require(
            supported,
            lambda i: (
                f"The knots do not suit the point x = {np.sort(raw.x)[i]}: each point must lie in "
                "the domain, and inside the support of its own B-spline (the Schoenberg–Whitney "
                "condition). Move the knots among the points, or leave out knots=."
            ),
        )
    check_solved(solved, degree, raw.x.dtype)
    return s


def check_solved(solved: Array, degree: int, dtype: np.dtype) -> None:
    require(
        solved,
        lambda: (
            f"These conditions do not determine a spline of degree {degree} in {dtype}. "
            "Share the end conditions evenly between the ends, or lower the degree."
            + float64_fix(dtype)
        ),
    )


def check_dimension(n: int, degree: int, ends: Ends, knot_count: int | None) -> None:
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


def on_default_knots(raw: RawData, values: EndValues, degree: int, ends: Ends) -> Solution:
    """An even axis comes back in place of the knots. `onto_even_knots` then finishes the fit."""
    solves = degree != 1 or any(ends.orders)
    data = order_data(raw, solver_checks_values=solves and not ends.tolerance)
    data, axis = poison_bad_ends(data, ends, values), data.x
    x, periodic = unitless(axis), _has_periodic_knots(raw, degree, ends)
    if isinstance(axis, EvenGrid):
        per_unit, pairs = steps_per_unit(axis), map(zip, values, ends.orders)
        values = [[per_width(value, per_unit, order) for value, order in end] for end in pairs]

    if not solves:  # The data are the coefficients.
        c = data.y.at[-1].set(data.y[0]) if periodic else data.y
        knots = (bspline.periodic if periodic else bspline.clamped)(x, 1)
        solution = Solution(knots, c, jnp.array(True))
    elif periodic:
        solution = collocation.periodic(x, data.y, degree)
    else:
        solution = collocation.on_default_knots(
            x, data.y, degree, ends.orders, values, even=isinstance(axis, EvenGrid)
        )
    return solution._replace(knots=axis) if isinstance(axis, EvenGrid) else solution


def _has_periodic_knots(raw: RawData, degree: int, ends: Ends) -> bool:
    return ends.periodic and bool(degree or raw.period is None)


def onto_even_knots(
    axis: EvenGrid, c: Array, raw: RawData, degree: int, ends: Ends
) -> tuple[EvenGrid, Array]:
    """The same curve as `on_default_knots` found, on knots that keep the axis."""
    if _has_periodic_knots(raw, degree, ends):
        return even_fits.from_periodic_knots(c, axis, degree)
    return even_fits.from_default_knots(c, axis, degree, ends.orders)


@compiled("degree", "ends", "mode")
def _interpolate(
    raw: RawData, values: EndValues, knots: Grid | None, degree: int, ends: Ends, mode: Mode
) -> tuple[BSpline, Array | None, Array]:
    if knots is None:
        knots, c, solved = on_default_knots(raw, values, degree, ends)
        if isinstance(knots, EvenGrid):
            knots, c = onto_even_knots(knots, c, raw, degree, ends)
        return spline(knots, c, degree, mode), None, solved
    x, (y,), _ = poison_bad_ends(order_data(raw), ends, values)
    (_, c, solved), supported = collocation.on_knots(
        points_of(x), y, degree, ends.orders, values, points_of(knots)
    )
    ordered = valid_knots(knots, degree)
    s = spline(poison_each(knots, ordered), poison(c, ordered & all_of(supported)), degree, mode)
    return s, unless_poisoned(supported, y), unless_poisoned(solved & ordered, y)
