"""Resamplers that move means or totals from cells to other cells."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Literal, NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._arguments.by_axis import ByAxis, by_axis, check_arrays, entries_of
from .._arguments.checks import check_choice, check_flag
from .._arguments.edges import check_edges, from_bounds, ordered_edges
from .._arguments.given_precision import given_eps, is_coarser
from .._arguments.host import (
    Numbers,
    computing_now,
    concrete,
    ends_on_host,
    fetching_flags_once,
    needs_reading,
    require,
)
from .._arguments.inputs import Data, as_numbers, precision
from .._arguments.modes import check_mode
from .._arguments.periods import check_period, room_in_period, spans_one_period
from .._kernels.even.grid import EvenGrid
from .._kernels.grids import Grid, points_of
from .._kernels.resampling.overlaps import Segments, overlaps
from .._kernels.splines.histograms import shares_of_mean
from .._xla.arrays import add_all, quotient, rough_reciprocal
from .._xla.compiled import compiled
from .resampler import Resampler, from_steps
from .steps import Accumulate, AppendEdgeValues, Fill, Step, in_cheapest_order

Method = Literal["constant", "quadratic"]
Outside = Literal["nan", "zero"]

# Adding more terms than this, one after another, would lose digits in float32.
_TERMS_IN_ONE_SUM = 1 << 11
_DOUBLE = np.dtype("float64")


class _Options(NamedTuple):
    method: Method
    totals: bool
    outside: Outside
    eps: float  # The precision in which the edges and the period were given.
    dtype: np.dtype  # The precision of the weights.

    @property
    def period_eps(self) -> float:
        """A period need only close to the precision of the results."""
        return max(self.eps, float(np.finfo(self.dtype).eps))


@fetching_flags_once
def rebinner(
    edges: Sequence[Data],
    new_edges: Sequence[Data],
    *,
    method: ByAxis[Method] = "constant",
    totals: bool = False,
    period: ByAxis[Data | None] = None,
    extrapolate: ByAxis[Outside] = "nan",
) -> Resampler:
    """Make the linear map from means over cells to means over other cells (conservative rebinning).

    The integral of the table is conserved. Each option is one value for all axes, or a sequence
    with one for each.

    Args:
        edges: For each variable, the increasing or decreasing edges of its n cells, of shape
            `(n + 1,)`; or their contiguous bounds, of shape `(n, 2)`. A cell may have zero width.
            Its mean then counts for nothing, and its total goes to the new cell around it.
        new_edges: The edges or bounds of the new cells, each of which must have a width. With
            `totals`, an outer edge may be infinite, and that cell takes all that lies on its side.
        method: How a value is spread within its cell: evenly if `"constant"`, or by a histospline
            if `"quadratic"`. The default is `"constant"`.
        totals: Whether the tables hold totals, such as counts, instead of means. This is one flag
            for all axes. The default is `False`.
        period: The length of the period of an axis. Its old edges then span exactly one period. The
            new ones span at most one, and may start anywhere. By default there is none.
        extrapolate: What lies beyond the old edges: `"nan"` or `"zero"`. The default is `"nan"`.

    Returns:
        A `Resampler`. Call it with a table.

    Raises:
        ValueError: If edges are out of order or not finite, bounds are not contiguous, or an option
            is wrong. Traced values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> print(ji.rebinner([[0, 1, 3]], [[0, 2, 3]])([2, 5]))
        [3.5 5. ]

    See Also:
        `cell_edges` makes edges from centres. `regridder` interpolates values at points, and
        `histogram_spline` returns a curve.

    References:
        P. W. Jones, "First- and second-order conservative remapping schemes for grids in spherical
        coordinates", Monthly Weather Review 127 (1999), 2204–2210.
    """
    old: list[Numbers] = _edges_by_axis("edges", edges)
    new: list[Numbers] = _edges_by_axis("new_edges", new_edges)
    d, dtype = len(old), precision(*entries_of(edges), *entries_of(new_edges))
    if len(new) != d:
        raise ValueError(
            f"edges has {d} variable(s), but new_edges has {len(new)}. Give new edges for each; "
            "to leave one as it is, repeat its edges."
        )
    settings = {"period": period, "method": method, "extrapolate": extrapolate}
    each = zip(old, new, *(by_axis(name, value, d) for name, value in settings.items()))
    made = [_make_axis(a, dtype, totals, *own) for a, own in enumerate(each)]
    steps, valid = [own[0] for own in made], _all_of([own[1] for own in made])
    in_shape, out_shape = (tuple(np.shape(x)[0] - 1 for x in side) for side in (old, new))
    ordered = in_cheapest_order(steps, in_shape, out_shape)
    return from_steps(ordered, valid, dtype, in_shape, out_shape, totals=bool(totals))


def _edges_by_axis(name: str, given: Sequence[Data]) -> list[Data]:
    each = [] if isinstance(given, EvenGrid) else entries_of(given)
    return check_arrays(name, [from_bounds(f"{name}[{a}]", x) for a, x in enumerate(each)])


def _make_axis(
    axis: int,
    dtype: np.dtype,
    totals: bool,
    old: Data,
    new: Data,
    period: Numbers,
    method: Method,
    outside: Outside,
) -> tuple[list[Step], Array]:
    """The steps for one axis, and whether its edges are good.

    Concrete edges with more digits than `dtype` are cut into overlaps before they are rounded.
    """
    given = old, new, period
    unrounded = dtype != _DOUBLE and _are_concrete_doubles(*given)
    working = _DOUBLE if unrounded else dtype
    options = _Options(*_check_options(method, totals, outside), given_eps(working, *given), dtype)
    with ExitStack() as settings:
        if unrounded:
            settings.enter_context(computing_now())
            settings.enter_context(jax.enable_x64(True))
        old = check_edges(f"edges[{axis}]", old, working, empty_cells=True)
        open_ends = options.totals and period is None
        new = check_edges(f"new_edges[{axis}]", new, working, open_ends=open_ends)
        if (period := check_period(period, working)) is not None:
            _check_spans(axis, old, new, period, options.period_eps)
        first_steps: list[Step] = []
        if method == "quadratic" and needs_reading(_has_width, old, at_once=True):
            old, first_steps = _without_empty_cells(axis, old, options)
        steps, valid = _along(axis, old, new, period, options)
        return first_steps + steps, valid


def _has_width(edges: Grid) -> Array:
    return jnp.diff(points_of(edges)) != 0


def _without_empty_cells(axis: int, old: Numbers, options: _Options) -> tuple[Numbers, list[Step]]:
    """The edges of the cells that have a width, and a step that takes a table to those cells.

    A continuous curve cannot hold a total at one point, so that total joins the cell before it.
    """
    if isinstance(old, EvenGrid) or (has_width := np.diff(np.asarray(old)) != 0).all():
        return old, []
    rows = np.maximum(np.cumsum(has_width) - 1, 0).astype(np.int32)
    weights = (has_width | options.totals).astype(options.dtype)
    columns, count = jnp.arange(len(rows), dtype=jnp.int32), int(has_width.sum())
    step = Accumulate(axis, jnp.asarray(rows), columns, jnp.asarray(weights), count)
    return np.asarray(old)[np.r_[True, has_width]], [step]


def _are_concrete_doubles(*given: Data | None) -> bool:
    """Whether all these are known now, and none has been rounded to float32."""
    if any(isinstance(own, EvenGrid) for own in given) or not concrete(*jax.tree.leaves(given)):
        return False
    in_jax = [leaf for leaf in jax.tree.leaves(given) if isinstance(leaf, jax.Array)]
    rounded = any(leaf.dtype == np.float32 for leaf in in_jax)
    return not (rounded or is_coarser(given_eps(_DOUBLE, *given), _DOUBLE))


@compiled()
def _all_of(flags: list[Array]) -> Array:
    return jnp.stack(flags).all()


def _check_options(method: Method, totals: bool, outside: Outside) -> tuple[Method, bool, Outside]:
    check_choice("method", method, get_args(Method))
    mode = check_mode(outside) if isinstance(outside, bool | float) else outside
    check_choice("extrapolate, beyond the edges of bins,", mode, get_args(Outside))
    return method, check_flag("totals", totals), "nan" if mode == "nan" else "zero"


def _check_spans(axis: int, old: Numbers, new: Numbers, period: Numbers, eps: float) -> None:
    def ends(edges: Numbers) -> np.ndarray:
        return np.sort(ends_on_host(as_numbers("edges", edges)))

    if concrete(old, period):
        low, high = ends(old)
        require(
            spans_one_period(low, high, np.asarray(period), eps),
            lambda: (
                f"With period={period}, edges[{axis}] must span exactly one period, but they run "
                f"from {low} to {high}. List both ends; for an axis with no period, give None."
            ),
        )
    if concrete(new, period):
        start, stop = ends(new)
        require(
            room_in_period(start, stop, np.asarray(period), eps) >= -1,
            lambda: (
                f"With period={period}, new_edges[{axis}] may span at most one period, but they "
                f"run from {start} to {stop}. Rebin one period, and repeat the result."
            ),
        )


@compiled("axis", "options")
def _along(
    axis: int, given: Grid, wanted: Grid, period: Array | None, options: _Options
) -> tuple[list[Step], Array]:
    """The steps for one axis, and whether its edges are good."""
    periodic, is_open = period is not None, None
    old_grid, old_falls = ordered_edges(given, empty_cells=options.method == "constant")
    if options.totals and not periodic and not isinstance(wanted, EvenGrid):
        is_open, wanted = jnp.isinf(wanted), _with_finite_ends(wanted, points_of(old_grid))
    new_grid, new_falls = ordered_edges(wanted)
    old, new = points_of(old_grid), points_of(new_grid)
    valid, n, m = jnp.isfinite(old[0]) & jnp.isfinite(new[0]), len(old) - 1, len(new) - 1
    if period is not None:
        valid &= spans_one_period(old[0], old[-1], period, options.period_eps)
        valid &= room_in_period(new[0], new[-1], period, options.period_eps) >= -1

    cuts, (below, above) = overlaps(old, new, options.eps, periodic=periodic)
    share = cuts.share_of_old_cell if options.totals else quotient(cuts.length, cuts.new_width)
    columns, weights = [jnp.where(old_falls, n - 1 - cuts.old, cuts.old)], [share]
    steps: list[Step] = []
    if options.method == "quadratic":
        scale, widths = rough_reciprocal(old[-1] - old[0]), jnp.diff(old)
        widths = jnp.where(old_falls, widths[::-1], widths) * scale
        steps.append(AppendEdgeValues(axis, widths.astype(options.dtype), options.totals, periodic))
        columns += [n + jnp.where(old_falls, n - edge, edge) for edge in (cuts.old, cuts.old + 1)]
        of_edges = cuts.length * scale if options.totals else share
        parts = shares_of_mean(cuts.start, cuts.stop)
        weights = [factor * part for factor, part in zip((share, of_edges, of_edges), parts)]

    rows = jnp.where(new_falls, m - 1 - cuts.new, cuts.new)
    weights = [own.astype(options.dtype) for own in weights]
    steps += _sums(axis, cuts, rows, columns, weights, m)
    if options.outside == "nan" and not periodic:
        if is_open is not None:
            is_open = jnp.where(new_falls, is_open[::-1], is_open)
            below, above = below & ~is_open[:-1], above & ~is_open[1:]
        beyond = below | above
        steps.append(Fill(axis, jnp.where(new_falls, beyond[::-1], beyond), "nan"))
    return steps, valid


def _with_finite_ends(new: Array, old: Array) -> Array:
    """The new edges, with a number beyond all the others in place of an infinite one."""
    outermost = lax.stop_gradient([old[0], old[-1], new[1], new[-2]])
    far = 2 * add_all(jnp.where(jnp.isinf(edge), 0, jnp.abs(edge)) for edge in outermost)
    return jnp.where(jnp.isinf(new), jnp.where(new < 0, -far, far), new)


def _sums(
    axis: int, cuts: Segments, rows: Array, columns: list[Array], weights: list[Array], count: int
) -> list[Step]:
    """Each segment adds its terms to its row. A long axis in float32 takes two rounds."""

    def into(rows: Array, count: int) -> Step:
        def flat(by_term: list[Array]) -> Array:
            return jnp.stack(by_term, axis=1).ravel()

        return Accumulate(axis, flat([rows] * len(columns)), flat(columns), flat(weights), count)

    if len(rows) <= _TERMS_IN_ONE_SUM or weights[0].dtype != np.float32:
        return [into(rows, count)]
    # New cells and runs of segments both count upward, so their sum names each part of a cell.
    run = math.isqrt(len(rows))
    part, parts = cuts.new + lax.iota(jnp.int32, len(rows)) // run, count + len(rows) // run
    row_of_part = jnp.zeros(parts, jnp.int32).at[part].set(rows)
    used = jnp.zeros(parts, np.float32).at[part].set(1)
    return [
        into(part, parts),
        Accumulate(axis, row_of_part, lax.iota(jnp.int32, parts), used, count),
    ]
