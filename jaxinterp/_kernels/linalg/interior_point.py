"""Minimise ‖Ax‖² while the slacks of banded inequalities stay at or above zero.

The slacks are those of the start, plus D times the way from it. Mehrotra's predictor and corrector
follow the path on which each slack times its multiplier is the same small number. Each step solves
with AᵀA + DᵀΣD, where Σ holds the multipliers over the slacks. Each lane is a problem of its own.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from ..._xla.arrays import add_all, epsilon, zero_padded
from ..._xla.lanes import in_lanes
from ..._xla.operation import Operation
from ..._xla.reductions import any_of, largest_magnitude, reduce_together
from ..._xla.varying import varying_alike
from .narrow_band import Blocks, Solve, Vector, plain_solver, solver_on_cpu, with_fewer_rows

PerRow = Float[Array, "n rows lanes"]
Flags = Bool[Array, "n rows lanes"]
PerLane = Float[Array, " lanes"]
Solver = Callable[[Blocks], Solve]

_MOST_STEPS = 100
_FIRST_GAP = 0.05  # As a share of the start's cost


class _Iterate(NamedTuple):
    x: Vector
    slacks: PerRow
    multipliers: PerRow
    active: Flags
    # The larger of the last distance to the minimum, and the `unbalanced` part.
    error: PerLane
    # How much is left of the start's failure to balance the gradient with the multipliers.
    unbalanced: PerLane
    last_gap: PerLane  # The sum of the products before the last step


class _Direction(NamedTuple):
    """A Newton step. Slacks and multipliers change by these shares of themselves."""

    x: Vector
    slacks: PerRow
    multipliers: PerRow


def minimise(
    objective: Blocks,
    inequalities: Blocks,
    start: Vector,
    slacks: PerRow,
    slacks_at_zero: PerRow,
    *,
    tolerance: float,
) -> tuple[Vector, Flags, PerLane]:
    """The minimum, its active inequalities, and an estimate of its error.

    The `slacks` of the start are positive. The start and the lightest parts of A are of size 1.
    """
    arrays = objective, inequalities, start, slacks, slacks_at_zero
    x, active, error = _minimise(*varying_alike(arrays), tolerance=tolerance)
    return x, active, error


def solve_held(objective: Blocks, inequalities: Blocks, held: Flags, rhs: Vector) -> Vector:
    """AᵀA x = rhs among the x that the `held` rows take to zero."""
    return _solve_held(*varying_alike((objective, inequalities, held, rhs)))


def times(blocks: Blocks, x: Vector) -> PerRow:
    n, _, width, _ = blocks.shape
    padded = zero_padded(x, (0, width - 1))
    return add_all(blocks[:, :, k] * padded[k : k + n, None] for k in range(width))


def _transposed(blocks: Blocks, values: PerRow) -> Vector:
    n, _, width, _ = blocks.shape
    sums = zero_padded(add_all(jnp.unstack(blocks * values[:, :, None], axis=1)), (width - 1, 0))
    return add_all(sums[width - 1 - k :][:n, k] for k in range(width))


def _with_rows(objective: Blocks, inequalities: Blocks, stiffness: PerRow) -> Blocks:
    """The rows whose normal matrix is AᵀA + DᵀΣD."""
    return jnp.concatenate([inequalities * jnp.sqrt(stiffness)[:, :, None], objective], axis=1)


def _step(
    objective: Blocks, inequalities: Blocks, solver: Solver, stiffest: Array, at: _Iterate
) -> _Iterate:
    slacks, multipliers = at.slacks, at.multipliers
    # Rows that would be too stiff to solve with give way a little, which the next step makes good.
    stiffness = jnp.minimum(multipliers / slacks, stiffest)
    solve = solver(_with_rows(objective, inequalities, stiffness))
    gradient = _transposed(objective, times(objective, at.x))
    products, count = slacks * multipliers, slacks.shape[0] * slacks.shape[1]

    def newton(aim: PerRow, _: None) -> tuple[PerRow, tuple[_Direction, Array]]:
        """The step that multiplies each product by `aim`, and the aim that would correct it."""
        pull = stiffness * slacks * (aim - 1)
        dx = solve(_transposed(inequalities, multipliers + pull) - gradient)
        in_multipliers = (pull - stiffness * times(inequalities, dx)) / multipliers
        in_slacks = aim - 1 - in_multipliers
        second_order = in_slacks * in_multipliers
        moves = jnp.broadcast_to(jnp.abs(dx)[:, None], products.shape)
        *falls, move, gap, crossed = reduce_together(
            [-in_slacks, -in_multipliers, moves, products, products * second_order],
            [lax.max, lax.max, lax.max, lax.add, lax.add],
            [0.5, 0.5, 0, 0, 0],
            (0, 1),
        )
        length = jnp.minimum(1 / jnp.maximum(*falls), 1)
        centring = (1 - length + length**2 * crossed / gap) ** 4
        # Mehrotra's rule can cycle, so a step that gained little is followed by a cautious one.
        stalled = gap > 0.8 * at.last_gap
        centring = jnp.where(stalled, jnp.maximum(centring, 0.3), centring)
        aim = (centring * gap / count)[None, None] / products
        aim -= jnp.where(stalled[None, None], 0, second_order)
        return aim, (
            _Direction(dx, in_slacks, in_multipliers),
            jnp.stack([*falls, move, gap, stalled.astype(gap.dtype)]),
        )

    both, (predicted, corrected) = lax.scan(newton, jnp.zeros_like(products), length=2)[1]
    move, gap, stalled = predicted[2:]
    error = jnp.maximum(move, at.unbalanced)
    # The share of the way to the nearest bound that the step leaves.
    margin = jnp.where(stalled > 0, 0.1, jnp.clip(error, epsilon(error) ** 0.4, 0.05))
    # Slacks and multipliers each go as far as they can, which saves a third of a long fit's steps.
    primal, dual = (jnp.minimum((1 - margin) / fall, 1) for fall in corrected[:2])
    return _Iterate(
        at.x + primal[None] * both.x[1],
        slacks * (1 + primal[None, None] * both.slacks[1]),
        multipliers * (1 + dual[None, None] * both.multipliers[1]),
        both.slacks[0] < both.multipliers[0],
        error,
        at.unbalanced * (1 - jnp.minimum(primal, dual)),
        gap,
    )


def _first_iterate(
    objective: Blocks, x: Vector, slacks: PerRow, slacks_at_zero: PerRow
) -> _Iterate:
    """On the path. Or, if zero meets the inequalities, that minimum."""
    count, squares = slacks.shape[0] * slacks.shape[1], times(objective, x) ** 2
    cost = squares.sum(axis=(0, 1)) / count
    error = 1 - (slacks_at_zero >= 0).all(axis=(0, 1)).astype(x.dtype)
    multipliers, no_gap = _FIRST_GAP * cost[None, None] / slacks, cost + np.inf
    return _Iterate(x * error[None], slacks, multipliers, slacks < 0, error, error, no_gap)


def _unless_done(at: _Iterate, stepped: _Iterate, tolerance: float) -> _Iterate:
    def choose(old: Array, new: Array) -> Array:
        return lax.select(lax.broadcast(at.error > tolerance, old.shape[:-1]), new, old)

    return jax.tree.map(choose, at, stepped)


def _stiffest(objective: Blocks) -> Float[Array, "1 1 lanes"]:
    """The largest entry of Σ: far above AᵀA, whose light parts its rounding must spare."""
    eps, heaviest = epsilon(objective), largest_magnitude(lax.collapse(objective, 0, 3)) ** 2
    return jnp.maximum(eps**-1.35, eps**-0.35 * heaviest)[None, None]


def _until_converged(
    objective: Blocks,
    inequalities: Blocks,
    *start: Array,
    tolerance: float,
    solver: Solver = plain_solver,
) -> list[Array]:
    """An accelerator's host waits for each test, which costs far less than a needless step."""
    step = partial(_step, objective, inequalities, solver, _stiffest(objective))
    _, last = lax.while_loop(
        lambda state: (state[0] < _MOST_STEPS) & any_of(state[1].error > tolerance),
        lambda state: (state[0] + 1, _unless_done(state[1], step(state[1]), tolerance)),
        (np.int32(0), _first_iterate(objective, *start)),
    )
    return [last.x, last.active, last.error]


def _minimise_on_cpu(objective: Blocks, *others: Array, tolerance: float) -> list[Array]:
    objective = with_fewer_rows(objective)
    return _until_converged(objective, *others, tolerance=tolerance, solver=solver_on_cpu)


def _solve_with_stiff_rows(
    objective: Blocks, rows: Blocks, held: Flags, rhs: Vector, solver: Solver = plain_solver
) -> Vector:
    """The method of multipliers takes out what the held rows give, and their rounding errors."""
    stiffness = held * _stiffest(objective)
    solve = solver(_with_rows(objective, rows, stiffness))

    def refine(_: Array, state: tuple[Vector, PerRow]) -> tuple[Vector, PerRow]:
        x, multipliers = state
        forces = _transposed(objective, times(objective, x)) + _transposed(rows, multipliers)
        dx = solve(rhs - forces)
        return x + dx, multipliers + stiffness * times(rows, dx)

    return lax.fori_loop(0, 3, refine, (0 * rhs, 0 * stiffness))[0]


_minimise = Operation(
    _until_converged,
    variants={"cpu": in_lanes(_minimise_on_cpu)},
    abstract_eval=lambda _, __, x, slacks, ___, tolerance: [x, slacks < 0, x[0]],
    multiple_results=True,
)
_solve_held = Operation(
    _solve_with_stiff_rows,
    variants={"cpu": in_lanes(partial(_solve_with_stiff_rows, solver=solver_on_cpu))},
    abstract_eval=lambda _, __, ___, rhs: rhs,
)
