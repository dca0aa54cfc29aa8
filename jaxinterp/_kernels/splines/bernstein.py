"""Sums of data over the intervals of a mesh, in the Bernstein basis tᵃ (1 − t)^(degree − a).

A point then needs only its local coordinate, not the B-splines. Neither this basis nor the change
from it to B-splines has a negative entry, so the sums cancel nothing.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import sum_at, take
from ..._xla.operation import Operation
from ..._xla.sites import Site
from . import bspline

Index = Int[Array, " m"]
PerPoint = Float[Array, " m"]
PerInterval = Inexact[Array, "pieces terms columns"]

# Each block of data is summed on its own: float32 sums stay short, and a CPU keeps it in cache.
_BLOCK = 1 << 14


def extraction(knots: Float[Array, " knots"], degree: int) -> Float[Array, "pieces terms terms"]:
    """Entry [i, a, j] is the share of basis polynomial a in B-spline i + j, on interval i."""
    near = bspline.around_each(knots, degree)
    left, right = near[degree : degree + 2]
    corners = [jnp.where(jnp.arange(degree + 1)[None] > k, right, left) for k in range(degree)]
    counts = jnp.array([math.comb(degree, a) for a in range(degree + 1)], knots.dtype)
    return jnp.stack(bspline.blossom(near, corners), axis=-1) * counts[None, :, None]


def gram(
    pieces: int, degree: int, index: Index, t: PerPoint, w: PerPoint
) -> Float[Array, "pieces terms terms"]:
    """The weighted inner products of the basis. Each is a basis polynomial of twice the degree."""
    moments = _sums(None, index, t, w, terms=_moments, pieces=pieces, degree=2 * degree)
    return moments[:, np.add.outer(range(degree + 1), range(degree + 1))]


def gram_of(
    combinations: Float[Array, "pieces terms terms"], index: Index, t: PerPoint, w: PerPoint
) -> Float[Array, "pieces terms terms"]:
    """The weighted inner products of the polynomials whose coefficients are these columns."""
    pieces, terms, _ = combinations.shape
    return _sums(combinations, index, t, w, terms=_outer, pieces=pieces, degree=terms - 1)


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
    return _sums(minus, index, t, w, y, terms=_products, pieces=pieces, degree=degree)


def _moments(degree: int, _: None, index: Array, t: Array, w: Array) -> Array:
    return _basis(t, degree) * w[:, None]


def _outer(degree: int, combinations: Array, index: Array, t: Array, w: Array) -> Array:
    values = (take(combinations, index) * _basis(t, degree)[:, :, None]).sum(axis=1)
    return values[:, :, None] * (values * w[:, None])[:, None]


def _products(
    degree: int, minus: Array | None, index: Array, t: Array, w: Array, y: Array
) -> Array:
    if minus is not None:
        y = jnp.pad(y, ((0, 0), (0, minus.shape[2] - y.shape[1])))
        # Not columns of `_basis`, each of which would compute all of it again.
        for a in range(degree + 1):
            y -= take(minus[:, a], index) * (t**a * (1 - t) ** (degree - a))[:, None]
    return _basis(t, degree)[:, :, None] * (y * w[:, None])[:, None]


def _basis(t: Array, degree: int) -> Array:
    """Factor by factor across all the terms: XLA is slow to stack along a short last axis."""
    power, t = jnp.arange(degree + 1)[None], t[:, None]
    return math.prod(
        (jnp.where(k < power, t, 1 - t) for k in range(degree)), start=jnp.ones_like(t)
    )


def _in_one_pass(shared: Any, *data: Array, terms: Callable, pieces: int, degree: int) -> Array:
    """For each interval, the sum of the `terms` of its points. `data[0]` is the index."""
    size, count = max(_BLOCK, 4 * pieces), len(data[0])
    blocks, bins = (
        -(-count // size),
        data[0] + pieces * (jnp.arange(count, dtype=jnp.int32) // size),
    )
    sums = sum_at(bins, terms(degree, shared, *data), blocks * pieces)
    return sums.reshape(blocks, pieces, *sums.shape[1:]).sum(axis=0)


def _block_by_block(
    _: Site, shared: Any, *data: Array, terms: Callable, pieces: int, degree: int
) -> Array:
    def total(block: list[Array]) -> Array:
        return sum_at(block[0], terms(degree, shared, *block), pieces)

    @jax.checkpoint
    def step(result: Array, k: Array) -> tuple[Array, None]:
        return result + total([lax.dynamic_slice_in_dim(a, k * size, size) for a in data]), None

    size = max(_BLOCK, 4 * pieces)
    count = (len(data[0]) - 1) // size
    last = total([array[count * size :] for array in data])
    return lax.scan(step, last, jnp.arange(count))[0] if count else last


_sums = Operation(_in_one_pass, variants={"cpu": _block_by_block}, by_variant=True)
