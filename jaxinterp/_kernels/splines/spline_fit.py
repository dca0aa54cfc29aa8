"""Penalised least squares for a B-spline, in memory linear in the data and in the knots.

The data enter only through sums over each interval. These give the normal equations, but the
penalty is never added to them: it can dwarf them, and would round them away. Instead both are
factored together by QR, and the solution is refined once against the data themselves.

Matrices are kept as a block of rows for each interval, over the coefficients that it touches.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Inexact, Int

from ..._xla.arrays import epsilon, matmul, quotient, sum_at, take
from ..._xla.lookup import locate
from ..linalg.banded_least_squares import solve_normal
from . import bernstein, bspline
from .pieces import position


class Fit(NamedTuple):
    coefficients: Inexact[Array, "n columns"]
    determined: Bool[Array, ""]
    accurate: Bool[Array, ""]
    # The coefficient that the problem pins down least.
    loosest: Int[Array, ""]


def fit(
    mesh: Float[Array, " edges"],
    degree: int,
    x: Float[Array, " m"],
    y: Inexact[Array, "m columns"],
    w: Float[Array, " m"],
    penalty: Float[Array, ""] | None,
) -> Fit:
    """Minimise Σ w |y − s(x)|² + penalty · roughness, with the domain taken as of length 1."""
    pieces, n = len(mesh) - 1, len(mesh) - 1 + degree
    knots, index = bspline.clamped(mesh, degree), locate(mesh, x)
    points = pieces, degree, index, position(mesh, index, x)[0], w
    if penalty is None:
        penalty, rough = jnp.zeros((), w.dtype), jnp.zeros((pieces, 1, degree + 1), w.dtype)
    else:
        rough = _roughness(knots, degree)
    spare = rough.shape[2] - degree - 1
    extraction = jnp.pad(bernstein.extraction(knots, degree), ((0, 0), (0, 0), (0, spare)))
    gram = bernstein.gram(*points)

    def stiffness(c: Array) -> Array:
        return penalty * _transposed(rough, _times(rough, c), n)

    def normal(c: Array) -> Array:
        return _transposed(extraction, matmul(gram, _times(extraction, c)), n) + stiffness(c)

    data_rows = matmul(_square_root(lax.stop_gradient(gram)), lax.stop_gradient(extraction))
    scale = _transposed(data_rows**2, jnp.ones_like(data_rows[..., :1]), n)
    scale = jnp.where(scale > 0, scale, epsilon(w) * scale.max())
    rows = jnp.concatenate([data_rows, lax.stop_gradient(jnp.sqrt(penalty) * rough)], axis=1)
    solve = partial(solve_normal, rows, epsilon(w) ** 2 * scale[:, 0])
    rhs = _transposed(extraction, bernstein.project(*points, y), n)
    c = lax.custom_linear_solve(normal, rhs, lambda _, b: solve(b), symmetric=True)

    # One more pass over the data gives the residual of c and the true cost of the loosest spline.
    loose = _loosest(solve, scale)
    curves = _times(extraction, jnp.concatenate([c, loose], axis=1))
    left = _transposed(extraction, bernstein.project(*points, y, minus=curves), n)
    cost = penalty * (_times(rough, loose) ** 2).sum() - (loose * left[:, -1:].real).sum()
    correction = solve(lax.stop_gradient(left[:, :-1] - stiffness(c)))
    size = jnp.maximum(jnp.abs(c).max(axis=0), jnp.abs(y).max(axis=0))
    return Fit(
        c + correction,
        determined=cost > 64 * epsilon(w) * (scale * loose**2).sum(),
        accurate=(jnp.abs(correction) <= 0.01 * size[None]).all(),
        loosest=jnp.argmax(jnp.abs(loose)),
    )


def _members(blocks: Array, n: int) -> Array:
    return jnp.minimum(jnp.arange(len(blocks))[:, None] + jnp.arange(blocks.shape[2])[None], n - 1)


def _times(blocks: Array, c: Array) -> Array:
    return matmul(blocks, take(c, _members(blocks, len(c))))


def _transposed(blocks: Array, values: Array, n: int) -> Array:
    return sum_at(_members(blocks, n), matmul(blocks.mT, values), n)


def _roughness(knots: Array, degree: int) -> Array:
    """Rows that take the coefficients to terms whose squares sum to ∫ s''²."""
    mesh = bspline.mesh_of(knots, degree)
    span = lax.stop_gradient(mesh[-1] - mesh[0])
    h = jnp.diff(mesh)[:, None] * (1 / span)
    if degree == 1:  # The jump in slope at the end of each interval but the last.
        own = quotient(jnp.ones_like(h), h)
        following = jnp.roll(own, -1, axis=0)
        return jnp.stack([own, -own - following, following], axis=-1).at[-1].set(0)
    nodes, weights = (a[None].astype(h.dtype) for a in np.polynomial.legendre.leggauss(degree - 1))
    local = (knots - mesh[0]) * (1 / span)
    x = bspline.mesh_of(local, degree)[:-1, None] + h * (nodes + 1) / 2
    second = bspline.basis(local, degree, jnp.arange(len(h))[:, None], x, 2)
    return jnp.stack([value * jnp.sqrt(h * weights / 2) for value in second], axis=-1)


def _square_root(gram: Array) -> Array:
    """Rows whose inner products are `gram`, which is singular on an interval with few points."""
    lengths = jnp.sqrt(jnp.diagonal(gram, axis1=1, axis2=2))[:, None]
    inverse = (lengths > 0) / jnp.where(lengths > 0, lengths, 1)
    values, vectors = jnp.linalg.eigh(jnp.nan_to_num(gram * inverse * inverse.mT))
    return jnp.sqrt(jnp.maximum(values, 0))[:, :, None] * vectors.mT * lengths


def _loosest(solve: Callable[[Array], Array], scale: Array) -> Array:
    """The spline that costs least for its size, by inverse iteration.

    If it costs nothing, the problem does not determine the fit.
    """
    v = jnp.cos(jnp.arange(len(scale), dtype=scale.dtype) ** 2)[:, None] / jnp.sqrt(scale)
    for _ in range(2):
        v = solve(scale * v)
        v /= jnp.abs(v * jnp.sqrt(scale)).max()
    return v
