"""Rules that choose the slopes of a piecewise cubic from its chords.

Every rule takes the widths `h` and slopes `d` of the chords, and the `count` of points in use,
which may be traced. Entries past the count are padding: finite, and without effect.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import added_at, epsilon, leading, quotient, select, take, zero_padded
from ..._xla.linearity import linear_in
from ..linalg import tridiagonal

Widths = Float[Array, " n-1"]
Secants = Inexact[Array, "n-1 *value"]
Slopes = Inexact[Array, "n *value"]
Count = Array | int


class End(NamedTuple):
    """The two chords nearest an end, the outer first. A single chord counts as both."""

    h0: Array
    h1: Array
    d0: Array
    d1: Array


def _ends(h: Array, d: Array, count: Count) -> tuple[End, End]:
    def end(outer: Count, inner: Count) -> End:
        return End(take(h, outer), take(h, inner), take(d, outer), take(d, inner))

    last = jnp.maximum(count - 2, 0) if isinstance(count, Array) else count - 2
    step = 1 * (last > 0)
    return end(0, step), end(last, last - step)


def _with_ends(interior: Array, first: Array | float, last: Array | float, count: Count) -> Array:
    """An entry for each point, from those for the interior points and the two ends."""
    rows = zero_padded(interior, (1, 1))
    index = jnp.arange(len(rows))
    for where, value in ((index == 0, first), (index >= count - 1, last)):
        rows = select(~where, rows, jnp.broadcast_to(jnp.asarray(value, rows.dtype), rows.shape))
    return rows


def pchip(h: Widths, d: Secants, count: Count) -> Slopes:
    """Fritsch and Butland's weighted harmonic mean of the chords, zero at each turn."""

    def at_end(end: End) -> Array:
        slope = end.d0 + (end.d0 - end.d1) * quotient(end.h0, end.h0 + end.h1)
        overshoots = jnp.abs(slope) > 3 * jnp.abs(end.d0)
        turns_back = jnp.sign(slope) != jnp.sign(end.d0)
        return jnp.where(turns_back, 0, jnp.where(overshoots, 3 * end.d0, slope))

    before, after = d[:-1], d[1:]
    weight = leading(quotient(h[:-1] + 2 * h[1:], 3 * (h[:-1] + h[1:])), d)
    monotone = jnp.sign(before) * jnp.sign(after) > 0
    blend = jnp.where(monotone, weight * after + (1 - weight) * before, 1)
    interior = jnp.where(monotone, before * quotient(after, blend), 0)
    low, high = _ends(h, d, count)
    return _with_ends(interior, at_end(low), at_end(high), count)


def akima(h: Widths, d: Secants, count: Count, *, modified: bool) -> Slopes:
    """Each chord beside a point is weighted by how much the chords on the other side differ."""
    low, high = _ends(h, d, count)
    # Two more chords at each end continue the trend of the last two.
    index = leading(jnp.arange(-2, len(d) + 2), d)
    beyond = jnp.minimum(index - (count - 2), 2).astype(h.dtype)
    m = zero_padded(d, (2, 2))
    m = jnp.where(index < 0, low.d0[None] + index.astype(h.dtype) * (low.d1 - low.d0)[None], m)
    m = jnp.where(beyond > 0, high.d0[None] + beyond * (high.d0 - high.d1)[None], m)

    change = jnp.abs(jnp.diff(m, axis=0))
    if modified:
        change += jnp.abs(m[1:] + m[:-1]) / 2
    before, after, total = m[1:-2], m[2:-1], change[:-2] + change[2:]
    # Weights that are only rounding errors, as where two straight lines meet, count as equal.
    eps = epsilon(h)
    noise = max(1e-9, 100 * eps) * jnp.abs(after - before) + 4 * eps * jnp.abs(after + before)
    decided = total > noise
    share = jnp.where(decided, quotient(change[:-2], jnp.where(decided, total, 1)), 0.5)
    return before + share * (after - before)


def around_a_period(rule: Callable[..., Slopes], h: Widths, d: Secants, count: Count) -> Slopes:
    """A local `rule`, given two more chords at each end from the other end."""
    around = jnp.arange(-2, len(h) + 2) % jnp.maximum(count - 1, 1)
    return rule(take(h, around), take(d, around), len(around) + 1)[2:-2]


def cubic(
    h: Widths,
    d: Secants,
    count: Count,
    orders: tuple[int | None, int | None],
    values: tuple[Array, Array],
) -> Slopes:
    """Slopes that make the second derivative continuous.

    At each end, the derivative of order 1 or 2 is the given value; `None` means not-a-knot.
    """
    ends = _ends(h, d, count)

    def end_row(side: int) -> tuple[Array, ...]:
        """The factors of the end's slope and of its neighbour's, and the right-hand side."""
        (h0, h1, d0, d1), value, one = ends[side], values[side], jnp.ones_like(h[0])
        if orders[side] == 1:
            return one, 0 * one, value
        if orders[side] == 2:
            return 2 * one, one, 3 * d0 + (side - 0.5) * h0 * value
        near, far = quotient(h0, h0 + h1), quotient(h1, h0 + h1)
        row = far, one, (2 + near) * far * d0 + near**2 * d1
        few = count <= (4 if orders == (None, None) else 2)
        if few is False:
            return row
        slope = _polynomial_slope(ends[side], ends[1 - side], count)
        return tuple(jnp.where(few, *p) for p in zip((one, 0 * one, slope), row))

    low, high = end_row(0), end_row(1)
    rhs = _with_ends(_continuity(h, d[:-1], d[1:]), low[2], high[2], count)
    return tridiagonal.solve(*_bands(h, count, low[:2], high[:2]), rhs)


def with_better_ends(
    slopes: Slopes, x: Array, y: Array, unit: Array, count: Count, free: tuple[bool, bool]
) -> Slopes:
    """A not-a-knot row divides by the second gap. If the third is longer, divide by that instead.

    At a `free` end the first two pieces are one cubic, with the third piece's second derivative.
    """
    inward = np.arange(4)
    points = jnp.clip(jnp.stack([inward, count - 1 - inward], axis=1), 0, len(x) - 1)
    rises, gaps = jnp.diff(take(y, points), axis=0), jnp.diff(take(x, points), axis=0) * (1 / unit)
    gaps = leading(jnp.where(gaps == 0, np.array([[1, -1]]), gaps), rises)
    (h0, h1, h2), (d0, d1, d2), (s0, _, s2, s3) = gaps, quotient(rises, gaps), take(slopes, points)
    second = quotient(d1 - d0, h0 + h1)
    third = quotient(quotient(3 * d2 - 2 * s2 - s3, h2) - second, h0 + 2 * h1)
    better = d0 - h0 * (second - third * (h0 + h1))
    wanted = leading(np.array(free) & (count > 2 + sum(free)), h1) & (jnp.abs(h1) < jnp.abs(h2))
    return added_at(slopes, points[0], jnp.where(wanted, better - s0, 0))


def _polynomial_slope(end: End, other: End, count: Count) -> Array:
    """At an end, of the polynomial through four points or fewer."""
    second, from_other = (quotient(e.d1 - e.d0, e.h0 + e.h1) for e in (end, other))
    third = jnp.where(count == 4, -quotient(from_other + second, end.h0 + end.h1 + other.h0), 0)
    return end.d0 - end.h0 * (second - third * (end.h0 + end.h1))


def periodic_cubic(h: Widths, d: Secants, count: Count) -> Slopes:
    """As `cubic`, with the first two derivatives equal at both ends.

    The result is the spline with zero end slopes plus a multiple of the one with unit end slopes
    and no data. Unlike a cyclic solve, this lets the last point lie anywhere in the arrays.
    """
    return linear_in(lambda d: _periodic_cubic(h, d, count), d)


def _periodic_cubic(h: Widths, d: Secants, count: Count) -> Slopes:
    """Both splines are columns of one solve, which hides that the second does not depend on `d`."""
    shape = len(h) + 1, *d.shape[1:]
    d = d.reshape(len(h), -1)
    rhs = _with_ends(_continuity(h, d[:-1], d[1:]), 0.0, 0.0, count)
    unit_rhs = _with_ends(jnp.zeros_like(h[1:, None]), 1.0, 1.0, count)
    bands = _bands(h, count, (1.0, 0.0), (1.0, 0.0))
    both = tridiagonal.solve(*bands, jnp.concatenate([rhs, unit_rhs], axis=1))
    low, high = _ends(h, d, count)
    beside = high.h0 * both[1] + low.h0 * take(both, jnp.maximum(count - 2, 0))
    wanted = 3 * (high.h0 * low.d0 + low.h0 * high.d0)
    end_slope = quotient(wanted - beside[:-1], 2 * (low.h0 + high.h0) + beside[-1])
    return (both[:, :-1] + both[:, -1:] * end_slope[None]).reshape(shape)


def _bands(h: Array, count: Count, low: tuple, high: tuple) -> tuple[Array, Array, Array]:
    """Row i: h[i] s[i−1] + 2 (h[i−1] + h[i]) s[i] + h[i−1] s[i+1], between the two end rows."""
    lower = _with_ends(h[1:], 0.0, high[1], count) * (jnp.arange(len(h) + 1) < count)
    diagonal = _with_ends(2 * (h[:-1] + h[1:]), low[0], high[0], count)
    return lower, diagonal, _with_ends(h[:-1], low[1], 0.0, count)


def _continuity(h: Array, before: Array, after: Array) -> Array:
    return 3 * (leading(h[1:], before) * before + leading(h[:-1], after) * after)
