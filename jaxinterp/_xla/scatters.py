"""Add very many terms into a table, and keep their digits.

In float32 each addition is rounded to the size of the running total. A CPU adds one number at a
time in either precision, so there the totals are float64. On an accelerator the additions to one
entry also wait for one another. So query i adds into copy i mod k of the table, and the k copies
are summed at the end.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int

from .targets import Target

# From the terms, a shift of each query's first row and a number of rows, to a table of that length.
Scatter = Callable[[Any, Int[Array, "*query"] | int, int], Array]

_FEWEST_QUERIES, _MOST_COPIES = 1 << 12, 1 << 12
# The copies should cost less to clear and to sum than the scatter does, and fit in a GPU's cache.
_QUERIES_FOR_AN_ENTRY, _MOST_ENTRIES = 4, 1 << 22
# For each entry of a table. With fewer, float64 totals took a fifth longer, out of the cache.
_QUERIES_OF_A_LONG_SUM = 32


def scatter_in_float64(
    scatter: Callable[[np.dtype], Array], dtype: np.dtype, queries: int, entries: int
) -> Array:
    """`scatter(dtype)` on a CPU, which sums into a table of that dtype and so many `entries`.

    A table that is large beside the number of queries stays float32: its sums are short unless
    the queries crowd, and XLA can then add in place to a gradient that a loop accumulates.
    """
    single = dtype in (np.float32, np.complex64)
    if not single or queries < max(_FEWEST_QUERIES, _QUERIES_OF_A_LONG_SUM * entries):
        return scatter(dtype)
    with jax.enable_x64(True):
        return scatter(np.promote_types(dtype, np.float64)).astype(dtype)


def scatter_into_copies(
    target: Target,
    scatter: Scatter,
    terms: Any,
    index: Array,
    shape: tuple[int, ...],
) -> Array:
    """A table of this `shape`, with a query for each entry of `index`."""
    if jnp.iscomplexobj(jax.tree.leaves(terms)[0]):
        # A GPU has no atomic addition of complex numbers, and would compare and swap in a loop.
        parts = (jax.tree.map(part, terms) for part in (jnp.real, jnp.imag))
        return lax.complex(
            *(scatter_into_copies(target, scatter, part, index, shape) for part in parts)
        )
    rows, copies = shape[0], _copies(target, index.size, shape)
    if copies == 1:
        return scatter(terms, 0, rows)
    copy = lax.iota(jnp.uint32, index.size).reshape(index.shape) & (copies - 1)
    tables = scatter(terms, rows * copy.astype(index.dtype), rows * copies)
    return lax.reduce_sum(tables.reshape(copies, *shape), (0,))


def _copies(target: Target, queries: int, shape: tuple[int, ...]) -> int:
    """A power of two."""
    if queries < _FEWEST_QUERIES or not math.prod(shape):
        return 1
    worthwhile = queries // (_QUERIES_FOR_AN_ENTRY * math.prod(shape))
    fitting = _MOST_ENTRIES // (target.batch * math.prod(shape))
    return 1 << (max(min(worthwhile, fitting, _MOST_COPIES), 1).bit_length() - 1)
