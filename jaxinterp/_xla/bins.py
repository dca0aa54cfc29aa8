"""Sums of data over bins, in one pass and in little memory."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Inexact, Int

from .blocks import sum_in_blocks
from .indexing import sum_at
from .operation import Operation
from .targets import Target

# For each row of data, its bin and what it adds there.
Binned = tuple[Int[Array, " m"], Inexact[Array, "m *terms"]]


Terms = Callable[..., Binned]

# Each block of data is summed on its own: float32 sums stay short, and a CPU keeps it in cache.
_ROWS, _TERMS = 1 << 14, 1 << 18


def binned_sums(
    terms: Terms, option: Hashable, bins: int, shared: Any, *data: Array
) -> Inexact[Array, "bins *terms"]:
    """For each bin, the sum of `terms(option, shared, *data)`, which treats each row alone."""
    return _sums(shared, *data, terms=terms, option=option, bins=bins)


def _sum_into_bins(shared: Any, *data: Array, terms: Terms, option: Hashable, bins: int) -> Array:
    """The rows are dealt out among sets of bins, which are added up at the end."""
    index, values = terms(option, shared, *data)
    size = max(_ROWS, 4 * bins)
    blocks = max(-(-len(index) // size), 1)
    block = jnp.arange(len(index), dtype=jnp.int32) % blocks
    sums = sum_at(index + bins * block, values, blocks * bins)
    return sums.reshape(blocks, bins, *sums.shape[1:]).sum(axis=0)


def _sum_into_bins_on_cpu(
    _: Target, shared: Any, *data: Array, terms: Terms, option: Hashable, bins: int
) -> Array:
    count = len(data[0])
    width = math.prod(jax.eval_shape(lambda: terms(option, shared, *data))[1].shape[1:])
    size = min(max(min(_ROWS, _TERMS // max(width, 1)), 4 * bins), count)

    if size == count:
        index, values = terms(option, shared, *data)
        return sum_at(index, values, bins)

    def of_block(fresh: Array, block: tuple[Array, ...]) -> Array:
        index, values = terms(option, shared, *block)
        spare_bin = bins
        return sum_at(jnp.where(fresh, index, spare_bin), values, bins + 1)[:bins]

    return sum_in_blocks(of_block, size, data)


_sums = Operation(
    _sum_into_bins, variants={"cpu": _sum_into_bins_on_cpu}, differentiate_variant=True
)
