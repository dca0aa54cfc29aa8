"""Sums of data over the intervals of a mesh, in the Bernstein basis tᵃ (1 − t)^(degree − a).

A point then needs only its local coordinate, not the B-splines. Neither this basis nor the change
from it to B-splines has a negative entry, so the sums cancel nothing.
"""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import apart, side_by_side
from ..._xla.bins import Binned, binned_sums
from ..._xla.indexing import take
from . import bspline

Index = Int[Array, " m"]
PerPoint = Float[Array, " m"]
PerInterval = Inexact[Array, "pieces terms columns"]


def extraction(knots: Float[Array, " knots"], degree: int) -> Float[Array, "pieces terms terms"]:
    """Entry [i, a, j] is the share of basis polynomial a in B-spline i + j, on interval i."""
    near = side_by_side(bspline.around_each(knots, degree), 0)
    near = jnp.broadcast_to(near, (*near.shape[:2], degree + 1))
    left, right = near[degree], near[degree + 1]
    corners = [jnp.where(np.arange(degree + 1)[None] > k, right, left) for k in range(degree)]
    counts = jnp.array([math.comb(degree, a) for a in range(degree + 1)], knots.dtype)
    return jnp.moveaxis(bspline.stacked_blossom(near, corners), 0, 2) * counts[None, :, None]


def gram(
    pieces: int, degree: int, index: Index, t: PerPoint, w: PerPoint
) -> Float[Array, "pieces terms terms"]:
    """The weighted inner products of the basis. Each is a basis polynomial of twice the degree."""
    moments = binned_sums(_moments, 2 * degree, pieces, None, index, t, w)
    return jnp.moveaxis(take(moments.T, np.add.outer(range(degree + 1), range(degree + 1))), 2, 0)


def gram_of(
    combinations: Float[Array, "pieces terms terms"], index: Index, t: PerPoint, w: PerPoint
) -> Float[Array, "pieces terms terms"]:
    """The weighted inner products of the polynomials whose coefficients are these columns."""
    pieces, terms, _ = combinations.shape
    return binned_sums(_outer, terms - 1, pieces, combinations, index, t, w)


def project(
    pieces: int,
    degree: int,
    index: Index,
    t: PerPoint,
    w: PerPoint,
    y: Inexact[Array, "m columns"],
    minus: PerInterval | None = None,
) -> PerInterval:
    """The weighted inner products of the basis with y, less the curves `minus`.

    If there are more of those curves than columns of y, the other columns count as zero.
    """
    return binned_sums(_products, degree, pieces, minus, index, t, w, y)


def _moments(degree: int, _: None, index: Array, t: Array, w: Array) -> Binned:
    return index, basis(t, degree) * w[:, None]


def _outer(degree: int, combinations: Array, index: Array, t: Array, w: Array) -> Binned:
    values = (take(combinations, index) * basis(t, degree)[:, :, None]).sum(axis=1)
    return index, values[:, :, None] * (values * w[:, None])[:, None]


def _products(
    degree: int, minus: Array | None, index: Array, t: Array, w: Array, y: Array
) -> Binned:
    if minus is not None:
        y = jnp.pad(y, ((0, 0), (0, minus.shape[2] - y.shape[1])))
        # Not columns of `basis`, each of which would compute all of it again.
        for a, coefficient in enumerate(apart(take(minus, index), 1)):
            y -= coefficient * (t**a * (1 - t) ** (degree - a))[:, None]
    return index, basis(t, degree)[:, :, None] * (y * w[:, None])[:, None]


def basis(t: Array, degree: int) -> Array:
    """Factor by factor across all the terms: XLA is slow to stack along a short last axis."""
    power, t = np.arange(degree + 1)[None], t[:, None]
    return math.prod(
        (jnp.where(k < power, t, 1 - t) for k in range(degree)), start=jnp.ones_like(t)
    )
