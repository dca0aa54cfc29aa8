"""Products with a basis, whose gradients keep their digits over very many queries.

If a matrix product is small or a vector, XLA may add its terms one after another, and float32 then
loses digits. So such a product is taken in parts.
"""

import math
from functools import partial

import jax
from jax import lax
from jaxtyping import Array, Inexact

from .arrays import epsilon, inner_product
from .operation import Operation
from .targets import Target

_LONG_SUM, _PART, _SMALL_PRODUCT = 1 << 16, 1 << 12, 1 << 6


def combination(
    basis: Inexact[Array, "..."], coefficients: Inexact[Array, "..."], axes: int = 1
) -> Inexact[Array, "..."]:
    """The `inner_product` of a basis at each query with its coefficients."""
    return _combination(coefficients, basis, axes=axes)


def _combine(coefficients: Array, basis: Array, *, axes: int) -> Array:
    return inner_product(basis, coefficients, axes)


def _sum_over_queries(zeros: Array, cotangent: Array, basis: Array, *, axes: int) -> Array:
    return jax.linear_transpose(lambda c: _combine(c, basis, axes=axes), zeros)(cotangent)[0]


def _sum_in_parts(
    target: Target, zeros: Array, cotangent: Array, basis: Array, *, axes: int
) -> Array:
    whole, rank = partial(_sum_over_queries, zeros, axes=axes), basis.ndim - axes
    queries, rows = math.prod(basis.shape[:rank]), math.prod(zeros.shape[:axes])
    narrow = rows in (1, zeros.size) or zeros.size <= _SMALL_PRODUCT
    if target.sharded or queries < _LONG_SUM or not narrow or epsilon(zeros) < 1e-10:
        return whole(cotangent, basis)
    factors = [lax.collapse(factor, 0, rank) for factor in (cotangent, basis)]
    cut = queries - queries % _PART
    parts = [factor[:cut].reshape(cut // _PART, _PART, *factor.shape[1:]) for factor in factors]
    return jax.vmap(whole)(*parts).sum(axis=0) + whole(*(factor[cut:] for factor in factors))


_transposed = Operation(
    _sum_over_queries, variants=dict.fromkeys(["cpu", "accelerator"], _sum_in_parts)
)
_combination = Operation(_combine, transpose=_transposed, queries=1)
