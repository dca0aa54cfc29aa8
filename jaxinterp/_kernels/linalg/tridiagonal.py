"""Tridiagonal systems, without pivoting.

Row i reads `lower[i] x[i-1] + diagonal[i] x[i] + upper[i] x[i+1] = rhs[i]`, with indices taken
cyclically: a plain system has `lower[0] = upper[-1] = 0`.
"""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Inexact

from ..._xla.arrays import as_columns, leading, side_by_side, take
from ..._xla.linearity import linear_solve
from ..._xla.operation import Operation
from ..._xla.targets import Site

Band = Inexact[Array, " n"]
Columns = Inexact[Array, "n *value"]

_WIDE = 16  # Columns.

_row = partial(lax.dynamic_index_in_dim, keepdims=False, allow_negative_indices=False)
_put = partial(lax.dynamic_update_index_in_dim, axis=0, allow_negative_indices=False)


def multiply(lower: Band, diagonal: Band, upper: Band, x: Columns) -> Columns:
    """The matrix times `x`."""
    return (
        leading(lower, x) * _previous(x) + leading(diagonal, x) * x + leading(upper, x) * _next(x)
    )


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


def _normalised(left: Array, middle: Array, right: Array, b: Array) -> tuple[Array, ...]:
    """The rows divided by their diagonal entries."""
    return left / middle, right / middle, b / leading(middle, b)


def _sweep(lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    lower, upper, rhs = _normalised(lower, diagonal, upper, rhs)
    return _thomas(leading(lower, rhs), leading(upper, rhs), rhs)


@custom_vmap
def _thomas(lower: Array, upper: Array, rhs: Array) -> Array:
    """Solve rows with a unit diagonal. The bands broadcast, so columns share one elimination.

    The loops overwrite their input row by row: on a long system, touching fresh memory for the
    results would cost more than the arithmetic. What they carry and what they read back is chosen
    so that XLA does not copy a whole array at every step; a test holds them to that.
    """
    n = len(rhs)

    def eliminate(i: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        ratios, values, ratio = state
        pivot = 1 - _row(lower, i) * ratio
        ratio = _row(ratios, i) / pivot
        value = (_row(values, i) - _row(lower, i) * _row(values, jnp.maximum(i - 1, 0))) / pivot
        return _put(ratios, ratio, i), _put(values, value, i), ratio

    def substitute(step: Array, values: Array) -> Array:
        i = n - 2 - step
        return _put(values, _row(values, i) - _row(ratios, i) * _row(values, i + 1), i)

    # Row 0 has no lower entry, so it may read itself as the row above.
    ratios, values, _ = lax.fori_loop(0, n, eliminate, (upper, rhs, jnp.zeros_like(upper[0])))
    return lax.fori_loop(0, n - 1, substitute, values)


@_thomas.def_vmap
def _thomas_batch(size: int, batched: list[bool], *system: Array) -> tuple[Array, bool]:
    """Put the batch last, so that each step works on adjacent memory."""
    lower, upper, rhs = (
        jnp.moveaxis(array, 0, -1) if mapped else array[..., None]
        for array, mapped in zip(system, batched)
    )
    lower, upper = jnp.broadcast_arrays(lower, upper)
    rhs = jnp.broadcast_to(rhs, (*rhs.shape[:-1], size))
    return jnp.moveaxis(_thomas(lower, upper, rhs), -1, 0), True


def _on_a_cpu(site: Site, lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    """LAPACK's solver would spare compiling the loops, but loading it takes longer than that.

    And a serialised executable that calls it crashes a process that has not loaded it.
    """
    wide = site.batch == 1 and rhs.size >= _WIDE * len(rhs)
    return (_factored_first if wide else _sweep)(lower, diagonal, upper, rhs)


def _factored_first(lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    """`_sweep` for many columns, where XLA compiles each step of a loop's body on its own.

    The pivots then have a small loop to themselves, and one other loop runs down and back up.
    """
    n = len(rhs)

    def eliminate(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """Divide a row by its pivot, which it then holds the reciprocal of."""
        bands, ratio = state
        entries = _row(bands, i)
        pivot = entries[1] - entries[0] * ratio
        entries = jnp.where(np.arange(3) == 1, 1, entries) / pivot
        return _put(bands, entries, i), entries[2]

    bands = side_by_side([lower, diagonal, upper])
    zero = jnp.zeros_like(bands, shape=())
    bands, _ = lax.fori_loop(0, n, eliminate, (bands, zero))

    def substitute(step: Array, values: Array) -> Array:
        down = step < n
        i = jnp.where(down, step, 2 * n - 2 - step)
        left, reciprocal, right = jnp.unstack(_row(bands, i))
        own, beside = jnp.where(down, reciprocal, 1), jnp.where(down, left, right)
        new = own * _row(values, i) - beside * _row(values, jnp.where(down, i - 1, i + 1))
        return _put(values, new, i)

    return lax.fori_loop(0, 2 * n - 1, substitute, rhs + zero)


def _reduce(lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    """Parallel cyclic reduction: each of log2(n) steps doubles the reach of every row."""
    n = len(diagonal)
    rows = jnp.arange(n, dtype=jnp.int32)

    def step(level: Array, system: tuple[Array, ...]) -> tuple[Array, ...]:
        left, right, b = system
        # A row with no neighbour this far away has a zero there, so any row can stand in.
        reach = (1 << level).astype(jnp.int32)
        above, below = jnp.maximum(rows - reach, 0), jnp.minimum(rows + reach, n - 1)
        return _normalised(
            -left * take(left, above),
            1 - left * take(right, above) - right * take(left, below),
            -right * take(right, below),
            b - leading(left, b) * take(b, above) - leading(right, b) * take(b, below),
        )

    system = _normalised(lower, diagonal + jnp.zeros_like(lower + upper), upper, rhs)
    return lax.fori_loop(0, (n - 1).bit_length(), step, system)[2]


def _by_library(site: Site, lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    """One call of cuSPARSE, which needs three rows and has a batched solver for one column only.

    A `vmap` over the right-hand side alone makes columns, so no other may stand beside it.
    """
    columns = as_columns(rhs)
    batch_of_columns = site.batch > 1 and (columns.shape[1] > 1 or not site.uniform)
    if len(rhs) < 3 or not rhs.size or site.spread or batch_of_columns:
        return _reduce(lower, diagonal, upper, rhs)
    dtype = jnp.result_type(diagonal, rhs)
    system = (array.astype(dtype) for array in (lower, diagonal, upper, columns))
    return lax.linalg.tridiagonal_solve(*system).reshape(rhs.shape)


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
    "sweep": _sweep,
    "parallel": _reduce,
    "auto": Operation(
        _reduce,
        variants={"cpu": _on_a_cpu, "cuda": _by_library},
        outline=lambda lower, diagonal, upper, rhs: leading(lower + diagonal + upper, rhs) * rhs,
    ),
}
