"""Shapes as inequalities on a spline's coefficients.

The control polygon joins the coefficients, placed at their Greville abscissae. If it rises, is
convex or stays above zero, so does the spline. Every inequality is a row over three neighbours at
most, and has the number of the first.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from ..._xla.arrays import quotient, stack
from ..._xla.indexing import take
from ..._xla.running import running_maximum
from . import bspline

Abscissae = Float[Array, " n"]
# For each coefficient and each kind of row: slopes, bends and signs, of which a shape has some.
Flags = Bool[Array, "n kinds"]


class Shape(NamedTuple):
    rise: int  # The sign of the slope, or 0 if it is free
    bend: int  # Likewise of the second derivative
    nonnegative: bool

    @property
    def width(self) -> int:
        """How many coefficients a row reaches."""
        return 3 if self.bend else 2 if self.rise else 1


def abscissae(shape: Shape, knots: Array, degree: int, n: int) -> Abscissae:
    """From 0 to 1. Unless the shape bends, only their order matters."""
    if not shape.bend:
        return lax.iota(knots.dtype, n) * (1 / max(n - 1, 1))
    return bspline.greville(
        (knots - knots[0]) * lax.stop_gradient(1 / (knots[-1] - knots[0])), degree
    )


def needed_rows(shape: Shape, n: int) -> Bool[np.ndarray, "n kinds"]:
    """Without those that the others imply: a convex curve rises if it does at the start."""
    place, kinds = np.arange(n), []
    if shape.rise:
        flattest = 0 if shape.rise == shape.bend else n - 2
        kinds.append(place == flattest if shape.bend else place < n - 1)
    if shape.bend:
        kinds.append(place < n - 2)
    if shape.nonnegative and shape.rise:
        kinds.append(place == (0 if shape.rise > 0 else n - 1))
    elif shape.nonnegative:
        kinds.append((place == 0) | (place == n - 1) | (shape.bend >= 0))
    return np.stack(kinds, axis=1)


def inequalities(shape: Shape, u: Abscissae) -> Float[Array, "n kinds width"]:
    """Rows whose products with the coefficients must not be negative. Some are zero."""
    zero, one = jnp.zeros_like(u), jnp.ones_like(u)
    kinds = []
    if shape.rise:
        kinds.append([-shape.rise * one, shape.rise * one, zero])
    if shape.bend:
        following = jnp.concatenate([u, np.array([2, 3], u.dtype)])
        along = (following[1:-1] - u) / (following[2:] - u)
        kinds.append([shape.bend * entry for entry in (1 - along, -one, along)])
    if shape.nonnegative:
        kinds.append([one, zero, zero])
    rows = stack([stack(kind[: shape.width], axis=1) for kind in kinds], axis=1)
    return jnp.where(needed_rows(shape, len(u))[:, :, None], rows, 0)


def well_inside(shape: Shape, u: Abscissae) -> Float[Array, " n"]:
    """Coefficients between 0 and about 1 that meet every inequality with room to spare."""
    return 0.5 + 0.4 * shape.rise * (2 * u - 1) + 0.15 * shape.bend * ((2 * u - 1) ** 2 - 0.5)


class Corners(NamedTuple):
    """Where a polygon on which some inequalities are equalities can still turn or step."""

    before: Array  # For each coefficient, the last corner that is not after it
    after: Array  # And the first that is not before it
    zero: Bool[Array, " n"]  # The corners that are held at zero


def _by_kind(shape: Shape, flags: Flags) -> list[Bool[Array, " n"]]:
    """The slopes, the bends and the signs, with all false for a kind that the shape lacks."""
    kinds = iter(jnp.unstack(flags, axis=1))
    return [next(kinds) if has else jnp.zeros_like(flags[:, 0]) for has in shape]


def completed(shape: Shape, active: Flags) -> Flags:
    """With the signs that follow from the others.

    A convex polygon that stays at or above zero touches it from one corner to another. Those signs
    and bends imply each other, so the solver may find any of them active.
    """
    if shape != Shape(rise=0, bend=1, nonnegative=True):
        return active
    before, after, zero = corners(shape, active)
    first, last = jnp.where(zero, before, len(zero)).min(), jnp.where(zero, after, -1).max()
    place = lax.iota(jnp.int32, len(zero))
    return jnp.stack([active[:, 0], (first <= place) & (place <= last)], axis=1)


def corners(shape: Shape, active: Flags) -> Corners:
    flat, straight, zero = _by_kind(shape, active)
    place, last = lax.iota(jnp.int32, len(active)), len(active) - 1
    if shape.width == 1:
        return Corners(place, place, zero)
    # A flat step loses its first point; but at the high end of a bent curve, that end.
    at_the_end = shape.bend and shape.rise == -shape.bend
    corner = ~(jnp.roll(flat, 1) if at_the_end else flat) & ~jnp.roll(straight, 1)
    after = last - running_maximum(jnp.where(corner[::-1], place, -1))[::-1]
    before = running_maximum(jnp.where(corner, place, -1)) if shape.bend else after
    before, after = jnp.where(before < 0, after, before), jnp.where(after > last, before, after)
    if shape.nonnegative:
        zero |= (zero[0] & (place == after[0])) | (zero[-1] & (place == before[-1]))
    return Corners(before, after, zero)


def through_corners(
    shape: Shape, corners: Corners, u: Abscissae, c: Float[Array, " n"]
) -> Float[Array, " n"]:
    """The polygon that has the entries of c at its corners, and is flat or straight between."""
    before, after, zero = corners
    c = jnp.where(zero, 0, c) if shape.nonnegative else c
    if not shape.bend:
        return take(c, after) if shape.rise else c
    low, high = take(u, before), take(u, after)
    along = quotient(u - low, jnp.where(before == after, 1, high - low))
    return take(c, before) + along * (take(c, after) - take(c, before))


def without_rounding(shape: Shape, c: Float[Array, " n"]) -> Float[Array, " n"]:
    """No coefficient is even a rounding error below zero, or out of order."""
    c = jnp.maximum(c, 0) if shape.nonnegative else c
    return shape.rise * running_maximum(shape.rise * c) if shape.rise else c
