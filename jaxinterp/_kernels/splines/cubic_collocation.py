"""The B-spline coefficients of a cubic through points, from a tridiagonal system.

At a knot only three cubic B-splines are not zero. Row k belongs to the knots t₀ … t₄ of B-spline k,
and holds at the middle one. Beside each end is one other row, for that end's condition. The matrix
is totally positive, so elimination needs no pivoting.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import quotient, select, stack, unstack, zero_padded
from ..._xla.indexing import only_in_row
from .bspline import Knots

Band = Float[Array, " rows"]
Bands = tuple[Band, Band, Band]


def suits(points: int, orders: tuple[tuple[int, ...], ...] = ()) -> bool:
    """Whether the ends are so far apart, and their conditions so simple, as these rows need."""
    return points >= 5 and all(end in ((), (1,), (2,)) for end in orders)


class _Place(NamedTuple):
    """How far a point is across each of three spans of knots, and how far from its other end."""

    middle: Band  # From t₁ to t₃.
    middle_rest: Band
    left: Band  # From t₀ to t₃.
    left_rest: Band
    right: Band  # From t₁ to t₄.
    right_rest: Band


def _place(knots: Knots, points: Band) -> _Place:
    t = [lax.slice_in_dim(knots, j, j + len(points)) for j in range(5)]
    spans = [(t[1], t[3]), (t[0], t[3]), (t[1], t[4])]
    parts = stack([part for a, b in spans for part in (points - a, b - points)], axis=0)
    wholes = stack([b - a for a, b in spans for _ in range(2)], axis=0)
    return _Place(*unstack(quotient(parts, jnp.where(wholes == 0, 1, wholes)), axis=0))


def _at_knots(p: _Place) -> Bands:
    own = p.middle_rest * p.left + p.middle * p.right_rest
    return p.middle_rest * p.left_rest, own, p.middle * p.right


def periodic(knots: Knots) -> Bands:
    """The cyclic rows for the points of one period. Row i has B-spline i + 1 in the middle."""
    return _at_knots(_place(knots[1:], knots[3:-4]))


def with_ends(
    knots: Knots,
    x: Float[Array, " n"],
    y: Inexact[Array, "n *value"],
    orders: tuple[tuple[int, ...], tuple[int, ...]],
    values: list[list[Array]],
) -> tuple[Bands, Inexact[Array, "rows *value"]]:
    """The rows and their right-hand side."""
    count = len(knots) - 4
    row = lax.iota(jnp.int32, count)
    points = jnp.where(row == 1, x[1], jnp.where(row == count - 2, x[-2], knots[2:-2]))
    p = _place(knots, points)
    # A given derivative takes the row beside its end, and moves the other points inward.
    bands, rhs = _at_knots(p), zero_padded(y, (len(orders[0]), len(orders[1])))

    for side, order in enumerate(orders):
        if side == 0:
            end, beside, (outer, near, inner) = 0, 1, (0, 1, 2)
            across, rest, share, share_rest = p.middle, p.middle_rest, p.right, p.right_rest
        else:
            end, beside, (outer, near, inner) = count - 1, count - 2, (-1, -2, -3)
            across, rest, share, share_rest = p.middle_rest, p.middle, p.left_rest, p.left
        # The factors of the outer, the row's own and the inner coefficient.
        factors: Sequence[Array | float]
        if order == ():
            # The point is no knot, so it meets a fourth B-spline. The next row takes that out.
            factors = rest**3, 3 * rest * across * share_rest, 3 * rest * across * share
            rhs -= only_in_row(across[near] ** 3 * y[inner], beside, count)
        else:
            gap, value = x[near] - x[outer], values[side][0]
            factors = (-1.0, 1.0, 0.0) if order == (1,) else (1.0, -1 - share, share)
            wanted = value * gap / 3 if order == (1,) else value * gap * gap / 6
            rhs = select(row != beside, rhs, jnp.broadcast_to(wanted, rhs.shape))
            rhs += only_in_row(y[outer], end, count)
        before, middle, after = factors[::-1] if side else factors
        bands = (
            jnp.where(row == beside, before, bands[0]),
            jnp.where(row == end, 1, jnp.where(row == beside, middle, bands[1])),
            jnp.where(row == beside, after, bands[2]),
        )
    return bands, rhs
