"""Evaluate a Chebyshev series: bₖ = c[k] + 2u bₖ₊₁ − bₖ₊₂, and the sum is c[0] + u b₁ − b₂."""

import math

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts, leading, matmul, pad_axes
from ..._xla.blocks import scattered
from ..._xla.loops import in_passes
from ..._xla.operation import Operation
from ..._xla.targets import Site
from .chebyshev import Series, basis, derivative

# Terms for each pass over the queries. A transposed pass holds an array for each of its terms.
_BLOCK, _TRANSPOSED_BLOCK = 32, 4
_QUERIES_AT_ONCE = 1 << 10


def clenshaw(c: Series, u: Float[Array, "*query"]) -> Inexact[Array, "..."]:
    """Σ c[k] Tₖ(u), of shape `u.shape + c.shape[1:]`."""
    return by_parts(lambda c: _clenshaw(c.astype(u.dtype), u), c)


def _recur(c: Array, u: Array, block: int = 1) -> Array:
    c = lax.expand_dims(c, range(1, 1 + u.ndim))
    twice = pad_axes(2 * u, c.ndim - 1 - u.ndim)

    def step(b: tuple[Array, Array], term: Array) -> tuple[Array, Array]:
        return (term - b[1]) + twice * b[0], b[0]

    zero = jnp.zeros_like(twice + c[0])
    b1, b2 = in_passes(step, (zero, zero), c[:0:-1], block)
    return (c[0] - b2) + twice / 2 * b1


def _along_u(value: Array, args: tuple, changes: tuple) -> Array:
    """Plain reverse mode would keep every bₖ, whereas the slope is a series itself."""
    return _clenshaw(derivative(args[0]), args[1]) * leading(changes[1], value)


def _moments(zeros: Array, cotangent: Array, u: Array) -> Array:
    """Σ cotangent · Tₖ(u) over the queries, for each k."""
    return jax.vjp(lambda c: _recur(c, u, _TRANSPOSED_BLOCK), zeros)[1](cotangent)[0]


def _moments_by_products(site: Site, zeros: Array, cotangent: Array, u: Array) -> Array:
    """By 2 Tᵢₘ Tⱼ = Tᵢₘ₊ⱼ + Tᵢₘ₋ⱼ, a product of two bases of about √n terms gives all n."""
    if site.spread or len(zeros) < _BLOCK or u.size < 8 * _QUERIES_AT_ONCE:
        return _moments(zeros, cotangent, u)
    m = math.isqrt(len(zeros) - 1) + 1

    def products(cotangent: Array, u: Array) -> Array:
        fine = basis(u.ravel(), m).T
        coarse = basis(fine[m], m - 1).T[:, None] * cotangent.reshape(u.size, zeros[0].size).T[None]
        return matmul(coarse, fine[:m].T)

    def next_row(before: Array, sums: Array) -> tuple[Array, Array]:
        return (sums.at[:, 1:].add(sums[:, 1:] - before[:, :0:-1]),) * 2

    sums = scattered(site, products, _QUERIES_AT_ONCE, cotangent, u)
    rows = jnp.concatenate([sums[:1], lax.scan(next_row, sums[0], sums[1:])[1]])
    return rows.mT.reshape(m * m, *zeros.shape[1:])[: len(zeros)]


_clenshaw = Operation(
    _recur,
    variants=dict.fromkeys(["cpu", "accelerator"], lambda _, c, u: _recur(c, u, _BLOCK)),
    rule=_along_u,
    spelled_out=_recur,
    transposed=Operation(_moments, variants={"cpu": _moments_by_products}),
    queries=1,
)
