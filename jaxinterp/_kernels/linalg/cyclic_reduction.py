"""Tridiagonal systems in logarithmic depth, by odd-even cyclic reduction.

This is Gaussian elimination in another order, so it is as stable as the sweep. A GPU runs it too:
cuSPARSE takes the columns of a system eight at a time, which makes a table's fit a thousand times
slower, and it exchanges rows where a CPU would refuse the system.
"""

from jax import lax
from jaxtyping import Array

from ..._xla.arrays import leading, stack, zero_padded
from ..._xla.hiding import hidden
from ..._xla.targets import Target
from .thomas import unit_diagonal

# The lower band, the upper band and the right-hand side, of rows whose diagonal entry is 1.
Rows = tuple[Array, ...]


def solve(lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    return _solve(unit_diagonal(lower, diagonal, upper, rhs))


def solve_on_cuda(_: Target, *system: Array) -> Array:
    """An index that is later chosen from the solution would lie behind the barriers."""
    return hidden(solve(*system))


def _solve(rows: Rows) -> Array:
    """Eliminate the even unknowns, solve for the odd ones, and substitute back."""
    n = len(rows[0])
    if n == 1:
        return rows[2]
    # A row of zeros at the end gives the last odd row a neighbour below.
    even = tuple(zero_padded(lax.slice_in_dim(array, 0, n, 2), (0, 1 - n % 2)) for array in rows)
    odd = tuple(lax.slice_in_dim(array, 1, n, 2) for array in rows)
    above, below = tuple(array[:-1] for array in even), tuple(array[1:] for array in even)
    at_odd = _solve(_without_neighbours(odd, above, below))

    lower, upper, b = even
    before, after = zero_padded(at_odd, (1, 0)), zero_padded(at_odd, (0, 1))
    at_even = b - leading(lower, b) * before - leading(upper, b) * after
    interleaved = lax.collapse(stack([at_even, after], axis=1), 0, 2)[:n]
    return lax.optimization_barrier(interleaved)


def _without_neighbours(rows: Rows, above: Rows, below: Rows) -> Rows:
    """Subtract from each row the multiples of its neighbours that remove their unknowns.

    Each level is stored. XLA could otherwise compute it again for each of its uses.
    """
    lower, upper, b = rows
    reduced = unit_diagonal(
        -lower * above[0],
        1 - lower * above[1] - upper * below[0],
        -upper * below[1],
        b - leading(lower, b) * above[2] - leading(upper, b) * below[2],
    )
    return lax.optimization_barrier(reduced)
