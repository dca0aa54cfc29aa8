"""Σ c[i, j, …] φᵢ(u) ψⱼ(v) ⋯, where each basis is Chebyshev's in u or Fourier's in an angle."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts, matmul, weighted_sum
from ..._xla.blocks import block_by_block, within_memory
from ..._xla.loops import sum_of_products
from ..._xla.operation import Operation
from ..polynomials import chebyshev, fourier

Points = Sequence[Float[Array, "*query"]]

_DERIVATIVES = {"chebyshev": chebyshev.derivative, "fourier": fourier.derivative}
_FEWEST_QUERIES = 16


def evaluate(c: Inexact[Array, "..."], us: Points, bases: Sequence[str]) -> Inexact[Array, "..."]:
    return by_parts(lambda c: _evaluate(c.astype(us[0].dtype), list(us), bases=tuple(bases)), c)


def _terms(basis: str, u: Array, count: int) -> Float[Array, "count queries"]:
    return fourier.basis(u, count // 2) if basis == "fourier" else chebyshev.basis(u, count - 1).T


def _by_products(c: Array, us: Points, *, bases: tuple[str, ...], entries: int) -> Array:
    """For a block of queries, a matrix product takes out the longest axis, and sums the others."""
    d, longest = len(us), max(range(len(us)), key=c.shape.__getitem__)

    def block(*us: Array) -> Array:
        terms = list(map(_terms, bases, us, c.shape))
        total = matmul(jnp.moveaxis(c, longest, -1), terms.pop(longest))
        for factors in terms:
            total = sum_of_products(total, lax.expand_dims(factors, range(1, total.ndim - 1)))
        return jnp.moveaxis(total, -1, 0)

    size = max(entries // (c.size // c.shape[longest] + sum(c.shape[:d])), _FEWEST_QUERIES)
    return block_by_block(block, size, *(u.ravel() for u in us)).reshape(
        (*us[0].shape, *c.shape[d:])
    )


def _moments(cotangent: Array, us: Points, *, shape: tuple, **options: Any) -> Array:
    """Σ cotangent · φᵢ(u) ψⱼ(v) ⋯ over the queries."""
    zeros = jnp.zeros_like(cotangent, shape=shape)
    return jax.vjp(partial(_by_products, us=us, **options), zeros)[1](cotangent)[0]


def _by_the_slopes(value: Array, args: tuple, changes: tuple, *, bases: tuple[str, ...]) -> Array:
    """Each slope is a series itself."""
    (c, us), moving = args, {a: du for a, du in enumerate(changes[1]) if du is not None}
    slopes = (jnp.moveaxis(_DERIVATIVES[bases[a]](jnp.moveaxis(c, a, 0)), 0, a) for a in moving)
    return weighted_sum([_evaluate(slope, us, bases=bases) for slope in slopes], [*moving.values()])


_evaluate: Operation = Operation(
    **within_memory(_by_products),
    rule=_by_the_slopes,
    transposed=lambda zeros, ct, us, bases: _transposed(ct, us, shape=zeros.shape, bases=bases),
    spelled_out=within_memory(_by_products)["plain"],
    queries=1,
)
_transposed: Operation = Operation(**within_memory(_moments), by_variant=True)
