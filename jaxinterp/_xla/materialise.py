"""Make XLA store an array, where it would compute each entry anew for each use."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array

from .operation import Operation
from .targets import Site, is_small

State = TypeVar("State")


def written_out(arrays: State) -> State:
    """The same arrays, stored."""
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
