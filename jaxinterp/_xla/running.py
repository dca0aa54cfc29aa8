"""Running totals: each item joined to all those before it."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, Real, Shaped

from .arrays import select
from .double_double import two_sum
from .indexing import sum_at, take
from .operation import Operation
from .recompute import recomputed
from .reductions import reduce_in_one_kernel, sum_of
from .targets import Target, is_small

State = TypeVar("State")

_TERMS_UNCOMPENSATED = 32


def scan_by_doubling(join: Callable[[State, State], State], items: State) -> State:
    """`lax.associative_scan` as one short loop, which compiles many times faster than its tree."""
    count = len(jax.tree.leaves(items)[0])
    rows = jnp.arange(count, dtype=jnp.int32)

    @recomputed
    def double(items: State, reach: Array) -> tuple[State, None]:
        earlier = jax.tree.map(lambda part: take(part, jnp.maximum(rows - reach, 0)), items)
        return jax.tree.map(partial(select, rows >= reach), join(earlier, items), items), None

    return lax.scan(double, items, 1 << jnp.arange((count - 1).bit_length(), dtype=jnp.int32))[0]


def associative_scan(join: Callable[[State, State], State], items: State) -> State:
    """Each item joined to all those before it, by an associative `join(earlier, later)`."""
    return jax.tree.unflatten(jax.tree.structure(items), _associative_scan(items, join=join))


def _scan_on_cpu(_: Target, items: Any, join: Callable[[Any, Any], Any]) -> Any:
    first = jax.tree.map(lambda part: part[0], items)
    rest = jax.tree.map(lambda part: part[1:], items)
    later = lax.scan(lambda total, item: (join(total, item),) * 2, first, rest)[1]
    return jax.tree.map(lambda a, b: jnp.concatenate([a[None], b]), first, later)


_associative_scan = Operation(
    lambda items, join: scan_by_doubling(join, items),
    name="associative_scan",
    variants={"cpu": _scan_on_cpu},
    differentiate_variant=True,
    multiple_results=True,
)


def running_sum(terms: Shaped[Array, "n *value"]) -> Shaped[Array, "n *value"]:
    """Cumulative sum along the first axis. Its error grows at most with log n."""
    return _running_sum(terms)


def _running_sum_by_windows(terms: Array) -> Array:
    """XLA makes a tree of this. `lax.cumsum` would be exported as a loop over the terms."""
    n, others = max(len(terms), 1), terms.ndim - 1
    window, padding = (n, *[1] * others), [(n - 1, 0), *[(0, 0)] * others]
    return lax.reduce_window(terms, terms.dtype.type(0), lax.add, window, padding=padding)


def _running_sum_on_cpu(target: Target, terms: Array) -> Array:
    """On a CPU a plain loop both compiles and runs several times faster than XLA's tree.

    For few terms, one kernel takes each sum on its own.
    """
    zero, n = jnp.zeros_like(terms, shape=terms.shape[1:]), len(terms)
    exact = jnp.issubdtype(terms.dtype, jnp.integer)
    if is_small(target.batch * n * terms.size) and (exact or n <= _TERMS_UNCOMPENSATED):
        place = lax.iota(jnp.int32, n)
        return sum_of(select(place[:, None] >= place[None], lax.broadcast(terms, (n,)), 0), axis=1)
    if exact:
        return lax.scan(lambda before, term: (before + term,) * 2, zero, terms)[1]

    def compensated(carried: Array, term: Array) -> tuple[Array, Array]:
        total, lost = two_sum(carried[0], term + carried[1])
        return jnp.stack([total, lost]), total

    return lax.scan(compensated, jnp.stack([zero, zero]), terms)[1]


_running_sum = Operation(
    _running_sum_by_windows,
    variants={"cpu": _running_sum_on_cpu},
    transpose=lambda _, cotangent: running_sum(cotangent[::-1])[::-1],
)


def running_maximum(terms: Real[Array, " n"]) -> Real[Array, " n"]:
    """`lax.cummax` of constants."""
    return _running_maximum(terms)


def _running_maximum_on_cpu(target: Target, terms: Array) -> Array:
    """As for a sum: one kernel for few terms, and otherwise a loop."""
    if is_small(target.batch * len(terms) ** 2):
        least = -jnp.inf if terms.dtype.kind == "f" else jnp.iinfo(terms.dtype).min
        place, lowest = lax.iota(jnp.int32, len(terms)), terms.dtype.type(least)
        earlier = jnp.where(place[:, None] >= place[None], terms[None], lowest)
        return reduce_in_one_kernel(earlier, lax.max, lowest, (1,))

    def step(i: Array, terms: Array) -> Array:
        pair = lax.dynamic_slice_in_dim(terms, i - 1, 2, allow_negative_indices=False)
        return lax.dynamic_update_index_in_dim(terms, lax.max(*pair), i, 0)

    return lax.fori_loop(1, len(terms), step, terms)


_running_maximum = Operation(
    lax.cummax, name="running_maximum", variants={"cpu": _running_maximum_on_cpu}
)


def compaction(kept: Bool[Array, " n"]) -> tuple[Int[Array, " n"], Int[Array, ""]]:
    """The indices of the kept entries, padded with the last of them; and how many there are."""
    index, count = _compaction(kept)
    return index, count


def _compact_by_scatter(kept: Array) -> list[Array]:
    rank, rows = running_sum(kept.astype(jnp.int32)), jnp.arange(len(kept), dtype=jnp.int32)
    index = sum_at(jnp.maximum(rank - 1, 0), jnp.where(kept, rows, 0), len(kept))
    return [take(index, jnp.clip(rank[-1] - 1, 0, rows)), rank[-1]]


def _compact_on_cpu(target: Target, kept: Array) -> list[Array]:
    """For few entries. The j-th that is kept comes after all those whose rank is at most j."""
    if not is_small(target.batch * len(kept) ** 2):
        return _compact_by_scatter(kept)
    rank = running_sum(kept.astype(jnp.int32))
    wanted = jnp.minimum(lax.iota(jnp.int32, len(kept)), rank[-1] - 1)
    return [sum_of((rank[None] <= wanted[:, None]).astype(jnp.int32), axis=1), rank[-1]]


_compaction = Operation(
    _compact_by_scatter, variants={"cpu": _compact_on_cpu}, multiple_results=True
)
