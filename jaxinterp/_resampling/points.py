"""Resamplers that read a table at points: scattered ones, or those of another grid."""

import functools
import operator
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._arguments.by_axis import ByAxis, check_arrays, check_orders
from .._arguments.end_conditions import BoundaryConditions
from .._arguments.given_precision import given_eps, is_coarser
from .._arguments.host import Numbers, computing_now, concrete, fetching_flags_once, split
from .._arguments.inputs import Data, as_numbers, as_real, precision
from .._arguments.modes import Extrapolate
from .._forms.abstract.multivariate import converted, in_common_dtype
from .._forms.tensor_spline import TensorSpline
from .._kernels.even.grid import EvenGrid
from .._kernels.even.points import rising
from .._kernels.grids import Grid, points_of, snapped_as_given, snapped_to_edges
from .._kernels.resampling.catmull_rom import catmull_rom_weights
from .._kernels.resampling.centred import centred_weights
from .._kernels.splines.bspline import breakpoints_of
from .._kernels.tensor.weights import Axis, axis_weights
from .._xla.boxes import flat_index
from .._xla.compiled import compiled
from .axes import Method, Reading, prepare_axes
from .resampler import Resampler, from_steps
from .steps import Fill, Gather, Step, in_cheapest_order, stored_weights

Orders = tuple[int, ...]


@fetching_flags_once
def resampler(
    axes: Sequence[Data],
    points: Data | tuple[Data, ...],
    *,
    method: ByAxis[Method | int] = "linear",
    nu: ByAxis[int] | None = None,
    bc_type: ByAxis[BoundaryConditions] = None,
    period: ByAxis[Data | None] = None,
    extrapolate: ByAxis[Extrapolate | None] = None,
) -> Resampler:
    """Make the linear map from a table on a grid to its interpolated values at fixed points.

    The cells and the weights are found once, so this is the fast way to read many tables at the
    same points. Each option is one value for all axes, or a sequence with one for each.

    Args:
        axes: For each variable, a 1-D array that strictly increases or strictly decreases, or an
            `EvenAxis`.
        points: A tuple with one array for each variable, with shapes that broadcast. Or pass one
            array, whose last axis holds a point if there are several variables.
        method: `"nearest"`, `"linear"`, `"catmull-rom"`, `"cubic"`, `"quintic"` or a degree. On an
            `EvenAxis`, `"bspline2"` and `"bspline3"` take the table as the coefficients of
            B-splines that are centred on its points. The default is `"linear"`.
        nu: The order of the derivative in each variable. By default the map gives the values.
        bc_type: The end conditions of a spline: `"not-a-knot"` (the default), `"natural"`,
            `"clamped"` or `"periodic"`. Any derivative that is prescribed must be zero.
        period: The length of the period of an axis that lists one period without its repeated end
            point. `None`, the default, is for an axis without one.
        extrapolate: What lies outside the grid: `"extend"` (the default), `"linear"`, `"hold"`,
            `"zero"`, `"nan"` or `"periodic"`. One mode for all leaves the periodic axes periodic.

    Returns:
        A `Resampler`. Calling it with a table gives `grid_spline(axes, table, ...)(points, nu=nu)`.

    Raises:
        ValueError: If an axis is out of order or not finite, the shapes do not match, or an option
            is not linear in the table. Traced values cannot raise, so under `jit` such faults in
            the values give NaN.

    Example:
        >>> R = ji.resampler((range(2), range(3)), [[0.5, 1.0], [1.0, 1.5]])
        >>> print(R([[0, 1, 2], [10, 11, 12]]))
        [ 6.  11.5]

    See Also:
        `regridder` is faster when the points form a grid. `Resampler.transpose` deposits values on
        the grid.

    References:
        R. W. Hockney and J. W. Eastwood, Computer Simulation Using Particles (1988).
    """
    given = check_arrays("axes", axes)
    coordinates = _coordinates(points, len(given))
    dtype = precision(*given, *(points if isinstance(points, tuple) else [points]))
    ready = prepare_axes(given, dtype, method, bc_type, period, extrapolate)
    # Of one array, points[0] would be a point and not a variable.
    name = "points" if isinstance(points, tuple) else "coordinates"
    xs, orders = converted(ready.frame, name, coordinates), check_orders(nu, len(given))
    xs = _onto_nodes(xs, coordinates, given, ready.readings)
    try:
        out_shape = jnp.broadcast_shapes(*map(np.shape, xs))
    except ValueError:
        raise ValueError(
            f"The coordinates in points have shapes {[np.shape(x) for x in xs]}, which do not "
            "broadcast. For every combination of them, use regridder."
        ) from None
    steps = [step for of_axis in ready.first_steps for step in of_axis]
    steps += _read_at_points(ready.frame, ready.falling, xs, ready.readings, orders)
    return from_steps(steps, ready.valid, dtype, _shape(ready.readings), out_shape)


@fetching_flags_once
def regridder(
    axes: Sequence[Data],
    new_axes: Sequence[Data],
    *,
    method: ByAxis[Method | int] = "linear",
    nu: ByAxis[int] | None = None,
    bc_type: ByAxis[BoundaryConditions] = None,
    period: ByAxis[Data | None] = None,
    extrapolate: ByAxis[Extrapolate | None] = None,
) -> Resampler:
    """Make the linear map from a table on one rectilinear grid to a table on another.

    It works along one axis at a time, and stores the weights of each. Each option is one value for
    all axes, or a sequence with one for each.

    Args:
        axes: For each variable, a 1-D array that strictly increases or strictly decreases, or an
            `EvenAxis`.
        new_axes: For each variable, the points of the new grid, as a 1-D array or an `EvenAxis`.
        method: `"nearest"`, `"linear"`, `"catmull-rom"`, `"cubic"`, `"quintic"` or a degree. On an
            `EvenAxis`, `"bspline2"` and `"bspline3"` take the table as the coefficients of
            B-splines that are centred on its points. The default is `"linear"`.
        nu: The order of the derivative in each variable. By default the map gives the values.
        bc_type: The end conditions of a spline: `"not-a-knot"` (the default), `"natural"`,
            `"clamped"` or `"periodic"`. Any derivative that is prescribed must be zero.
        period: The length of the period of an axis that lists one period without its repeated end
            point. `None`, the default, is for an axis without one.
        extrapolate: What lies outside the grid: `"extend"` (the default), `"linear"`, `"hold"`,
            `"zero"`, `"nan"` or `"periodic"`. One mode for all leaves the periodic axes periodic.

    Returns:
        A `Resampler`. Calling it with a table gives `grid_spline(axes, table,
        ...).on_grid(*new_axes)`.

    Raises:
        ValueError: If an axis is out of order or not finite, the shapes do not match, or an option
            is not linear in the table. Traced values cannot raise, so under `jit` such faults in
            the values give NaN.

    Example:
        >>> print(ji.regridder([[0, 1]], [ji.EvenAxis(0, 1, 5)])([0, 8]))
        [0. 2. 4. 6. 8.]

    See Also:
        `resampler` takes scattered points, and `rebinner` conserves the integral.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    given, new = check_arrays("axes", axes), check_arrays("new_axes", new_axes)
    if len(new) != len(given):
        raise ValueError(
            f"axes has {len(given)} variable(s), but new_axes has {len(new)}. Give a new axis "
            "for each; to leave one as it is, repeat it."
        )
    dtype = precision(*given, *new)
    ready = prepare_axes(given, dtype, method, bc_type, period, extrapolate)
    xs, orders = converted(ready.frame, "new_axes", new), check_orders(nu, len(given))
    xs = _onto_nodes(xs, new, given, ready.readings)
    reads = _read_on_grid(ready.frame, ready.falling, xs, ready.readings, orders)
    shapes = _shape(ready.readings), tuple(x.shape[0] for x in xs)
    by_axis = [first + read for first, read in zip(ready.first_steps, reads)]
    return from_steps(in_cheapest_order(by_axis, *shapes), ready.valid, dtype, *shapes)


def _onto_nodes(
    xs: list[Numbers], given: Sequence[Data], axes: list[Data], readings: Sequence[Reading]
) -> list[Numbers]:
    """The coordinates, but on the nodes or ties that they equal in the precision of both."""
    moved = []
    for x, own, axis, reading in zip(xs, given, axes, readings):
        dtype = precision(x, axis)
        eps = given_eps(dtype, own, axis)
        if is_coarser(eps, dtype) and reading.nodes > 1:
            even = isinstance(axis, EvenGrid) and axis._is_plain
            nodes: Numbers = axis if even else as_real("axes", axis, dtype)
            with computing_now() if concrete(x, nodes) else nullcontext():
                x = _onto_nodes_as_given(
                    as_real("points", x, dtype), nodes, eps, not reading.degree
                )
        moved.append(x)
    return moved


@compiled("eps", "ties", pointwise="x")
def _onto_nodes_as_given(x: Array, axis: Grid, eps: float, ties: bool) -> Array:
    widened = jax.tree.map(lambda leaf: leaf.astype(x.dtype), lax.stop_gradient(axis))
    breakpoints = rising(widened) if isinstance(widened, EvenGrid) else jnp.sort(widened)
    if ties:
        nodes = points_of(breakpoints)
        marks = jnp.concatenate([nodes[:1], nodes[:-1] / 2 + nodes[1:] / 2, nodes[-1:]])
        return snapped_to_edges(x, marks, eps)
    return snapped_as_given(breakpoints, x, eps, inside=True)


def _shape(readings: Sequence[Reading]) -> tuple[int, ...]:
    return tuple(reading.nodes for reading in readings)


def _coordinates(points: Any, d: int) -> list[Data]:
    if isinstance(points, tuple):
        if len(points) == d:
            return list(points)
        found = f"it is a tuple of {len(points)}. Pass a set of points as one array or list."
    elif d == 1:
        return [points]
    elif (array := as_numbers("points", points)).shape[-1:] == (d,):
        # Python numbers adapt to the precision of the axes.
        adapt = isinstance(points, list) and precision(points, np.float32(0)) == np.float32
        return [x.tolist() if adapt and isinstance(x, np.ndarray) else x for x in split(array, -1)]
    else:
        found = (
            f"it has shape {array.shape}. For coordinates on the first axis, pass tuple(points)."
        )
    raise ValueError(
        f"With {d} axes, points must be a tuple of {d} array(s), or one array whose last axis has "
        f"length {d}, but {found}"
    )


@compiled("readings", "nu", pointwise="xs")
def _read_at_points(
    frame: TensorSpline, falling: list[Array], xs: list[Numbers], readings: Any, nu: Orders
) -> list[Step]:
    points = jnp.broadcast_arrays(*in_common_dtype(frame, xs))
    return _read(frame, falling, dict(enumerate(points)), readings, nu)


@compiled("readings", "nu")
def _read_on_grid(
    frame: TensorSpline, falling: list[Array], xs: list[Numbers], readings: Any, nu: Orders
) -> list[list[Step]]:
    each = enumerate(in_common_dtype(frame, xs))
    return [_read(frame, falling, {a: x}, readings, nu) for a, x in each]


def _read(
    frame: TensorSpline,
    falling: list[Array],
    xs: dict[int, Array],
    readings: Sequence[Reading],
    nu: Orders,
) -> list[Step]:
    """The steps that read these neighbouring axes at coordinates of one shape."""
    xs = frame._onto_ends(xs)
    ends = [own._replace(degree=r.degree) for own, r in zip(frame._axis_ends(), readings)]
    nu = tuple(min(order, r.degree + 1) for order, r in zip(nu, readings))
    on_knots = {a: x for a, x in xs.items() if readings[a].weights != "centred"}
    # A query on a node of an even axis must give its neighbours no weight at all.
    snapped = [a for a in on_knots if readings[a].local and not nu[a]]
    located = dict(
        zip(on_knots, zip(*frame._located(on_knots, [nu[a] for a in on_knots], snapped)))
    )

    starts, weights, rows = [], [], []
    for a, x in xs.items():
        degree, nodes, local, margin, kind, periodic = readings[a]
        if kind == "centred":
            breakpoints: Any = breakpoints_of(frame.knots[a], 1)
            axis = Axis(degree, ends[a].continued, nu[a])
            start, own = centred_weights(breakpoints, ends[a].finite(x), axis, nodes)
        elif kind == "catmull-rom":
            knots, index, inner, axis = located[a]
            start, axis = index + (margin - 1), axis._replace(degree=degree)
            own = catmull_rom_weights(
                breakpoints_of(knots, 1), index, inner, axis, periodic=periodic
            )
        else:
            knots, index, inner, axis = located[a]
            start, own = index + margin, axis_weights(knots, index, inner, axis=axis)
        rows.append(nodes + 2 * margin if local else len(frame.knots[a]) - degree - 1)
        if local:  # Turning the weights round saves turning each table.
            start = jnp.where(falling[a], rows[-1] - 1 - degree - start, start)
            own = [jnp.where(falling[a], *pair) for pair in zip(own[::-1], own)]
        starts.append(start)
        weights.append(stored_weights(own))

    first, sums = min(xs), tuple(int(nu[a] == 0) for a in xs)
    all_local = all(reading.local for reading in readings)
    steps: list[Step] = [Gather(first, flat_index(starts, rows), tuple(weights), sums, all_local)]
    if filled := [beyond for a, x in xs.items() for _, beyond in ends[a].fills(x)]:
        steps.append(Fill(first, functools.reduce(operator.or_, filled), "zero"))
    undefined = (ends[a].undefined(x) for a, x in xs.items())
    return [*steps, Fill(first, functools.reduce(operator.or_, undefined), "nan")]
