"""The normal equations of a banded least-squares problem, solved through its QR factor.

`blocks[i]` holds rows over the unknowns from number i on. No squared pivot is below `floor`, so a
singular problem gives a huge but finite answer.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts
from ..._xla.loops import zeros_for
from ..._xla.operation import Operation
from ..._xla.sites import Site
from . import banded, staircase

Blocks = Float[Array, "blocks rows width"]


def solve_normal(
    blocks: Blocks, floor: Float[Array, " n"], rhs: Inexact[Array, "n columns"]
) -> Inexact[Array, "n columns"]:
    """(AᵀA)⁻¹ rhs. XLA factors once for all the solves with the same blocks."""
    return _solve_normal(blocks, floor, rhs) if rhs.size else rhs


@jax.jit
def _by_sweeps(blocks: Array, floor: Array, rhs: Array) -> Array:
    width = blocks.shape[2]

    def absorb(open_rows: Array, block: Array) -> tuple[Array, Array]:
        r = jnp.linalg.qr(jnp.concatenate([block, open_rows]), mode="r")
        return jnp.pad(r[1:, 1:], ((0, 1), (0, 1))), r[0]

    blocks = jnp.pad(blocks, ((0, len(floor) - len(blocks)), (0, 0), (0, 0)))
    band = lax.scan(absorb, zeros_for(jnp.zeros((width, width), floor.dtype), blocks[0]), blocks)[1]
    squares = jnp.maximum(band[:, :1] ** 2, floor[:, None])
    above = jnp.pad(band[:, 1:] * band[:, :1] / squares, ((0, 0), (0, 1)))
    below = jnp.stack([jnp.roll(above[:, k], k + 1) for k in range(width)], axis=1)
    return banded.substitute(above, banded.substitute(below, rhs) / squares, reverse=True)


def _by_tree(_: Site, blocks: Array, floor: Array, rhs: Array) -> Array:
    n, width, group = len(floor), blocks.shape[2], max(blocks.shape[2] - 1, 1)
    size = group * staircase.step_count(n, group)
    # One more row for each unknown keeps the floor, and fixes those that are only padding.
    own = jnp.pad(jnp.sqrt(floor), (0, size - n), constant_values=1)[:, None, None]
    blocks = jnp.pad(blocks, ((0, size - len(blocks)), (0, 0), (0, 0)))
    rows = jnp.concatenate([blocks, jnp.pad(own, ((0, 0), (0, 0), (0, width - 1)))], axis=1)
    steps = staircase.sheared(rows.reshape(-1, group, *rows.shape[1:]))
    columns = jnp.pad(rhs, ((0, size - n), (0, 0)))
    return by_parts(lambda b: staircase.solve_normal(steps, b), columns)[:n]


_solve_normal = Operation(_by_sweeps, variants={"accelerator": _by_tree})
