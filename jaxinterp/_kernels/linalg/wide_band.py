"""Positive definite systems with a wide but sparse band, by Cholesky's method on dense blocks."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Array, Float, Int

from ..._xla.arrays import matmul
from ..._xla.indexing import sum_at, take
from ..._xla.loops import zeros_for

Columns = Float[Array, "n columns"]
Solve = Callable[[Columns], Columns]

_SMALLEST_BLOCK = 256


def block_size(n: int, reach: int) -> int:
    """With blocks of this size, a band of that reach is block tridiagonal."""
    return min(max(reach, _SMALLEST_BLOCK), n)


def multiply(
    columns: Int[Array, "n width"], entries: Float[Array, "n width"], x: Columns
) -> Columns:
    """The matrix whose row i has `entries[i]` in `columns[i]`, times x."""
    return (entries[..., None] * take(x, columns)).sum(axis=1)


def solver(columns: Int[Array, "n width"], entries: Float[Array, "n width"], reach: int) -> Solve:
    """Factor the matrix of `multiply`, with no derivative. One that is not definite gives NaN."""
    cholesky = partial(lax.linalg.cholesky, symmetrize_input=False)
    return _factored(columns, lax.stop_gradient(entries), reach, cholesky)[0]


def differentiable_solver(
    columns: Int[Array, "n width"], entries: Float[Array, "n width"], reach: int
) -> tuple[Solve, Float[Array, ""]]:
    """Also the logarithm of the determinant."""

    def cholesky(lower: Array) -> Array:
        """JAX's derivative reads both triangles."""
        row, column = (lax.broadcasted_iota(jnp.int32, lower.shape, axis) for axis in (0, 1))
        return lax.linalg.cholesky(jnp.where(column <= row, lower, lower.T), symmetrize_input=False)

    solve, factors = _factored(columns, entries, reach, cholesky)
    size = factors.shape[-1]
    diagonals = take(factors.reshape(-1, size * size).T, (size + 1) * lax.iota(jnp.int32, size))
    return solve, 2 * jnp.log(diagonals).sum()


def _factored(
    columns: Array, entries: Array, reach: int, cholesky: Callable[[Array], Array]
) -> tuple[Solve, Float[Array, "*blocks size size"]]:
    """The solver, and the factor's blocks on the diagonal."""
    n, size = len(entries), block_size(len(entries), reach)
    count = -(-n // size)
    rows = jnp.arange(n, dtype=jnp.int32)[:, None]
    lower = jnp.where(columns <= rows, entries, 0)
    if count == 1:  # One block needs no loops.
        whole = cholesky(sum_at(rows * n + columns, lower, n * n).reshape(n, n))
        return partial(cho_solve, (whole, True)), whole
    place = rows * 2 * size + jnp.clip(columns - (rows // size - 1) * size, 0, 2 * size - 1)
    blocks = sum_at(place, lower, count * size * 2 * size).reshape(count, size, 2 * size)
    padding = (jnp.arange(count * size) >= n).reshape(count, size).astype(entries.dtype)

    def factor(before: Array, given: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        block, padding = given
        left = solve_triangular(before, block[:, :size].T, lower=True).T
        rest = block[:, size:] + jnp.diag(padding) - matmul(left, left.T)
        own = cholesky(rest)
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

    return solve, factors[1]
