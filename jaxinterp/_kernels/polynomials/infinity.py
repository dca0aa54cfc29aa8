"""What a polynomial tends to as x goes to infinity."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import by_parts, leading

Series = Inexact[Array, "terms *value"]


def growth(terms: Sequence[Array], x: Float[Array, "*query"]) -> Inexact[Array, "..."]:
    """±∞ as Σ terms[k] xᵏ grows on the side of x, or 0 if that is constant."""
    terms = lax.stop_gradient(list(terms))
    if jnp.iscomplexobj(terms[-1]):
        return lax.complex(*(growth([part(t) for t in terms], x) for part in (jnp.real, jnp.imag)))
    highest, left = jnp.zeros_like(terms[-1]), leading(x < 0, terms[-1])
    for power, term in enumerate(terms[1:], 1):
        highest = jnp.where(term == 0, highest, jnp.where(left, -term, term) if power % 2 else term)
    return jnp.where(highest > 0, jnp.inf, jnp.where(highest < 0, -jnp.inf, highest))


def growth_of_series(c: Series, nu: int) -> Inexact[Array, "2 *value"]:
    """`growth` at −∞ and +∞ of the `nu`-th derivative, or for −1 of an antiderivative.

    The k-th term of the basis must have degree k and a positive leading coefficient.
    """

    def of_real(c: Array) -> Array:
        powers: Int[Array, ...] = leading(jnp.arange(len(c)), c)
        degree = jnp.where(c != 0, powers, 0).max(axis=0, keepdims=True)
        highest = jnp.where((powers == degree) & (degree > nu), c, 0).sum(axis=0, keepdims=True)
        both = jnp.concatenate([jnp.where((degree - nu) % 2, -highest, highest), highest])
        return growth([both, both], jnp.ones(2))

    return by_parts(of_real, lax.stop_gradient(c))
