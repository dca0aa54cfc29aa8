"""Evaluate a Chebyshev series: bₖ = c[k] + 2u bₖ₊₁ − bₖ₊₂, and the sum is c[0] + u b₁ − b₂."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts, leading, pad_axes
from ..._xla.batching import merging_queries
from ..._xla.loops import threaded
from .chebyshev import Series, derivative

# Terms for each pass over the queries. A transposed pass holds an array for each of its terms.
_BLOCK, _TRANSPOSED_BLOCK = 32, 4


@jax.custom_jvp
def clenshaw(c: Series, u: Float[Array, "*query"]) -> Inexact[Array, "..."]:
    """Σ c[k] Tₖ(u), of shape `u.shape + c.shape[1:]`."""
    return by_parts(lambda c: merging_queries(partial(_recur, block=_BLOCK))(c, u), c)


@partial(clenshaw.defjvp, symbolic_zeros=True)
def _clenshaw_jvp(primals: tuple[Array, Array], tangents: tuple) -> tuple[Array, Array]:
    """Plain reverse mode would keep every bₖ. Both parts of this tangent are series themselves."""
    (c, u), (dc, du) = primals, tangents
    value = clenshaw(c, u)
    tangent = jnp.zeros_like(value)
    if not isinstance(dc, SymbolicZero):
        tangent += by_parts(partial(_recur, u=u, block=_TRANSPOSED_BLOCK), dc)
    if not isinstance(du, SymbolicZero):
        tangent += clenshaw(derivative(c), u) * leading(du, value)
    return value, tangent


def _recur(c: Array, u: Array, block: int) -> Array:
    c = lax.expand_dims(c.astype(u.dtype), range(1, 1 + u.ndim))
    twice = pad_axes(2 * u, c.ndim - 1 - u.ndim)

    def advance(b1: Array, b2: Array, terms: Array) -> tuple[Array, Array]:
        for term in jnp.unstack(terms[::-1]):
            b1, b2 = (term - b2) + twice * b1, b1
        return b1, b2

    # XLA runs a block once for each array that it yields, so the pair travels as one.
    def step(pair: Array, terms: Array) -> tuple[Array, None]:
        return lax.complex(*advance(pair.real, pair.imag, terms)), None

    b1 = b2 = jnp.zeros_like(twice + c[0])
    head = len(c)
    if head > 2 * block + 1:
        head = 1 + (head - 1) % block
        blocks = c[head:].reshape(-1, block, *c.shape[1:])
        with threaded(b1):
            pair = lax.scan(step, lax.complex(b1, b2), blocks, reverse=True)[0]
        b1, b2 = pair.real, pair.imag
    b1, b2 = advance(b1, b2, c[1:head])
    return (c[0] - b2) + twice / 2 * b1
