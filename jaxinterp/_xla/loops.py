"""Loops, written so that XLA runs them well."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array, Bool, Int, Shaped

from .arrays import take

State = TypeVar("State")

_ENTRIES_FOR_THREADS = 1 << 15


def threaded(state: Any) -> AbstractContextManager:
    """A context for a loop over `state`, in which a CPU shares each turn among its cores.

    On jax 0.12, XLA otherwise compiles the whole loop for one core, however wide it is.
    """
    wide = sum(map(jnp.size, jax.tree.leaves(state))) >= _ENTRIES_FOR_THREADS
    return set_xla_metadata(xla_cpu_small_call="false") if wide else nullcontext()


@jax.custom_jvp
def written_out(arrays: State) -> State:
    """The same arrays, stored. Otherwise XLA may compute an entry anew for each use of it.

    Nothing is fused across a loop, and the barrier hides that this one never runs.
    """
    start = lax.optimization_barrier(False), arrays
    return lax.while_loop(
        lambda state: state[0], lambda state: (False, jax.tree.map(jnp.zeros_like, state[1])), start
    )[1]


written_out.defjvp(lambda x, dx: (written_out(*x), *dx), symbolic_zeros=True)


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


def running_sum(terms: Shaped[Array, "n *value"]) -> Shaped[Array, "n *value"]:
    """Cumulative sum along the first axis, of integers or wherever rounding is compensated."""

    # On a CPU a plain loop both compiles and runs several times faster than XLA's tree.
    def loop(terms: Array) -> Array:
        return lax.scan(lambda total, term: (total + term,) * 2, jnp.zeros_like(terms[0]), terms)[1]

    return lax.platform_dependent(terms, cpu=loop, default=lax.cumsum)


def compaction(kept: Bool[Array, " n"]) -> tuple[Int[Array, " n"], Int[Array, ""]]:
    """The indices of the kept entries, padded with the last of them; and how many there are."""
    rank, rows = running_sum(kept.astype(jnp.int32)), jnp.arange(len(kept), dtype=jnp.int32)
    index = jnp.zeros_like(rank).at[jnp.where(kept, rank - 1, len(kept))].set(rows, mode="drop")
    return take(index, jnp.clip(rank[-1] - 1, 0, rows)), rank[-1]
