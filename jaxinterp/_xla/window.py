"""Read a few consecutive rows of a table for each query.

On a CPU this is most of the cost of evaluating a spline, and most of that is spent on addresses.
Here all the rows share one address, in a batch of tables too.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Int, Shaped

from .arrays import leading, take


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def window(
    table: Shaped[Array, "rows *value"], start: Int[Array, "*query"], count: int
) -> list[Shaped[Array, "..."]]:
    """`table[start + j]` for each j below `count`. All of those must be in bounds."""
    read = custom_vmap(partial(_rows, count=count))
    read.def_vmap(partial(_in_a_batch, count))
    return read(table, start)


@window.defjvp
def _window_jvp(count: int, primals: tuple, tangents: tuple) -> tuple[list, list]:
    return window(*primals, count), _rows(tangents[0], primals[1], count)


def _rows(table: Array, start: Array, count: int) -> list[Array]:
    # A gather for each row fuses into the arithmetic that follows; one gather of all would not.
    return [take(table[j : len(table) - count + 1 + j], start) for j in range(count)]


def _in_a_batch(
    count: int, _: int, batched: list[bool], table: Array, start: Array
) -> tuple[list[Array], list[bool]]:
    def end_to_end(table: Array, start: Array) -> list[Array]:
        offsets = table.shape[1] * jnp.arange(len(table), dtype=start.dtype)
        return window(lax.collapse(table, 0, 2), start + leading(offsets, start), count)

    apart = jax.vmap(partial(_rows, count=count), [0 if mapped else None for mapped in batched])
    mesh = jax.typeof(table).sharding.mesh
    # Tables that may be spread over devices stay apart, since joining would gather them.
    if all(batched) and table.size < 2**31 and not (mesh.auto_axes or mesh.explicit_axes):
        return lax.platform_dependent(table, start, cpu=end_to_end, default=apart), [True] * count
    rows = apart(table, start) if batched[0] else window(table, start, count)
    return rows, [True] * count
