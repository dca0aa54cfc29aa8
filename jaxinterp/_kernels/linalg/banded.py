"""Banded systems. Row i of a band of reach p holds columns i − p to i + p.

A CPU sweeps through the rows, without pivoting. An accelerator reduces them as a staircase.
"""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import as_columns, by_parts, take, weighted_sum
from ..._xla.loops import zeros_for
from ..._xla.operation import Operation
from ..._xla.sites import Site
from . import staircase

Columns = Inexact[Array, "n *value"]


def multiply(
    columns: Sequence[Int[Array, " n"]], entries: Sequence[Float[Array, " n"]], x: Columns
) -> Columns:
    """The matrix whose row i has `entries[j][i]` in column `columns[j][i]`, times `x`."""
    return weighted_sum([take(x, column) for column in columns], entries)


def folding(n: int) -> tuple[Int[Array, " n"], Int[Array, " n"]]:
    """The order 0, n−1, 1, n−2, …, which folds a cyclic band into a plain one; and its inverse."""
    rows = jnp.arange(n, dtype=jnp.int32)
    order = jnp.where(rows % 2, n - 1 - rows // 2, rows // 2)
    return order, jnp.minimum(2 * rows, 2 * (n - 1 - rows) + 1)


def solve(
    columns: Sequence[Int[Array, " n"]],
    entries: Sequence[Float[Array, " n"]],
    rhs: Columns,
    reach: int,
    inner: int,
) -> Columns:
    """Solve with the matrix of `multiply`. A derivative of any order costs one more solve.

    Apart from the first and last `2 * reach` rows, the band reaches only as far as `inner`.
    """
    rows, offsets = jnp.arange(len(rhs), dtype=jnp.int32), range(-reach, reach + 1)
    band = jnp.stack(
        [
            sum(jnp.where(c == rows + k, e, 0) for c, e in zip(columns, lax.stop_gradient(entries)))
            for k in offsets
        ],
        axis=1,
    )

    def transposed(_: object, b: Array) -> Array:
        flipped = jnp.stack([jnp.roll(band[:, reach - k], -k) for k in offsets], axis=1)
        return _solve(flipped, b, inner=inner)

    return lax.custom_linear_solve(
        partial(multiply, columns, entries),
        rhs,
        solve=lambda _, b: _solve(band, b, inner=inner),
        transpose_solve=transposed,
    )


def solve_cyclic(entries: Sequence[Float[Array, " n"]], rhs: Columns) -> Columns:
    """Solve rows that hold columns i − p to i + p, taken cyclically. n must exceed 2p + 1."""
    reach, band = len(entries) // 2, lax.stop_gradient(entries)
    offsets = range(-reach, reach + 1)
    flipped = [jnp.roll(band[reach - k], -k) for k in offsets]
    return lax.custom_linear_solve(
        lambda x: weighted_sum([jnp.roll(x, -k, axis=0) for k in offsets], entries),
        rhs,
        solve=lambda _, b: _with_border(jnp.stack(band, axis=1), b),
        transpose_solve=lambda _, b: _with_border(jnp.stack(flipped, axis=1), b),
    )


def _with_border(band: Array, rhs: Array) -> Array:
    """Solve for the others in terms of the last p unknowns, which the last p rows then fix."""
    n, reach = len(band), band.shape[1] // 2
    inner, b = n - reach, as_columns(rhs)
    columns = (jnp.arange(n)[:, None] + jnp.arange(-reach, reach + 1)[None]) % n
    border = jnp.stack([(band * (columns == inner + j)).sum(axis=1) for j in range(reach)], axis=1)
    plain, both = jnp.where(columns < inner, band, 0), jnp.concatenate([b, border], axis=1)
    x = _solve(plain[:inner], both[:inner], inner=reach)
    near = take(x, jnp.minimum(columns[inner:], inner - 1))
    rest = both[inner:] - (plain[inner:, :, None] * near).sum(axis=1)
    last = jnp.linalg.solve(rest[:, -reach:], rest[:, :-reach])
    others = x[:, :-reach] - (x[:, -reach:, None] * last[None]).sum(axis=1)
    return jnp.concatenate([others, last]).reshape(rhs.shape)


@partial(jax.jit, static_argnames="inner")
def _sweep(band: Array, rhs: Array, inner: int) -> Array:
    n, reach = len(band), band.shape[1] // 2
    # XLA compiles a loop into one kernel only if its body is very small, and otherwise runs it
    # many times slower. So a long system does its narrow middle in a loop of its own.
    runs = [(n, reach)]
    if inner < reach and n > 100 * reach:
        runs = [(2 * reach, reach), (n - 2 * reach, inner), (n, reach)]

    ratios = [zeros_for(jnp.zeros((reach, reach), band.dtype), band[0])]
    values = [zeros_for(jnp.zeros((reach, *rhs.shape[1:]), rhs.dtype), band[0], rhs[0])]
    start = 0
    for stop, p in runs:
        rows = band[start:stop, reach - p : reach + p + 1], rhs[start:stop]
        done = lax.scan(_eliminate, (ratios[-1][-p:, :p], values[-1][-p:]), rows)[1]
        ratios.append(jnp.pad(done[0], ((0, 0), (0, reach - p))))
        values.append(done[1])
        start = stop
    return substitute(jnp.concatenate(ratios[1:]), jnp.concatenate(values[1:]), reverse=True)


def _eliminate(above: tuple[Array, Array], given: tuple[Array, Array]) -> tuple[tuple, tuple]:
    """Clear one row left of its diagonal with the finished rows above, and make the diagonal 1."""
    (ratios, values), (row, b), reach = above, given, len(above[0])
    for j in range(reach):
        b -= row[j] * values[j]
        row -= row[j] * jnp.pad(ratios[j], (j + 1, reach - j))
    done = row[reach + 1 :] / row[reach], b / row[reach]
    return (_pushed(ratios, done[0]), _pushed(values, done[1])), done


def substitute(factors: Float[Array, "n reach"], rhs: Columns, *, reverse: bool = False) -> Columns:
    """x[i] = rhs[i] − Σ factors[i, k] x[i − 1 − k]; or with x[i + 1 + k] in `reverse`."""
    reach = factors.shape[1]

    def step(recent: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        x = row[1]
        for k in range(reach):
            x -= row[0][k] * recent[reach - 1 - k]
        return _pushed(recent, x), x

    start = zeros_for(jnp.zeros((reach, *rhs.shape[1:]), rhs.dtype), factors[0], rhs[0])
    return lax.scan(step, start, (factors, rhs), reverse=reverse)[1]


def _pushed(window: Array, newest: Array) -> Array:
    return jnp.concatenate([window[1:], newest[None]])


def _by_reduction(_: Site, band: Array, rhs: Array, inner: int) -> Array:
    n, reach = len(band), band.shape[1] // 2
    if not rhs.size:
        return rhs
    spare = 2 * reach * staircase.step_count(n, 2 * reach) - n
    unit = jnp.broadcast_to(jnp.arange(2 * reach + 1) == reach, (spare, 2 * reach + 1))
    rows = jnp.concatenate([band, unit.astype(band.dtype)])
    steps = staircase.sheared(rows.reshape(-1, 2 * reach, 1, 2 * reach + 1))
    columns = jnp.pad(rhs.reshape(n, -1), ((0, spare), (0, 0)))
    x = by_parts(lambda b: staircase.solve_square(steps, b, reach), columns)
    return x[:n].reshape(rhs.shape)


_solve = Operation(_sweep, variants={"accelerator": _by_reduction})
