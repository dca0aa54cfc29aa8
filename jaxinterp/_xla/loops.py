"""Loops, written so that XLA runs them well."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array

from .operation import Operation
from .recompute import recomputed
from .targets import Target, is_static

State = TypeVar("State")
Pair = tuple[Array, Array]

_ENTRIES_FOR_THREADS = 1 << 15


def threaded(state: Any) -> AbstractContextManager[None]:
    """A context for a loop over `state`, in which a CPU shares each turn among its cores.

    On jax 0.12, XLA otherwise compiles the whole loop for one core, however wide it is.
    """
    entries = sum(leaf.size for leaf in jax.tree.leaves(state))
    wide = is_static(entries) and entries >= _ENTRIES_FOR_THREADS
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
    body = recomputed(lambda state, row: (step(state, row), None), prevent_cse=False)
    with threaded(start):
        return lax.scan(body, start, rows, unroll=unroll)[0]


def sum_of_products(a: Array, b: Array) -> Array:
    """`(a * b).sum(axis=0)`, which a CPU does several times faster row by row."""
    return _sum_of_products(a, b)


def _sum_of_products_on_cpu(_: Target, a: Array, b: Array) -> Array:
    zero = jnp.zeros_like(a[0] * b[0])
    return fold(lambda total, row: total + row[0] * row[1], zero, (a, b), unroll=32)


_sum_of_products = Operation(
    lambda a, b: (a * b).sum(axis=0),
    name="sum_of_products",
    variants={"cpu": _sum_of_products_on_cpu},
    differentiate_variant=True,
)


def fold_pair(step: Callable[[Pair, Any], Pair], start: Pair, rows: Any, block: int) -> Pair:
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
        shape = whole // block, block
        blocks = jax.tree.map(lambda a: a[:whole].reshape(*shape, *a.shape[1:]), rows)
        with threaded(start[0]):
            packed = lax.scan(one_pass, lax.complex(*start), blocks)[0]
        start, rows = (packed.real, packed.imag), jax.tree.map(lambda a: a[whole:], rows)
    return advance(start, rows)
