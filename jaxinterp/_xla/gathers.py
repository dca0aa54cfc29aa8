"""Read a table at each query, and add each query's cotangent back into it.

A read is defined by one gather from the table itself. Its transpose is then one scatter, which XLA
adds in place to a gradient that a loop accumulates. With two gathers, or a reshape before one,
each step of that loop would fill an array of the size of the table.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Int, Shaped

from .arrays import apart, leading, pad_axes
from .blocks import scattered
from .indexing import take
from .operation import Operation
from .targets import Site

_QUERIES_AT_ONCE = 1 << 12


def table_reader(plain: Callable[..., Any], **how: Any) -> Operation:
    """`plain(table, index, *per_query)`, which is linear in the table, as an operation.

    `index` is an array of the queries' shape, or a list of those. `how` goes to `Operation`.
    """

    def scatter(zeros: Array, cotangent: Any, *queries: Any, **options: Any) -> Array:
        read = jax.linear_transpose(lambda table: plain(table, *queries, **options), zeros)
        return read(cotangent)[0]

    transposed = Operation(scatter, variants={"cpu": partial(_scatter_in_blocks, scatter)})
    return Operation(plain, transposed=transposed, **how)


def _scatter_in_blocks(
    scatter: Callable[..., Array], site: Site, zeros: Array, *per_query: Any, **options: Any
) -> Array:
    def of_block(cotangent: Any, *queries: Any) -> Array:
        return scatter(zeros, cotangent, *queries, **options)

    return scattered(site, of_block, _QUERIES_AT_ONCE, *per_query)


def window(
    table: Shaped[Array, "rows *value"], start: Int[Array, "*query"], count: int
) -> list[Shaped[Array, "..."]]:
    """`table[start + j]` for each j below `count`. All of those must be in bounds."""
    return _window(table, start, count=count)


def _block_of_rows(table: Array, start: Array, *, count: int) -> list[Array]:
    axes = tuple(range(start.ndim, start.ndim + table.ndim))
    numbers, sizes = lax.GatherDimensionNumbers(axes, (), (0,)), (count, *table.shape[1:])
    block = lax.gather(table, pad_axes(start, 1), numbers, sizes, mode="promise_in_bounds")
    return apart(block, start.ndim)


def columns(
    table: Shaped[Array, "rows columns *value"], index: Int[Array, "*query"]
) -> list[Shaped[Array, "..."]]:
    """`table[index, k]` for each k."""
    return _columns(table, index)


def columns_at(table: Array, index: Array, site: Site | None = None) -> list[Array]:
    """`columns` within another operation: plainly, or tuned for `site`."""
    count = table.shape[1]
    if site is None or site.batch * index.size == 1 or len(table) * count >= 2**31:
        return apart(take(table, index), index.ndim)
    return row_by_row(site, lax.collapse(table, 0, 2), index * count, count=count)


def row_by_row(site: Site, table: Array, start: Array, *, count: int) -> list[Array]:
    """`window` by a gather for each row, which fuses into the arithmetic that follows."""
    if site.batch == 1 and start.size == 1:
        return _block_of_rows(table, start, count=count)
    return rows_at(site, table, start, range(count))


def rows_at(site: Site, table: Array, start: Array, offsets: Sequence[int]) -> list[Array]:
    """`table[start + j]` for each of the ascending offsets.

    Most of a gather's time on a CPU goes on addresses. Here all the rows share one, also in a
    batch of tables, which are laid end to end.
    """

    def rows(table: Array, start: Array) -> list[Array]:
        views = (lax.slice_in_dim(table, j, len(table) - offsets[-1] + j) for j in offsets)
        return [take(view, start) for view in views]

    if site.batch == 1 or site.spread or site.batch * table.size >= 2**31:
        return rows(table, start)

    joined = custom_vmap(rows)

    @joined.def_vmap
    def end_to_end(_: int, mapped: list[bool], table: Array, start: Array) -> tuple[list, list]:
        if all(mapped):
            firsts = table.shape[1] * jnp.arange(len(table), dtype=start.dtype)
            table, start = lax.collapse(table, 0, 2), start + leading(firsts, start)
        elif mapped[0]:
            return jax.vmap(rows, (0, None))(table, start), [True] * len(offsets)
        return joined(table, start), [True] * len(offsets)

    return joined(table, start)


def _batches_end_to_end(site: Site, table: Array, start: Array, *, count: int) -> list[Array]:
    """An accelerator would otherwise store each query's number in the batch beside its index."""
    if site.batch == 1:
        return _block_of_rows(table, start, count=count)
    return rows_at(site, table, start, range(count))


_window = table_reader(
    _block_of_rows,
    variants={"cpu": row_by_row, "accelerator": _batches_end_to_end},
    queries=1,
    several=True,
)


_columns = table_reader(
    columns_at,
    variants={"cpu": lambda site, table, index: columns_at(table, index, site)},
    queries=1,
    several=True,
)
