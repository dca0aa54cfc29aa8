"""Tridiagonal systems in logarithmic depth, for accelerators."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from ..._xla.arrays import as_columns, leading
from ..._xla.indexing import take
from ..._xla.targets import Target
from .thomas import unit_diagonal


def solve(lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    """Parallel cyclic reduction: each of log2(n) steps doubles the reach of every row."""
    n = len(diagonal)
    rows = jnp.arange(n, dtype=jnp.int32)

    def step(level: Array, system: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        left, right, b = system
        # A row with no neighbour this far away has a zero there, so any row can stand in.
        reach = (1 << level).astype(jnp.int32)
        above, below = jnp.maximum(rows - reach, 0), jnp.minimum(rows + reach, n - 1)
        return unit_diagonal(
            -left * take(left, above),
            1 - left * take(right, above) - right * take(left, below),
            -right * take(right, below),
            b - leading(left, b) * take(b, above) - leading(right, b) * take(b, below),
        )

    system = unit_diagonal(lower, diagonal + jnp.zeros_like(lower + upper), upper, rhs)
    return lax.fori_loop(0, (n - 1).bit_length(), step, system)[2]


def solve_on_cuda(target: Target, lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    """One call of cuSPARSE, which needs three rows and has a batched solver for one column only.

    A `vmap` over the right-hand side alone makes columns, so no other may stand beside it.
    """
    columns = as_columns(rhs)
    batch_of_columns = target.batch > 1 and (columns.shape[1] > 1 or not target.uniform)
    if len(rhs) < 3 or not rhs.size or target.sharded or batch_of_columns:
        return solve(lower, diagonal, upper, rhs)
    dtype = jnp.result_type(diagonal, rhs)
    system = (array.astype(dtype) for array in (lower, diagonal, upper, columns))
    return lax.linalg.tridiagonal_solve(*system).reshape(rhs.shape)
