"""Sums of data over bins, in one pass and in little memory."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Inexact, Int

from .indexing import sum_at
from .operation import Operation
from .targets import Site

# For each row of data, its bin and what it adds there.
Binned = tuple[Int[Array, " m"], Inexact[Array, "m *terms"]]

# Each block of data is summed on its own: float32 sums stay short, and a CPU keeps it in cache.
_ROWS, _TERMS = 1 << 14, 1 << 18


def binned_sums(
    terms: Callable[..., Binned], option: Hashable, bins: int, shared: Any, *data: Array
) -> Inexact[Array, "bins *terms"]:
    """For each bin, the sum of `terms(option, shared, *data)`, which treats each row alone."""
    return _sums(shared, *data, terms=terms, option=option, bins=bins)


def _side_by_side(shared: Any, *data: Array, terms: Callable, option: Any, bins: int) -> Array:
    (index, values), size = terms(option, shared, *data), max(_ROWS, 4 * bins)
    blocks, block = -(-len(index) // size), jnp.arange(len(index), dtype=jnp.int32) // size
    sums = sum_at(index + bins * block, values, blocks * bins)
    return sums.reshape(blocks, bins, *sums.shape[1:]).sum(axis=0)


def _block_by_block(
    _: Site, shared: Any, *data: Array, terms: Callable, option: Any, bins: int
) -> Array:
    count = len(data[0])
    width = math.prod(jax.eval_shape(lambda: terms(option, shared, *data))[1].shape[1:])
    size = min(max(min(_ROWS, _TERMS // max(width, 1)), 4 * bins), count)

    if size == count:
        index, values = terms(option, shared, *data)
        return sum_at(index, values, bins)

    @jax.jit
    def of_block(k: Array) -> Array:
        start = jnp.minimum(k * size, count - size)
        rows = (lax.dynamic_slice_in_dim(array, start, size) for array in data)
        index, values = terms(option, shared, *rows)
        # The last block reaches back into the one before. Those rows go to a spare bin.
        index = jnp.where(start + jnp.arange(size) >= k * size, index, bins)
        return sum_at(index, values, bins + 1)[:bins]

    step = jax.checkpoint(lambda total, k: (total + of_block(k), None))
    zeros = jnp.zeros_like(jax.eval_shape(of_block, np.int32(0)))
    return lax.scan(step, zeros, jnp.arange(-(-count // size), dtype=jnp.int32))[0]


_sums = Operation(_side_by_side, variants={"cpu": _block_by_block}, by_variant=True)
