"""The continuous piecewise quadratic that has a given mean over each cell.

It is the derivative of a cubic through the running totals. The secants of that cubic are the means
and its slopes are the values on the edges, so no total is ever formed.
"""

from functools import partial

import jax.numpy as jnp
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts, rough_reciprocal
from . import cubic, slopes
from .slopes import Widths

Means = Inexact[Array, "cells *value"]
EdgeValues = Inexact[Array, "cells+1 *value"]
Place = Float[Array, "*query"]


def smooth_edge_values(h: Widths, means: Means, *, periodic: bool) -> EdgeValues:
    """With these the slope is continuous too. Cells may be listed from either end."""
    if periodic:
        return cubic.periodic(h, means, len(h) + 1)
    unused = jnp.zeros_like(means[0])
    values = cubic.with_ends(h, means, len(h) + 1, (None, None), (unused, unused))
    if len(h) < 4:
        return values

    def at_end(near: list[int]) -> Array:
        """As `cubic.with_better_ends`: a narrow second cell would cost the solve its digits."""
        widths = [h[k] * rough_reciprocal(h[near[0]]) for k in near[:3]]
        rises = [means[k] * width for k, width in zip(near, widths)]
        better = cubic.end_slope_from_third(widths, rises, values[near[2]], values[near[3]])
        return jnp.where(widths[1] < widths[2], better, values[near[0]])[None]

    return jnp.concatenate([at_end([0, 1, 2, 3]), values[1:-1], at_end([-1, -2, -3, -4])])


def nonnegative_edge_values(h: Widths, means: Means, *, periodic: bool) -> EdgeValues:
    """PCHIP keeps totals that never fall from falling, so its slope is never negative."""
    rule = partial(slopes.around_a_period, slopes.pchip) if periodic else slopes.pchip
    return by_parts(lambda part: rule(h, part, len(h) + 1), means)


def quadratic_terms(means: Means, on_edges: EdgeValues) -> list[Array]:
    """The powers of t, which runs from 0 to 1 across each cell."""
    left, right = on_edges[:-1] - means, on_edges[1:] - means
    return [on_edges[:-1], -4 * left - 2 * right, 3 * (left + right)]


def shares_of_mean(start: Place, stop: Place) -> list[Place]:
    """The weights of a cell's mean, left value and right value in the mean between these t.

    For the whole cell they are exactly 1, 0 and 0.
    """
    twice_t, thrice_t_squared = start + stop, start * start + start * stop + stop * stop
    return [
        3 * twice_t - 2 * thrice_t_squared,
        1 - 2 * twice_t + thrice_t_squared,
        thrice_t_squared - twice_t,
    ]
