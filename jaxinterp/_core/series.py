"""The one step that checks, orients and compacts the data of an interpolating spline.

`check_series` runs on the host and raises. `prepare` runs compiled, finds the same faults in
traced data, and turns them into NaN.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Inexact

from .._kernels.undefined import all_finite, poison
from .._xla.arrays import leading, quotient, take
from .._xla.loops import compaction, written_out
from .checks import MASK_FIX, check_finite, check_ordered, check_rows
from .functions import Function, sample
from .inputs import Data, Numbers, as_grid, as_numbers, as_values, concrete, precision


class RawSeries(NamedTuple):
    """Data as given, with the right shapes and dtypes. `columns` is y, then any slopes."""

    x: Numbers
    columns: tuple[Numbers, ...]
    where: Numbers | None


class Series(NamedTuple):
    """The kept points in increasing order, padded with copies of the last one.

    `size` is how many are kept. Slopes are measured per `span`, the length of the domain, so
    that they are of the size of y whatever the unit of x.
    """

    x: Float[Array, " n"]
    columns: tuple[Inexact[Array, "n *value"], ...]
    size: Array | int

    @property
    def y(self) -> Inexact[Array, "n *value"]:
        return self.columns[0]

    @property
    def span(self) -> Float[Array, ""]:
        return lax.stop_gradient(self.x[-1] - self.x[0])

    @property
    def widths(self) -> Float[Array, " n-1"]:
        """Of the intervals, per span; 1 in the padding."""
        width = jnp.diff(self.x) * (1 / self.span)
        return width if isinstance(self.size, int) else jnp.where(width == 0, 1, width)

    @property
    def secants(self) -> Inexact[Array, "n-1 *value"]:
        """The slopes of the chords, per span; 0 in the padding."""
        # Negated, so that XLA does not store the rises, which the coefficients need again later.
        fall = self.y[:-1] - self.y[1:]
        return quotient(fall, leading(-self.widths, fall))

    def poisoned(self, valid: Bool[Array, ""]) -> "Series":
        return self._replace(columns=tuple(poison(column, valid) for column in self.columns))


def check_series(
    x: Data,
    where: Data | None,
    columns: dict[str, Data | Function],
    *others: Data,
    fix: str = MASK_FIX,
) -> RawSeries:
    """Check data, sampling the `columns` that are functions. `others` only affect the dtype."""
    dtype = precision(x, *(c for c in columns.values() if not callable(c)), *others)
    x = as_grid("x", x, dtype, at_least=2)
    if where is not None:
        where = _check_mask(where, x)
    check_finite("x", x, fix, where)
    check_ordered("x", x, where)
    checked: list[Numbers] = []
    for name, column in columns.items():
        if callable(column):
            # A masked point may hold anything, and must not reach the function's gradient.
            safe = x if where is None else jnp.where(where, x, jnp.asarray(x)[jnp.argmax(where)])
            column = sample(column, safe)
        values = as_values(name, column, dtype)
        check_rows(name, values, "x", x)
        if checked and values.shape != checked[0].shape:
            raise ValueError(
                f"{name} must have the shape of y, {checked[0].shape}, but it has {values.shape}."
            )
        check_finite(name, values, fix, where)
        checked.append(values)
    return RawSeries(x, tuple(checked), where)


def _check_mask(where: Numbers, x: Numbers) -> Numbers:
    where = as_numbers("where", where)
    if where.dtype != bool or where.shape != x.shape:
        raise ValueError(
            f"where must be a boolean mask of the shape of x, {x.shape}, but it is {where.dtype} "
            f"of shape {where.shape}. For vector values, try where=np.isfinite(y).all(axis=1)."
        )
    if concrete(where) and (count := np.count_nonzero(np.asarray(where))) < 2:
        raise ValueError(f"where keeps {count} point(s), but a spline needs at least 2.")
    return where


def prepare(raw: RawSeries) -> Series:
    """Orient and compact the data. Any fault makes the columns NaN, and its own makes x NaN."""
    x, columns, where = raw
    arrays, rows = [x, *columns], jnp.arange(len(x), dtype=jnp.int32)
    count: Array | int = len(x)
    if where is not None:
        source, count = compaction(where)
        rows = jnp.clip(count - 1, 0, rows)
        arrays = [take(array, source) for array in arrays]

    x = arrays[0]
    falling = x[0] > x[-1]
    ordered = jnp.where(falling, x[1:] < x[:-1], x[1:] > x[:-1]) | (rows[1:] == rows[:-1])
    good_x = ordered.all() & (count >= 2) & jnp.isfinite(x[-1] - x[0])

    def oriented(array: Array) -> Array:
        backwards = array[::-1] if where is None else take(array, rows[-1] - rows)
        return jnp.where(falling, backwards, array)

    x, *kept = map(oriented, arrays)
    good = good_x & all_finite(*arrays[1:])
    # x does not depend on y, so a grid that a batch shares stays one array under `vmap`.
    x, kept = written_out((poison(x, good_x), [poison(column, good) for column in kept]))
    return Series(x, tuple(kept), count)
