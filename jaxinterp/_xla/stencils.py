"""Weighted sums over a small box of a table's entries, with a box and weights for each query.

The weight of an entry is a product of one factor for each axis. No array holds all the entries of
all the boxes, in either direction.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact, Int

from .arrays import leading, pad_axes, side_by_side, weighted_sum
from .blocks import scattered
from .gathers import rows_at
from .materialise import written_out
from .operation import Operation
from .targets import Site

Starts = Sequence[Int[Array, "*query"]]
Weights = Sequence[Sequence[Float[Array, "*query"]]]

# The terms of one fused pass over the queries, and those of one scatter.
_FUSED_TERMS, _SCATTERED_TERMS = 256, 1 << 16
# If a sum has several uses, XLA repeats it in each and stores its terms. Not so from this many on.
_TERMS_TO_STORE_THE_SUM = 1 << 16


def contract(
    table: Inexact[Array, "..."], starts: Starts, weights: Weights, *, holes: bool = False
) -> Inexact[Array, "..."]:
    """Σ weights[0][i] weights[1][j] ⋯ table[starts[0] + i, starts[1] + j, …].

    With `holes`, a NaN entry counts only where its weight is not zero.
    """
    return _contract(table, list(starts), [list(w) for w in weights], holes=holes)


def _weighted(rows: Sequence[Array], weights: Sequence[Array], holes: bool) -> Array:
    if holes:
        rows = [jnp.where(leading(w == 0, row), 0, row) for row, w in zip(rows, weights)]
    return weighted_sum(rows, weights)


def _boxes(table: Array, starts: Starts, sizes: Sequence[int]) -> Array:
    """Of shape `(*query, *sizes, *value)`."""
    rank, axes = starts[0].ndim, tuple(range(len(starts)))
    numbers = lax.GatherDimensionNumbers(tuple(range(rank, rank + table.ndim)), (), axes)
    shape = *sizes, *table.shape[len(starts) :]
    return lax.gather(table, jnp.stack(starts, axis=-1), numbers, shape, mode="promise_in_bounds")


def _box_by_box(table: Array, starts: Starts, weights: Weights, *, holes: bool) -> Array:
    total = _boxes(table, starts, [len(w) for w in weights])
    for factors in weights:
        total = _weighted(jnp.unstack(total, axis=starts[0].ndim), factors, holes)
    return total


def _entry_by_entry(
    site: Site, table: Array, starts: Starts, weights: Weights, *, holes: bool
) -> Array:
    """A gather for each entry fuses into the sum. A large box takes a pass for each part of it."""
    if site.batch * starts[0].size <= 1:
        return _box_by_box(table, starts, weights, holes=holes)
    d, sizes = len(starts), [len(w) for w in weights]
    strides = [math.prod(table.shape[axis + 1 : d]) for axis in range(d)]
    split = next(a for a in range(d) if math.prod(sizes[a:]) <= _FUSED_TERMS or a == d - 1)
    first = sum((start * stride for start, stride in zip(starts, strides[:-1])), starts[-1])
    inner = itertools.product(*map(range, sizes[split:]))
    offsets, flat = [int(np.dot(at, strides[split:])) for at in inner], lax.collapse(table, 0, d)

    def part(first: Array) -> Array:
        rows = rows_at(site, flat, first, offsets)
        for w in weights[split:][::-1]:
            rows = [_weighted(rows[j : j + len(w)], w, holes) for j in range(0, len(rows), len(w))]
        return rows[0]

    if not split:
        many = (
            len(offsets) > 4 and site.batch * first.size * len(offsets) >= _TERMS_TO_STORE_THE_SUM
        )
        return written_out(part(first)) if many else part(first)
    outer = [jnp.stack(w) for w in weights[:split]]

    def add_part(total: Array, at: Array) -> tuple[Array, None]:
        factor = functools.reduce(jnp.multiply, (w[at[axis]] for axis, w in enumerate(outer)))
        shift = sum(at[axis] * strides[axis] for axis in range(split))
        return total + _weighted([part(first + shift)], [factor], holes), None

    dtype = jnp.result_type(table, *outer)
    zeros = jnp.zeros_like(first, dtype, (*first.shape, *table.shape[d:]))
    return lax.scan(add_part, zeros, jnp.array(list(np.ndindex(*sizes[:split])), np.int32))[0]


def _scatter(values: Array, starts: Starts, weights: Weights, *, shape: tuple) -> Array:
    """The transpose of `contract`: a table of this shape."""
    rank, d = starts[0].ndim, len(starts)
    terms = lax.expand_dims(values, range(rank, rank + d))
    for axis, factors in enumerate(weights):
        stacked = side_by_side(factors, rank)
        terms *= pad_axes(lax.expand_dims(stacked, range(rank, rank + axis)), len(shape) - axis - 1)
    read = partial(_boxes, starts=starts, sizes=[len(w) for w in weights])
    return jax.linear_transpose(read, jnp.zeros_like(terms, shape=shape))(terms)[0]


def _scatter_in_cache(
    site: Site, values: Array, starts: Starts, weights: Weights, *, shape: tuple
) -> Array:
    terms = math.prod(map(len, weights)) * math.prod(shape[len(starts) :])
    size = max(_SCATTERED_TERMS // max(terms, 1), 1)
    return scattered(site, partial(_scatter, shape=shape), size, values, starts, weights)


def _layers(args: tuple, changes: tuple) -> Iterator[tuple[list, list, Array]]:
    """For each factor that changes, the layer of the box that it multiplies, and that change."""
    _, starts, weights = args
    for axis, moved in enumerate(changes[2]):
        for j, change in enumerate(moved):
            if change is not None:
                yield (
                    [start + j if a == axis else start for a, start in enumerate(starts)],
                    [[jnp.ones_like(change)] if a == axis else w for a, w in enumerate(weights)],
                    change,
                )


def _contract_rule(result: Array, args: tuple, changes: tuple, *, holes: bool) -> Array:
    table = jnp.nan_to_num(args[0]) if holes else args[0]
    *layers, moves = zip(*_layers(args, changes))
    return weighted_sum([contract(table, *layer) for layer in zip(*layers)], moves)


def _spread_rule(result: Array, args: tuple, changes: tuple, *, shape: tuple) -> Array:
    first, *rest = (
        _spread(args[0] * leading(change, args[0]), starts, weights, shape=shape)
        for starts, weights, change in _layers(args, changes)
    )
    return sum(rest, first)


_contract: Operation = Operation(
    _box_by_box,
    variants=dict.fromkeys(["cpu", "accelerator"], _entry_by_entry),
    rule=_contract_rule,
    spelled_out=_box_by_box,
    outline=lambda table, starts, weights, holes: _box_by_box(
        table, starts, [w[:1] for w in weights], holes=False
    ),
    transposed=lambda zeros, ct, *box, holes: _spread(ct, *box, shape=zeros.shape).astype(
        zeros.dtype
    ),
    queries=2,
)
_spread: Operation = Operation(
    _scatter,
    variants={"cpu": _scatter_in_cache},
    rule=_spread_rule,
    transposed=lambda _, table, starts, weights, shape: contract(table, starts, weights),
)
