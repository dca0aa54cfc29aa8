"""Read rows of an array by their indices, and add into them."""

from dataclasses import replace

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Int, Shaped

from .arrays import pad_axes, select
from .operation import Operation
from .scatters import scatter_in_float64, scatter_into_copies
from .targets import Target, is_small, is_static


def take(
    table: Shaped[Array, "rows *value"], index: Int[ArrayLike, "*query"]
) -> Shaped[Array, "..."]:
    """`table[index]` for indices known to be in bounds."""
    return _take(table, index)


def _gather(table: Array, index: Array) -> Array:
    # `table.at[index].get` makes the same gather, and takes several times as long to trace.
    index = pad_axes(index, 1)
    value_axes = tuple(range(index.ndim - 1, index.ndim + table.ndim - 2))
    numbers = lax.GatherDimensionNumbers(value_axes, (0,), (0,))
    return lax.gather(table, index, numbers, (1, *table.shape[1:]), mode="promise_in_bounds")


def sum_at(
    index: Int[Array, "*query"], values: Shaped[Array, "..."], rows: int
) -> Shaped[Array, "rows *value"]:
    """Row i is the sum of the values whose index is i. Indices must be in bounds."""
    return _sum_at(values, index, rows=rows)


def _scatter(values: Array, index: Array, rows: int) -> Array:
    zeros = jnp.zeros_like(values, shape=(rows, *values.shape[index.ndim :]))
    numbers = lax.ScatterDimensionNumbers(tuple(range(index.ndim, values.ndim)), (0,), (0,))
    return lax.scatter_add(zeros, pad_axes(index, 1), values, numbers, mode="promise_in_bounds")


def _scatter_on_accelerator(target: Target, values: Array, index: Array, rows: int) -> Array:
    def scatter(values: Array, shift: Array | int, rows: int) -> Array:
        return _scatter(values, index + shift, rows)

    return scatter_into_copies(target, scatter, values, index, (rows, *values.shape[index.ndim :]))


def long_sum_at(
    index: Int[Array, "*query"], values: Shaped[Array, "..."], rows: int
) -> Shaped[Array, "rows *value"]:
    """`sum_at`, where a row may get so many terms that float32 would lose their digits."""
    return _long_sum_at(values, index, rows=rows)


def _long_sum_on_cpu(_: Target, values: Array, index: Array, rows: int) -> Array:
    return scatter_in_float64(
        lambda dtype: _scatter(values.astype(dtype), index, rows), values.dtype, index.size, rows
    )


# Operations, because `checkify` fails on a scatter under `vmap`, as in the gradient of a gather.
_take = Operation(
    _gather, transpose=lambda zeros, ct, index: long_sum_at(index, ct, zeros.shape[0]), queries=1
)
_sum_at = Operation(
    _scatter,
    variants={"accelerator": _scatter_on_accelerator},
    transpose=lambda _, ct, index, rows: take(ct, index),
)
_long_sum_at = replace(_sum_at, variants=_sum_at.variants | {"cpu": _long_sum_on_cpu})


def row_of(table: Shaped[Array, "rows *value"], index: Array | int) -> Shaped[Array, "*value"]:
    """`table[index]` for one index, which is moved into bounds."""
    if isinstance(index, int) and is_static(len(table)):
        return lax.index_in_dim(table, min(max(index, 0), len(table) - 1), keepdims=False)
    return take(table, jnp.clip(index, 0, len(table) - 1))


def only_in_row(value: Shaped[Array, "*value"], index: int, rows: int) -> Array:
    """So many rows of zeros, but `value` in row `index`, which is in bounds."""
    return _only_in_row(value, jnp.asarray(index, jnp.int32), rows=rows)


def _select_row(value: Array, index: Array, *, rows: int) -> Array:
    return select(lax.iota(jnp.int32, rows) == index, lax.broadcast(value, (rows,)), 0)


# JAX would transpose it to a sum over all the rows.
_only_in_row = Operation(_select_row, transpose=lambda _, ct, index, rows: take(ct, index))


def added_at(array: Array, index: Int[Array, " few"], amounts: Array) -> Array:
    """`array.at[index].add(amounts)`. A scatter works in place, but a select fuses."""
    return _added_at(array, index, amounts)


def _add_by_scatter(array: Array, index: Array, amounts: Array) -> Array:
    return array + sum_at(index, amounts, len(array))


def _add_by_select(array: Array, index: Array, amounts: Array) -> Array:
    place = lax.broadcasted_iota(index.dtype, array.shape, 0)
    for row, amount in zip(jnp.unstack(index), jnp.unstack(amounts)):
        array = lax.select(place == row, array + lax.broadcast(amount, array.shape[:1]), array)
    return array


def _add_on_cpu(target: Target, array: Array, index: Array, amounts: Array) -> Array:
    small = is_small(target.batch * array.size)
    return (_add_by_select if small else _add_by_scatter)(array, index, amounts)


_added_at = Operation(
    _add_by_scatter,
    abstract_eval=lambda array, index, amounts: array + amounts[:1],
    variants={"cpu": _add_on_cpu, "accelerator": lambda _, *args: _add_by_select(*args)},
)
