"""Check the edges of cells, and put them in rising order."""

from contextlib import nullcontext

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._kernels.even.grid import EvenGrid
from .._kernels.grids import Grid
from .._kernels.nans import poison
from .._kernels.tolerances import doubt_of_edge, tolerance
from .._xla.compiled import compiled
from .._xla.materialise import materialise
from .._xla.reductions import all_of
from .breakpoints import check_ordered
from .checks import check_finite
from .curve_data import RawData, order_data
from .even_axis import kept_axis
from .given_precision import given_eps
from .host import Numbers, computing_now, concrete, entry, needs_reading, require
from .inputs import Data, as_grid, as_numbers

_ORDER_FIX = (
    "List each edge once and in order, so that n cells have n + 1. Unwrap angles that pass the end "
    "of a period; clip latitudes to ±90° before you take their sines."
)


def is_bounds(name: str, edges: Data) -> bool:
    """Whether the cells are given as a pair of bounds each."""
    return not isinstance(edges, EvenGrid) and as_numbers(name, edges).shape[1:] == (2,)


def from_bounds(name: str, edges: Data) -> Data:
    """The edges as a 1-D array in the precision given, if they are bounds; or else as they are."""
    if not is_bounds(name, edges) or not len(bounds := as_numbers(name, edges)):
        return edges
    if not concrete(bounds):
        return _joined_or_nan(bounds.astype(jnp.result_type(bounds, float)))
    given = np.asarray(bounds)
    eps = given_eps(np.dtype(float), given)
    with computing_now(), jax.enable_x64(True) if given.itemsize == 8 else nullcontext():
        joined, meets = jax.device_get(_joined(given * 1.0, eps))
    require(
        meets,
        lambda j: (
            f"The bounds of the cells must be contiguous, but {name}[{j}] = {given[j].tolist()} is "
            f"followed by {given[j + 1].tolist()}. List the cells in order. For a gap between two, "
            "add a cell there and give it NaN, which skipna=True leaves out."
        ),
    )
    return joined.astype(given.dtype)


@compiled("eps")
def _joined(bounds: Float[Array, "cells 2"], eps: float) -> tuple[Array, Bool[Array, " joints"]]:
    """The edges, and whether each cell ends where the next starts, up to rounding in `eps`."""
    low, high = jnp.minimum(*bounds.T), jnp.maximum(*bounds.T)
    falling = (low[0] > low[-1]) | (high[0] > high[-1])
    falling = bounds[0, 0] > bounds[0, 1] if len(bounds) == 1 else falling
    starts, stops = jnp.where(falling, high, low), jnp.where(falling, low, high)
    size = jnp.where(jnp.isfinite(bounds), jnp.abs(bounds), 0).max()
    width = jnp.minimum((high - low)[:-1], (high - low)[1:])
    within = tolerance(doubt_of_edge(starts[1:], width, size, eps), starts[1:], width, eps)
    return jnp.append(starts, stops[-1]), jnp.abs(starts[1:] - stops[:-1]) <= within


@compiled()
def _joined_or_nan(bounds: Array) -> Array:
    edges, meets = _joined(bounds, float(jnp.finfo(bounds.dtype).eps))
    return poison(edges, all_of(meets))


def check_edges(
    name: str, edges: Data, dtype: np.dtype, *, empty_cells: bool = False, open_ends: bool = False
) -> Numbers:
    """Two or more, that strictly increase or strictly decrease. An even axis is kept.

    With `empty_cells` an edge may repeat, and with `open_ends` the first and last may be infinite.
    """
    if (axis := kept_axis(name, edges, dtype)) is not None:
        return axis
    x = as_grid(name, from_bounds(name, edges), dtype, at_least=2)
    fix = (
        "Every cell needs two finite edges. Only the outer new_edges of a rebinner with "
        "totals=True and no period may be infinite."
    )
    inner = np.r_[False, np.ones(len(x) - 2, bool), False] if open_ends else None
    check_finite(name, x, fix, inner)
    if empty_cells:
        _check_never_turns(name, x)
    else:
        check_ordered(name, x, advice=_ORDER_FIX)
    return x


def _never_turns(x: Numbers) -> Numbers:
    """For each cell, whether it is empty or goes the way from the first edge to the last."""
    return (x[0] < x[-1]) & (x[1:] >= x[:-1]) | (x[0] > x[-1]) & (x[1:] <= x[:-1])


def _check_never_turns(name: str, x: Numbers) -> None:
    if not needs_reading(_never_turns, x) or _never_turns(edges := np.asarray(x)).all():
        return
    steps = np.diff(edges)
    if not steps.any():
        raise ValueError(f"All of {name} are {edges[0]}, so no cell has a width. {_ORDER_FIX}")
    require(
        steps <= 0 if (steps < 0).sum() > (steps > 0).sum() else steps >= 0,
        lambda j: (
            f"{name} must increase or decrease, but {entry(name, x, j + 1)} follows "
            f"{entry(name, x, j)}. {_ORDER_FIX}"
        ),
    )


def ordered_edges(edges: Grid, *, empty_cells: bool = False) -> tuple[Grid, Bool[Array, ""]]:
    """In rising order, and NaN if they are bad; and whether they were falling."""
    falling = edges[0] > edges[-1]
    if empty_cells and not isinstance(edges, EvenGrid):
        good = all_of(_never_turns(edges)) & jnp.isfinite(edges[-1] - edges[0])
        return materialise(poison(jnp.where(falling, edges[::-1], edges), good)), falling
    rising = order_data(RawData(edges, (jnp.zeros(len(edges), edges.dtype),), None, None)).x
    return rising, falling
