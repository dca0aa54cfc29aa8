"""Positive definite systems with a wide but sparse band, by Cholesky's method on dense blocks."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Array, Float, Int

from ..._xla.arrays import matmul
from ..._xla.indexing import sum_at, take
from ..._xla.loops import zeros_for

Columns = Float[Array, "n columns"]

_SMALLEST_BLOCK = 256


def block_size(n: int, reach: int) -> int:
    """With blocks of this size, a band of that reach is block tridiagonal."""
    return min(max(reach, _SMALLEST_BLOCK), n)


def multiply(
    columns: Int[Array, "n width"], entries: Float[Array, "n width"], x: Columns
) -> Columns:
    """The matrix whose row i has `entries[i]` in `columns[i]`, times x."""
    return (entries[..., None] * take(x, columns)).sum(axis=1)


def solver(
    columns: Int[Array, "n width"], entries: Float[Array, "n width"], reach: int
) -> Callable[[Columns], Columns]:
    """Factor the matrix of `multiply`, with no derivative. One that is not definite gives NaN."""
    n, size = len(entries), block_size(len(entries), reach)
    count = -(-n // size)
    rows = jnp.arange(n, dtype=jnp.int32)[:, None]
    lower = jnp.where(columns <= rows, lax.stop_gradient(entries), 0)
    if count == 1:
        return _dense_solver(sum_at(rows * n + columns, lower, n * n).reshape(n, n))
    place = rows * 2 * size + jnp.clip(columns - (rows // size - 1) * size, 0, 2 * size - 1)
    blocks = sum_at(place, lower, count * size * 2 * size).reshape(count, size, 2 * size)
    padding = (jnp.arange(count * size) >= n).reshape(count, size).astype(entries.dtype)

    def factor(before: Array, given: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        block, padding = given
        left = solve_triangular(before, block[:, :size].T, lower=True).T
        rest = block[:, size:] + jnp.diag(padding) - matmul(left, left.T)
        own = lax.linalg.cholesky(rest, symmetrize_input=False)
        return own, (left, own)

    identity = jnp.eye(size, dtype=entries.dtype)
    identity += zeros_for(identity, blocks[0, 0])
    factors = lax.scan(factor, identity, (blocks, padding))[1]

    def forward(before: Array, given: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        left, own, b = given
        return (solve_triangular(own, b - matmul(left, before), lower=True),) * 2

    def backward(pushed: Array, given: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        left, own, b = given
        x = solve_triangular(own, b - pushed, lower=True, trans="T")
        return matmul(left.T, x), x

    def solve(rhs: Columns) -> Columns:
        x = jnp.pad(rhs, ((0, count * size - n), (0, 0))).reshape(count, size, rhs.shape[1])
        start = zeros_for(x[0], factors[1][0, 0])
        x = lax.scan(forward, start, (*factors, x))[1]
        x = lax.scan(backward, start, (*factors, x), reverse=True)[1]
        return lax.collapse(x, 0, 2)[:n]

    return solve


def _dense_solver(lower: Float[Array, "n n"]) -> Callable[[Columns], Columns]:
    """One block needs no loops."""
    factor = lax.linalg.cholesky(lower, symmetrize_input=False)
    return lambda rhs: cho_solve((factor, True), rhs)
