"""Σ c[i, j, …] φᵢ(u) ψⱼ(v) ⋯, where each basis is Chebyshev's in u or Fourier's in an angle."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import add_all, by_parts, leading, matmul
from ..._xla.blocks import map_in_sharded_blocks, within_memory
from ..._xla.loops import sum_of_products
from ..._xla.operation import Operation, Primals, Tangents
from ..polynomials import chebyshev, fourier

Points = Sequence[Float[Array, "*query"]]

_DERIVATIVES = {"chebyshev": chebyshev.derivative, "fourier": fourier.derivative}
_FEWEST_QUERIES = 16


def evaluate(c: Inexact[Array, "..."], us: Points, bases: Sequence[str]) -> Inexact[Array, "..."]:
    return by_parts(lambda c: _evaluate(c.astype(us[0].dtype), list(us), bases=tuple(bases)), c)


def _terms(basis: str, u: Array, count: int) -> Float[Array, "count queries"]:
    return fourier.basis(u, count // 2) if basis == "fourier" else chebyshev.basis(u, count - 1).T


def _sum_in_blocks(c: Array, us: Points, *, bases: tuple[str, ...], entries: int) -> Array:
    """For a block of queries, a matrix product takes out the longest axis, and sums the others."""
    d, longest = len(us), max(range(len(us)), key=c.shape.__getitem__)

    def block(*us: Array) -> Array:
        terms = list(map(_terms, bases, us, c.shape))
        total = matmul(jnp.moveaxis(c, longest, -1), terms.pop(longest))
        for factors in terms:
            total = sum_of_products(total, lax.expand_dims(factors, range(1, total.ndim - 1)))
        return jnp.moveaxis(total, -1, 0)

    size = max(entries // (c.size // c.shape[longest] + sum(c.shape[:d])), _FEWEST_QUERIES)
    values = map_in_sharded_blocks(block, size, *(u.ravel() for u in us))
    return values.reshape((*us[0].shape, *c.shape[d:]))


def _evaluate_transpose(
    cotangent: Array, us: Points, *, shape: tuple[int, ...], **options: Any
) -> Array:
    """Σ cotangent · φᵢ(u) ψⱼ(v) ⋯ over the queries."""
    zeros = jnp.zeros_like(cotangent, shape=shape)
    return jax.vjp(partial(_sum_in_blocks, us=us, **options), zeros)[1](cotangent)[0]


def _evaluate_jvp(
    value: Array, primals: Primals, tangents: Tangents, *, bases: tuple[str, ...]
) -> Array:
    """Each slope is a series itself."""
    (c, us), (_, dus), parts = primals, tangents, []
    for axis, du in enumerate(dus):
        if du is not None:
            slope = jnp.moveaxis(_DERIVATIVES[bases[axis]](jnp.moveaxis(c, axis, 0)), 0, axis)
            parts.append(_evaluate(slope, us, bases=bases) * leading(du, value))
    return add_all(parts)


_evaluate: Operation = Operation(
    **within_memory(_sum_in_blocks),
    jvp=_evaluate_jvp,
    transpose=lambda zeros, ct, us, bases: _transpose(ct, us, shape=zeros.shape, bases=bases),
    for_taylor_mode=within_memory(_sum_in_blocks)["plain"],
    queries=1,
)
_transpose: Operation = Operation(**within_memory(_evaluate_transpose), differentiate_variant=True)
