"""Tridiagonal systems, without pivoting.

Row i reads `lower[i] x[i-1] + diagonal[i] x[i] + upper[i] x[i+1] = rhs[i]`, with indices taken
cyclically: a plain system has `lower[0] = upper[-1] = 0`.
"""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Inexact

from ..._xla.arrays import leading
from ..._xla.linearity import linear_solve
from ..._xla.operation import Operation
from . import cyclic_reduction, thomas

Band = Inexact[Array, " n"]
Columns = Inexact[Array, "n *value"]


def multiply(lower: Band, diagonal: Band, upper: Band, x: Columns) -> Columns:
    """The matrix times `x`."""
    lower, diagonal, upper = (leading(band, x) for band in (lower, diagonal, upper))
    return lower * _previous(x) + diagonal * x + upper * _next(x)


def _previous(rows: Array) -> Array:
    """`jnp.roll(rows, 1, axis=0)`, which takes several times as long to trace."""
    return lax.concatenate([lax.slice_in_dim(rows, -1, None), lax.slice_in_dim(rows, 0, -1)], 0)


def _next(rows: Array) -> Array:
    return lax.concatenate([lax.slice_in_dim(rows, 1, None), lax.slice_in_dim(rows, 0, 1)], 0)


def solve(
    lower: Band,
    diagonal: Band,
    upper: Band,
    rhs: Columns,
    *,
    cyclic: bool = False,
    method: str = "auto",
) -> Columns:
    """Solve for every column of `rhs`. A derivative of any order costs one more solve."""
    plain = _METHODS[method]
    solver = partial(_with_corners, plain) if cyclic else plain
    return linear_solve(
        lambda bands, x: multiply(*bands, x),
        (lower, diagonal, upper),
        rhs,
        lambda bands, b: solver(*bands, b),
        lambda bands, b: solver(*_transposed(*bands), b),
    )


def _transposed(lower: Band, diagonal: Band, upper: Band) -> tuple[Band, Band, Band]:
    return _previous(upper), diagonal, _next(lower)


def _with_corners(
    plain: Callable[..., Array], lower: Array, diagonal: Array, upper: Array, rhs: Array
) -> Array:
    """Solve for the others in terms of the last unknown, which the last row then fixes."""
    if len(diagonal) == 1:
        return rhs / leading(lower + diagonal + upper, rhs)
    columns = rhs.reshape(len(rhs), -1)
    row = lax.iota(jnp.int32, len(rhs) - 1)
    top, bottom = row == 0, row == len(row) - 1
    coupling = jnp.where(top, lower[:-1], 0) + jnp.where(bottom, upper[:-1], 0)
    both = plain(
        jnp.where(top, 0, lower[:-1]),
        diagonal[:-1],
        jnp.where(bottom, 0, upper[:-1]),
        jnp.concatenate([columns[:-1], coupling[:, None]], axis=1),
    )
    last_row = upper[-1] * both[0] + lower[-1] * both[-1]
    last = ((columns[-1] - last_row[:-1]) / (diagonal[-1] - last_row[-1]))[None]
    return jnp.concatenate([both[:, :-1] - both[:, -1:] * last, last]).reshape(rhs.shape)


_METHODS: dict[str, Callable[..., Array]] = {
    "sweep": thomas.solve,
    "parallel": cyclic_reduction.solve,
    "auto": Operation(
        cyclic_reduction.solve,
        name="tridiagonal.solve",
        variants={"cpu": thomas.solve_on_cpu, "cuda": cyclic_reduction.solve_on_cuda},
        abstract_eval=lambda lower, diagonal, upper, b: leading(lower + diagonal + upper, b) * b,
    ),
}
