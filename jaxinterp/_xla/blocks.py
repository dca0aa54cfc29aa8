"""Work through many rows a block at a time, to bound memory and to stay in a CPU's cache."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from .arrays import select
from .loops import _ENTRIES_IN_CACHE, _ENTRIES_ON_DEVICE, threaded
from .targets import Site, known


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


def scattered(
    site: Site, scatter: Callable[..., Array], size: int, cotangent: Any, *queries: Any
) -> Array:
    """`scatter(cotangent, *queries)`, `size` queries at a time, to keep their terms in cache."""
    shape = jax.tree.leaves(queries)[0].shape
    count = math.prod(shape)
    if site.spread or count < 2 * size:
        return scatter(cotangent, *queries)
    rows = jax.tree.map(lambda array: lax.collapse(array, 0, len(shape)), (cotangent, *queries))

    def block(k: Array) -> Array:
        # The last block reaches back into the one before, whose queries have been counted.
        start = jnp.minimum(k * size, count - size)
        fresh = start + jnp.arange(size) >= k * size
        cotangent, *queries = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, start, size), rows)
        return scatter(jax.tree.map(lambda part: select(fresh, part, 0), cotangent), *queries)

    block = jax.jit(block)
    zeros = jnp.zeros_like(jax.eval_shape(block, 0))
    return lax.fori_loop(0, -(-count // size), lambda k, total: total + block(k), zeros)
