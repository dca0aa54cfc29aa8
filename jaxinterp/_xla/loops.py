"""Loops, written so that XLA runs them well."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array

from .operation import Operation
from .targets import Site, known

State = TypeVar("State")
Pair = tuple[Array, Array]

_ENTRIES_FOR_THREADS, _ENTRIES_IN_CACHE, _ENTRIES_ON_DEVICE = 1 << 15, 1 << 19, 1 << 26


def threaded(state: Any) -> AbstractContextManager:
    """A context for a loop over `state`, in which a CPU shares each turn among its cores.

    On jax 0.12, XLA otherwise compiles the whole loop for one core, however wide it is.
    """
    entries = sum(leaf.size for leaf in jax.tree.leaves(state))
    wide = known(entries) and entries >= _ENTRIES_FOR_THREADS
    return set_xla_metadata(xla_cpu_small_call="false") if wide else nullcontext()


def zeros_for(like: Array, *others: Array) -> Array:
    """Zeros shaped as `like`, to start a loop whose state also depends on `others`.

    They have the common dtype, and under `shard_map` vary across devices as any of these does.
    """
    return jnp.zeros_like(sum((other.sum() for other in others if other.size), like))


def fold(step: Callable[[State, Any], State], start: State, rows: Any, unroll: int = 16) -> State:
    """Accumulate `step` over `rows`, in memory that does not grow with their number.

    Unrolling makes one pass over the state serve several rows. If the step is linear in the
    state, the gradient stores nothing for each row either, since the rest is recomputed.
    """
    body = jax.checkpoint(lambda state, row: (step(state, row), None), prevent_cse=False)
    with threaded(start):
        return lax.scan(body, start, rows, unroll=unroll)[0]


def sum_of_products(a: Array, b: Array) -> Array:
    """`(a * b).sum(axis=0)`, which a CPU does several times faster row by row."""
    return _sum_of_products(a, b)


def _row_by_row(_: Site, a: Array, b: Array) -> Array:
    return fold(lambda total, row: total + row[0] * row[1], jnp.zeros_like(a[0] * b[0]), (a, b), 32)


_sum_of_products = Operation(
    lambda a, b: (a * b).sum(axis=0), variants={"cpu": _row_by_row}, by_variant=True
)


def in_passes(step: Callable[[Pair, Any], Pair], start: Pair, rows: Any, block: int) -> Pair:
    """Accumulate a pair of real arrays over `rows`, `block` rows to each pass over the pair.

    XLA runs a pass once for each array that it yields, so the pair travels as one complex array.
    """

    def advance(pair: Pair, rows: Any) -> Pair:
        leaves, tree = jax.tree.flatten(rows)
        for row in zip(*map(jnp.unstack, leaves)):
            pair = step(pair, jax.tree.unflatten(tree, row))
        return pair

    def one_pass(packed: Array, rows: Any) -> tuple[Array, None]:
        return lax.complex(*advance((packed.real, packed.imag), rows)), None

    count = len(jax.tree.leaves(rows)[0])
    if count > 2 * block:
        whole = count - count % block
        blocks = jax.tree.map(
            lambda a: a[:whole].reshape(whole // block, block, *a.shape[1:]), rows
        )
        with threaded(start[0]):
            packed = lax.scan(one_pass, lax.complex(*start), blocks)[0]
        start, rows = (packed.real, packed.imag), jax.tree.map(lambda a: a[whole:], rows)
    return advance(start, rows)


def in_blocks(f: Callable[..., Array], size: int, *rows: Array) -> Array:
    """`f(*rows)`, for an `f` that treats each row alone, `size` rows at a time."""
    count = rows[0].shape[0]
    if not known(count) or count <= size:
        return f(*rows)
    shape = jax.eval_shape(f, *(array[:size] for array in rows))

    def step(k: Array, result: Array) -> Array:
        start = jnp.minimum(k * size, count - size)  # The last block overlaps the one before.
        block = f(*(lax.dynamic_slice_in_dim(array, start, size) for array in rows))
        return lax.dynamic_update_slice_in_dim(result, block, start, 0)

    result = jnp.zeros_like(rows[0], shape.dtype, (count, *shape.shape[1:]))
    with threaded(shape):
        return lax.fori_loop(0, -(-count // size), step, result)


def block_by_block(f: Callable[..., Array], size: int, *rows: Array) -> Array:
    """`f(*rows)`, for an `f` that treats each row alone, in the memory of `size` rows.

    That holds for its gradient too. Each block takes a part of every device's share of the rows,
    and each share is padded on its own, so that no row moves between devices.
    """
    count = rows[0].shape[0]
    if not known(count) or count <= size:
        return f(*rows)
    shares = math.gcd(count, jax.device_count())
    share = count // shares
    blocks = min(-(-count // size), share)

    def dealt(array: Array) -> Array:
        padded = jnp.pad(array.reshape(shares, share), ((0, 0), (0, -share % blocks)), mode="edge")
        return padded.reshape(shares, blocks, -1).swapaxes(0, 1).reshape(blocks, -1)

    parts = list(map(dealt, rows))
    with threaded(parts):
        results = lax.map(jax.checkpoint(lambda block: f(*block), prevent_cse=False), parts)
    value, each = results.shape[2:], results.shape[1] // shares
    by_share = results.reshape(blocks, shares, each, *value).swapaxes(0, 1)
    return lax.collapse(lax.collapse(by_share, 1, 3)[:, :share], 0, 2)


def within_memory(f: Callable[..., Any]) -> dict[str, Any]:
    """An operation's `plain` and `variants`, for an `f` that may hold `entries` numbers at once."""

    def on_cpu(site: Site, *args: Any, **options: Any) -> Any:
        return f(*args, **options, entries=_ENTRIES_IN_CACHE // site.batch)

    return {"plain": partial(f, entries=_ENTRIES_ON_DEVICE), "variants": {"cpu": on_cpu}}
