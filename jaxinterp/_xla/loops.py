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
from jaxtyping import Array, Bool, Float, Int, Shaped

from .arrays import select, sum_at, take
from .doubled import two_sum
from .operation import Operation
from .reductions import larger_of_each, total
from .sites import Site, is_small, known

State = TypeVar("State")
Pair = tuple[Array, Array]

_ENTRIES_FOR_THREADS, _ENTRIES_IN_CACHE, _ENTRIES_ON_DEVICE = 1 << 15, 1 << 19, 1 << 26
_TERMS_UNCOMPENSATED = 32


def threaded(state: Any) -> AbstractContextManager:
    """A context for a loop over `state`, in which a CPU shares each turn among its cores.

    On jax 0.12, XLA otherwise compiles the whole loop for one core, however wide it is.
    """
    entries = sum(leaf.size for leaf in jax.tree.leaves(state))
    wide = known(entries) and entries >= _ENTRIES_FOR_THREADS
    return set_xla_metadata(xla_cpu_small_call="false") if wide else nullcontext()


def written_out(arrays: State) -> State:
    """The same arrays, stored. Otherwise XLA may compute an entry anew for each use of it."""
    return jax.tree.map(_written_out, arrays)


def stored(site: Site, array: Array) -> Array:
    """`written_out`, for a CPU's variant. Nothing fuses across a call that may not be inlined."""
    # A call would gather a spread array, and might leave a large table in the order of its columns.
    if site.spread or (array.ndim > 1 and not is_small(array.size)):
        return behind_a_loop(array)
    with set_xla_metadata(inlineable="false"):
        return _call(array)


_call = jax.jit(lambda array: lax.optimization_barrier(array))


def behind_a_loop(array: Array, tag: int = 0) -> Array:
    """As `stored`, at the cost of two kernels. The barrier hides that this loop never runs.

    XLA takes the results for different tags to be different arrays.
    """
    start = lax.optimization_barrier(False), array
    return lax.while_loop(lambda s: s[0], lambda s: (False, jnp.full_like(s[1], tag)), start)[1]


def decided(choice: Array) -> Array:
    """A discrete choice, made once for all its uses.

    XLA may compute a number anew in each kernel and round it differently. On the edge between two
    pieces, one kernel would then read the one piece and another the other.
    """
    return _decided(lax.stop_gradient(choice))


_decided = Operation(lax.optimization_barrier, variants={"cpu": stored}, queries=1)


_written_out = Operation(
    lambda array: array,
    variants={"cpu": stored},
    rule=lambda _, __, changes: changes[0],
    queries=1,
)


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


def by_doubling(join: Callable[[State, State], State], items: State) -> State:
    """`lax.associative_scan` as one short loop, which compiles many times faster than its tree."""
    count = len(jax.tree.leaves(items)[0])
    rows = jnp.arange(count, dtype=jnp.int32)

    @jax.checkpoint
    def double(items: State, reach: Array) -> tuple[State, None]:
        earlier = jax.tree.map(lambda part: take(part, jnp.maximum(rows - reach, 0)), items)
        return jax.tree.map(partial(select, rows >= reach), join(earlier, items), items), None

    return lax.scan(double, items, 1 << jnp.arange((count - 1).bit_length(), dtype=jnp.int32))[0]


def accumulated(join: Callable[[State, State], State], items: State) -> State:
    """Each item joined to all those before it, by an associative `join(earlier, later)`."""
    return jax.tree.unflatten(jax.tree.structure(items), _accumulated(items, join=join))


def _in_order(_: Site, items: Any, join: Callable) -> Any:
    first, rest = (jax.tree.map(lambda part, at=at: part[at], items) for at in (0, slice(1, None)))
    later = lax.scan(lambda total, item: (join(total, item),) * 2, first, rest)[1]
    return jax.tree.map(lambda a, b: jnp.concatenate([a[None], b]), first, later)


_accumulated = Operation(
    lambda items, join: by_doubling(join, items),
    variants={"cpu": _in_order},
    by_variant=True,
    several=True,
)


def running_sum(terms: Shaped[Array, "n *value"]) -> Shaped[Array, "n *value"]:
    """Cumulative sum along the first axis. Its error grows at most with log n."""
    return _running_sum(terms)


def _by_windows(terms: Array) -> Array:
    """XLA makes a tree of this. `lax.cumsum` would be exported as a loop over the terms."""
    n, others = max(len(terms), 1), terms.ndim - 1
    window, padding = (n, *[1] * others), [(n - 1, 0), *[(0, 0)] * others]
    return lax.reduce_window(terms, terms.dtype.type(0), lax.add, window, padding=padding)


def _one_by_one(site: Site, terms: Array) -> Array:
    """On a CPU a plain loop both compiles and runs several times faster than XLA's tree.

    For few terms, one kernel takes each sum on its own.
    """
    zero, n = jnp.zeros_like(terms, shape=terms.shape[1:]), len(terms)
    exact = jnp.issubdtype(terms.dtype, jnp.integer)
    if is_small(site.batch * n * terms.size) and (exact or n <= _TERMS_UNCOMPENSATED):
        place = lax.iota(jnp.int32, n)
        return total(select(place[:, None] >= place[None], lax.broadcast(terms, (n,)), 0), axis=1)
    if exact:
        return lax.scan(lambda before, term: (before + term,) * 2, zero, terms)[1]

    def compensated(carried: Array, term: Array) -> tuple[Array, Array]:
        total, lost = two_sum(carried[0], term + carried[1])
        return jnp.stack([total, lost]), total

    return lax.scan(compensated, jnp.stack([zero, zero]), terms)[1]


_running_sum = Operation(
    _by_windows,
    variants={"cpu": _one_by_one},
    transposed=lambda _, cotangent: running_sum(cotangent[::-1])[::-1],
)


def running_maximum(terms: Float[Array, " n"]) -> Float[Array, " n"]:
    """`lax.cummax` of constants."""
    return _running_maximum(terms)


def _largest_so_far(site: Site, terms: Array) -> Array:
    """As for a sum: one kernel for few terms, and otherwise a loop."""
    if is_small(site.batch * len(terms) ** 2):
        place, lowest = lax.iota(jnp.int32, len(terms)), terms.dtype.type(-jnp.inf)
        earlier = jnp.where(place[:, None] >= place[None], terms[None], lowest)
        return lax.max(*lax.reduce((earlier, earlier), (lowest, lowest), larger_of_each, [1]))

    def step(i: Array, terms: Array) -> Array:
        pair = lax.dynamic_slice_in_dim(terms, i - 1, 2, allow_negative_indices=False)
        return lax.dynamic_update_index_in_dim(terms, lax.max(*pair), i, 0)

    return lax.fori_loop(1, len(terms), step, terms)


_running_maximum = Operation(lax.cummax, variants={"cpu": _largest_so_far})


def compaction(kept: Bool[Array, " n"]) -> tuple[Int[Array, " n"], Int[Array, ""]]:
    """The indices of the kept entries, padded with the last of them; and how many there are."""
    index, count = _compaction(kept)
    return index, count


def _by_scattering(kept: Array) -> list[Array]:
    rank, rows = running_sum(kept.astype(jnp.int32)), jnp.arange(len(kept), dtype=jnp.int32)
    index = sum_at(jnp.maximum(rank - 1, 0), jnp.where(kept, rows, 0), len(kept))
    return [take(index, jnp.clip(rank[-1] - 1, 0, rows)), rank[-1]]


def _by_counting(site: Site, kept: Array) -> list[Array]:
    """For few entries. The j-th that is kept comes after all those whose rank is at most j."""
    if not is_small(site.batch * len(kept) ** 2):
        return _by_scattering(kept)
    rank = running_sum(kept.astype(jnp.int32))
    wanted = jnp.minimum(lax.iota(jnp.int32, len(kept)), rank[-1] - 1)
    return [total((rank[None] <= wanted[:, None]).astype(jnp.int32), axis=1), rank[-1]]


_compaction = Operation(_by_scattering, variants={"cpu": _by_counting}, several=True)
