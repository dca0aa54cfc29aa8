"""The normal equations of a banded least-squares problem, solved through its QR factor.

`blocks[i]` holds rows over the unknowns from number i on, around to the first if `cyclic`. No
squared pivot is below `floor`, so a singular problem gives a huge but finite answer.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import by_parts, matmul, select
from ..._xla.indexing import take
from ..._xla.operation import Operation
from ..._xla.targets import Target
from ..._xla.widened import in_float64
from . import banded, staircase

Blocks = Float[Array, "blocks rows width"]

_DENSE_PRODUCTS = 1 << 16
# An accelerator's reduction extends a few neighbouring unknowns across half of all n, so their
# rounding errors grow as n to the power order − 1. Beyond this factor, it runs in float64.
_MOST_GROWTH = 1000


def members(blocks: Blocks, n: int, cyclic: bool) -> Int[Array, "blocks width"]:
    """The unknown that each column of each block belongs to."""
    numbers = lax.iota(jnp.int32, len(blocks))[:, None] + lax.iota(jnp.int32, blocks.shape[2])[None]
    return numbers % n if cyclic else jnp.minimum(numbers, n - 1)


def summed_by_member(
    values: Inexact[Array, "blocks width columns"], n: int, cyclic: bool
) -> Inexact[Array, "n columns"]:
    """For each unknown, the sum of its entries. Those beyond the last unknown must be zero.

    It reads its entries in one kernel, where adding them into place would take four.
    """
    count, width = values.shape[:2]
    place = lax.iota(jnp.int32, width)[None]
    block = lax.iota(jnp.int32, n)[:, None] - place
    nearest = block % n if cyclic else jnp.clip(block, 0, count - 1)
    entries = take(lax.collapse(values, 0, 2), nearest * width + place)
    return (entries if cyclic else select(block == nearest, entries, 0)).sum(axis=1)


def solve_normal(
    blocks: Blocks,
    floor: Float[Array, " n"],
    rhs: Inexact[Array, "n columns"],
    *,
    cyclic: bool,
    order: int = 0,
) -> Inexact[Array, "n columns"]:
    """(AᵀA)⁻¹ rhs. XLA factors once for all the solves with the same blocks.

    `order` is that of the highest differences that the rows take.
    """
    if not rhs.size:
        return rhs
    solve = _solve_sensitive if len(floor) ** (order - 1) > _MOST_GROWTH else _solve_normal
    if not cyclic:
        return solve(blocks, floor, rhs)
    fold = Fold(blocks, floor)
    return take(solve(fold.blocks, fold.floor, fold.ordered(rhs)), fold.place)


def inverse_blocks(
    blocks: Blocks,
    floor: Float[Array, " n"],
    factors: tuple[Blocks, Blocks] | None = None,
    *,
    cyclic: bool,
) -> Float[Array, "blocks width width"]:
    """The entries of (AᵀA)⁻¹ among the `members` of each block.

    Derivatives come only from `factors`: blocks L and R with LᵀR = AᵀA.
    """

    def as_steps(blocks: Blocks) -> Array:
        if not cyclic:
            return _as_steps(blocks, floor)
        fold = Fold(blocks, floor)
        return _as_steps(fold.blocks, fold.floor)

    start, columns = jnp.arange(len(blocks)), members(blocks, len(floor), cyclic)
    if cyclic:
        fold = Fold(blocks, floor)
        start, columns = fold.start, take(fold.place, columns)
    grams = matmul(as_steps(factors[0]).mT, as_steps(factors[1])) if factors else None
    both = staircase.covariances(as_steps(blocks), grams)
    step = start // (both.shape[1] // 2)
    within = columns - (step * (both.shape[1] // 2))[:, None]
    return both[step[:, None, None], within[:, :, None], within[:, None]]


class Fold:
    """Cyclic blocks as plain ones, twice as wide. A few unknowns in front are only padding."""

    def __init__(self, blocks: Blocks, floor: Array) -> None:
        n, middle = len(floor), blocks.shape[2] // 2
        self.reach, (self.order, place) = 2 * middle, banded.folding(n)
        self.place, self.start = place + self.reach, jnp.roll(place, -middle)
        offsets = take(self.place, members(blocks, n, True)) - self.start[:, None]
        spread = offsets[..., None] == jnp.arange(2 * self.reach + 1)[None, None]
        wide = matmul(blocks, spread.astype(blocks.dtype))
        self.blocks, self.floor = take(wide, (self.order - middle) % n), self.ordered(floor, 1)

    def ordered(self, array: Array, padding: float = 0) -> Array:
        front = jnp.full((self.reach, *array.shape[1:]), padding, array.dtype)
        return jnp.concatenate([front, take(array, self.order)])


@jax.jit
def _solve_by_substitution(blocks: Array, floor: Array, rhs: Array) -> Array:
    """RᵀR x = rhs, by a substitution with each triangle."""
    band = _qr_factor(blocks, floor)
    squares = band[:, :1] ** 2
    above = jnp.pad(band[:, 1:] * band[:, :1] / squares, ((0, 0), (0, 1))).T
    return banded.symmetric_solver(squares, above)(rhs)


@jax.jit
def _qr_factor(blocks: Array, floor: Array) -> Float[Array, "n width"]:
    """Each row of R, from its diagonal on."""
    width = blocks.shape[2]

    def absorb(open_rows: Array, block: Array) -> tuple[Array, Array]:
        r = jnp.linalg.qr(jnp.concatenate([block, open_rows]), mode="r")
        return jnp.pad(r[1:, 1:], ((0, 1), (0, 1))), r[0]

    blocks = with_floor(blocks, floor, len(floor))
    return lax.scan(absorb, jnp.zeros_like(blocks, shape=(width, width)), blocks)[1]


def with_floor(blocks: Array, floor: Array, size: int) -> Array:
    """`size` blocks. One more row in each keeps the floor, or fixes an unknown that is padding."""
    own = jnp.pad(jnp.sqrt(floor), (0, size - len(floor)), constant_values=1)[:, None, None]
    blocks = jnp.pad(blocks, ((0, size - len(blocks)), (0, 0), (0, 0)))
    return jnp.concatenate([blocks, jnp.pad(own, ((0, 0), (0, 0), (0, blocks.shape[2] - 1)))], 1)


def _solve_on_cpu(target: Target, blocks: Array, floor: Array, rhs: Array) -> Array:
    """A small R is written out in full, since LAPACK's substitutions need no compiling."""
    if target.sharded or target.batch * len(floor) ** 2 * rhs.shape[1] > _DENSE_PRODUCTS:
        return _solve_by_substitution(blocks, floor, rhs)
    band = _qr_factor(blocks, floor)
    width, place = band.shape[1], lax.iota(jnp.int32, len(band))
    row, offset = place[:, None], place[None] - place[:, None]
    entries = take(band.ravel(), row * width + jnp.clip(offset, 0, width - 1))
    r = jnp.where(offset < width, entries, 0).astype(rhs.dtype)
    halfway = lax.linalg.triangular_solve(r, rhs, left_side=True, transpose_a=True)
    return lax.linalg.triangular_solve(r, halfway, left_side=True)


def _as_steps(blocks: Array, floor: Array) -> Array:
    group = max(blocks.shape[2] - 1, 1)
    rows = with_floor(blocks, floor, group * staircase.step_count(len(floor), group))
    return staircase.sheared(rows.reshape(-1, group, *rows.shape[1:]))


def _solve_by_reduction(blocks: Array, floor: Array, rhs: Array) -> Array:
    steps = _as_steps(blocks, floor)
    columns = jnp.pad(rhs, ((0, len(steps) * steps.shape[2] // 2 - len(rhs)), (0, 0)))
    return by_parts(lambda b: staircase.solve_normal(steps, b), columns)[: len(rhs)]


_solve_normal = Operation(
    _solve_by_substitution,
    variants={"cpu": _solve_on_cpu, "accelerator": lambda _, *args: _solve_by_reduction(*args)},
    abstract_eval=lambda blocks, floor, rhs: rhs * (blocks[0, 0, 0] + floor[0]),
)
_reduce_in_float64 = in_float64(_solve_by_reduction)
_solve_sensitive = replace(
    _solve_normal,
    variants=_solve_normal.variants | {"cuda": lambda _, *args: _reduce_in_float64(*args)},
)
