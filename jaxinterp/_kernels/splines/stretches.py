"""The least cost of a stretch of data for a smoothing spline, and how two stretches join.

The state at a point is the spline's value v and slope s. Seen from its near end, a stretch has a
least cost that is quadratic in the state there; and straying from the best state at its far end
costs a further quadratic. Joining is associative, so all the costs can be found in log depth.
Every quadratic is a sum of squares, whose weights are updated without cancellation.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from ..._xla.arrays import quotient


class Cost(NamedTuple):
    """a |v − lag·s − mean|² + b |s|² − 2 Re(s̄ · pull), up to a constant."""

    a: Array
    lag: Array
    mean: Array
    b: Array
    pull: Array


class Affine(NamedTuple):
    """The function v·`v` + s·`s` + `constant` of the near state."""

    v: Array
    s: Array
    constant: Array

    def plus(self, factor: Array, other: "Affine") -> "Affine":
        return Affine(*(own + factor * theirs for own, theirs in zip(self, other)))

    def scaled(self, factor: Array) -> "Affine":
        return Affine(*(factor * own for own in self))

    def less(self, constant: Array) -> "Affine":
        return self._replace(constant=self.constant - constant)


class Stretch(NamedTuple):
    """A far state off by (δv, δs) costs |δs|² / `turn` + |δv + `arm`·δs|² / `sag` more."""

    cost: Cost
    value: Affine
    slope: Affine
    turn: Array
    arm: Array
    sag: Array


def share(part: Array, whole: Array) -> Array:
    """part / whole, and 0 for a whole of 0."""
    return quotient(part, jnp.where(whole > 0, whole, 1))


def with_square(cost: Cost, weight: Array, miss: Affine) -> Cost:
    """The cost plus weight · |miss|²."""
    a = cost.a + weight * miss.v**2
    tilt, offset = miss.s + miss.v * cost.lag, miss.constant + miss.v * cost.mean
    taken, left = share(weight * miss.v, a), weight * jnp.where(a > 0, share(cost.a, a), 1)
    return Cost(
        a,
        cost.lag - taken * tilt,
        cost.mean - taken * offset,
        cost.b + left * tilt**2,
        cost.pull - left * tilt * offset,
    )


def one_gap(h: Array, y: Array, w: Array, q: Array) -> Stretch:
    """Back over a gap h, to the datum y of weight w."""
    zero, nothing = jnp.zeros_like(h * q * w), jnp.zeros_like(y * q)
    h, one = h + zero, zero + 1
    value, slope = Affine(one, -h, nothing), Affine(zero, one, nothing)
    no_cost = Cost(zero, zero, nothing, zero, nothing)
    bare = Stretch(no_cost, value, slope, turn=q * h, arm=h / 2, sag=q * h**3 / 12)
    return _with_value(bare, w, zero, y)


def _with_value(near: Stretch, weight: Array, lag: Array, mean: Array) -> Stretch:
    """Add weight · |v − lag·s − mean|² in the far state."""
    miss, lever = near.value.plus(-lag, near.slope).less(mean), near.arm + lag
    sag_kept = 1 / (1 + weight * near.sag)
    turn_kept = 1 / (1 + weight * sag_kept * lever**2 * near.turn)
    felt = weight * sag_kept * turn_kept
    slope = near.slope.plus(felt * lever * near.turn, miss)
    return Stretch(
        with_square(near.cost, felt, miss),
        miss.scaled(sag_kept * turn_kept).plus(lag, slope).less(-mean),
        slope,
        near.turn * turn_kept,
        sag_kept * lever - lag,
        near.sag * sag_kept,
    )


def _with_slope(near: Stretch, weight: Array, mean: Array) -> Stretch:
    """Add weight · |s − mean|² in the far state."""
    miss, kept = near.slope.less(mean), 1 / (1 + weight * near.turn)
    return near._replace(
        cost=with_square(near.cost, weight * kept, miss),
        value=near.value.plus(near.arm * (weight * near.turn * kept), miss),
        slope=near.slope.scaled(kept).less(-mean * (weight * near.turn * kept)),
        turn=near.turn * kept,
    )


def joined(far: Stretch, near: Stretch) -> Stretch:
    """The stretch that goes on from the far end of `near` through `far`."""
    a, lag, mean, b, pull = far.cost
    near = _with_slope(_with_value(near, a, lag, mean), b, share(pull, b))
    value, slope = (
        near.value.scaled(f.v).plus(f.s, near.slope).less(-f.constant)
        for f in (far.value, far.slope)
    )
    turn, arm, sag = far.turn, far.arm, far.sag
    for give, dv, ds in ((near.turn, -near.arm, 1), (near.sag, 1, 0)):
        moved_v, moved_s = (f.v * dv + f.s * ds for f in (far.value, far.slope))
        total, tilt = turn + give * moved_s**2, moved_v + arm * moved_s
        sag += give * jnp.where(total > 0, share(turn, total), 1) * tilt**2
        turn, arm = total, arm - share(give * moved_s, total) * tilt
    return Stretch(near.cost, value, slope, turn, arm, sag)
