"""The entries of an even grid. Point k is start + k · step, and the last is the stop itself.

A query must meet the same bits as the array of the points holds, in every kernel and on every
device. So the arithmetic here leaves a compiler nothing to round in a way of its own.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ..._xla.arrays import quotient, with_derivative_of
from ..._xla.compiled import compiled
from ..._xla.operation import Operation, Primals, Tangents, zeros_if_none
from ..._xla.targets import Target
from .grid import EvenGrid

Points = Float[Array, "*query"]
Index = Int[Array, "*query"]


def _rounded_product(a: Array, b: Array | float) -> Array:
    """a · b, which a sum that follows cannot absorb into a fused multiply-add."""
    return lax.min(a * b, np.finfo(a.dtype).max)


def step_of(grid: EvenGrid) -> Float[Array, ""]:
    """(stop − start) / (n − 1), from half of its digits and their exact remainder.

    XLA would multiply by a rounded reciprocal, and so move the points 0, 1, 2, … a little.
    """
    span, count, info = grid.stop - grid.start, grid.n - 1, np.finfo(grid.dtype)
    half = (info.nmant + 1) // 2
    leading_digits = lax.reduce_precision(span * (1 / count), info.nexp, half - 1)
    remainder, low_bits = span, count % (1 << half)
    for part in (count - low_bits, low_bits):
        if part:
            remainder -= leading_digits * float(part)
    return leading_digits + _rounded_product(remainder, 1 / count)


def steps_per_unit(grid: EvenGrid) -> Float[Array, ""]:
    span = grid.stop - grid.start
    return quotient(jnp.full_like(span, grid.n - 1), span, exact_one=False)


def in_steps(grid: EvenGrid, distance: Points) -> Points:
    return _in_steps(grid, distance)


def _by_one_reciprocal(grid: EvenGrid, distance: Points) -> Points:
    return distance * steps_per_unit(grid)


def for_each_query(grid: EvenGrid, unused: Bool[Array, "*query"]) -> EvenGrid:
    """With a stop that XLA takes to vary by query. It is wrong where the result is `unused`.

    An accelerator would give the arithmetic on the two ends a launch of its own.
    """
    return grid._with(stop=jnp.where(unused, grid.start, grid.stop))


def _in_steps_on_accelerator(_: Target, grid: EvenGrid, distance: Points) -> Points:
    return _by_one_reciprocal(for_each_query(grid, jnp.isnan(distance)), distance)


_in_steps = Operation(
    _by_one_reciprocal, variants={"accelerator": _in_steps_on_accelerator}, queries=1
)


def point(grid: EvenGrid, k: Index, *, may_be_last: bool = True) -> Points:
    """Point k, which may lie beyond an end. Use it on constants: `entries` has the derivative."""
    place = grid.start + _rounded_product(k.astype(grid.dtype), step_of(grid))
    return jnp.where(k == grid.n - 1, grid.stop, place) if may_be_last else place


def at_marks(grid: EvenGrid, marks: Index, *, may_be_last: bool = True) -> Points:
    """Where these marks are. As for `point`."""
    if grid._layout.marks == "points":
        return point(grid, marks, may_be_last=may_be_last)
    middle = point(grid, marks - 1) / 2 + point(grid, marks) / 2
    if grid._layout.marks == "above midpoints":
        middle = just_above(middle)
    return jnp.where(marks <= 0, grid.start, jnp.where(marks >= grid.n, grid.stop, middle))


def just_above(x: Array, least: float = 0.0) -> Array:
    """The next number, or that `least` far on. Subnormal numbers may count as zero."""
    step = max(least, float(jnp.finfo(x.dtype).tiny))
    return jnp.maximum(jnp.nextafter(x, jnp.inf), x + step)


def entries(grid: EvenGrid, index: Index, count: int) -> list[Points]:
    """The entry `index + j`, for each j below `count`. All of those must be in bounds."""
    return _entries(grid, index, count=count)


def marks_from(grid: EvenGrid, index: Index, count: int) -> list[Index]:
    first, _, repeats, _, clamped = grid._layout
    marks = [index + (first + j) if first + j else index for j in range(count)]
    if repeats > 1:
        marks = [mark // repeats for mark in marks]
    return [jnp.clip(mark, 0, grid._last_mark) for mark in marks] if clamped else marks


def steps_to(grid: EvenGrid, marks: Index) -> Points:
    """How many steps from the start these marks are."""
    steps = marks.astype(grid.dtype)
    return steps if grid._layout.marks == "points" else jnp.clip(steps - 0.5, 0, grid.n - 1)


def _exact_entries(grid: EvenGrid, index: Index, *, count: int) -> list[Points]:
    highest = [grid._mark(len(grid) - count + j) for j in range(count)]
    return [
        at_marks(grid, marks, may_be_last=most >= grid._last_mark)
        for marks, most in zip(marks_from(grid, index, count), highest)
    ]


def _entries_on_accelerator(_: Target, grid: EvenGrid, index: Index, *, count: int) -> list[Points]:
    return _exact_entries(for_each_query(grid, index < 0), index, count=count)


def _between(grid: EvenGrid, start: Array, stop: Array, index: Index, count: int) -> list[Points]:
    """The entries, but for rounding, if the grid had these ends."""
    results = []
    for marks in marks_from(grid, index, count):
        share = steps_to(grid, marks) * (1 / (grid.n - 1))
        results.append((1 - share) * start + share * stop)
    return results


def _entries_jvp(
    _: list[Points], primals: Primals, tangents: Tangents, *, count: int
) -> list[Points]:
    (grid, index), (moved, _) = primals, tangents
    start, stop = (zeros_if_none(end, grid.start) for end in (moved.start, moved.stop))
    return _between(grid, start, stop, index, count)


def _entries_for_taylor_mode(grid: EvenGrid, index: Index, *, count: int) -> list[Points]:
    smooth = _between(grid, grid.start, grid.stop, index, count)
    exact = _exact_entries(lax.stop_gradient(grid), index, count=count)
    return list(map(with_derivative_of, smooth, exact))


def _entries_like(grid: EvenGrid, index: Index, *, count: int) -> list[Points]:
    return [grid.start + grid.stop + index.astype(grid.dtype)] * count


_entries = Operation(
    _exact_entries,
    variants={"accelerator": _entries_on_accelerator},
    jvp=_entries_jvp,
    for_taylor_mode=_entries_for_taylor_mode,
    abstract_eval=_entries_like,
    queries=1,
    multiple_results=True,
)


def rising(axis: EvenGrid) -> EvenGrid:
    falling = axis.start > axis.stop
    low, high = jnp.where(falling, axis.stop, axis.start), jnp.where(falling, axis.start, axis.stop)
    return axis._with(start=low, stop=high)


@compiled()
def all_points(axis: EvenGrid) -> Float[Array, "*stack entries"]:
    """Of one axis or a stack. Those of a falling axis are those of the rising one, backwards."""
    if axis.ndim > 1:
        return jax.vmap(all_points)(axis)
    if axis.n == 1:
        return axis.start[None]
    index = lax.iota(jnp.int32, len(axis))
    return entries(rising(axis), jnp.where(axis.start > axis.stop, index[::-1], index), 1)[0]
