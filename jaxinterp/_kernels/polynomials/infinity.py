"""What a polynomial tends to as x goes to infinity."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts, leading
from ..._xla.operation import Operation
from ..._xla.reductions import argmax, sum_of
from .horner import horner

Series = Inexact[Array, "terms *value"]


def limit_at_infinity(terms: Sequence[Array], x: Float[Array, "*query"]) -> Inexact[Array, "..."]:
    """±∞ as Σ terms[k] xᵏ grows towards an infinite x, or 0 if it is constant or x is finite.

    At the largest float, the highest term that is not zero decides the sign.
    """
    return _limit_at_infinity(list(terms[1:]), x)


def _sign_of_rise(terms: list[Array], x: Array) -> Array:
    """`limit_at_infinity`, given the terms from the first power on."""
    if jnp.iscomplexobj(terms[-1]):
        parts = ([part(term) for term in terms] for part in (jnp.real, jnp.imag))
        return lax.complex(*(_sign_of_rise(part, x) for part in parts))
    largest = jnp.finfo(x.dtype).max
    far = leading(jnp.where(jnp.isinf(x), jnp.clip(x, -largest, largest), 0), terms[-1])
    rise = horner(terms, far) * far
    return jnp.where(rise > 0, jnp.inf, jnp.where(rise < 0, -jnp.inf, jnp.zeros_like(rise)))


_limit_at_infinity = Operation(
    _sign_of_rise,
    abstract_eval=lambda terms, x: terms[-1] * leading(x, terms[-1]),
    frozen=(0, 1),
    queries=2,
)


def limits_of_series(c: Series, nu: int) -> Inexact[Array, "2 *value"]:
    """`limit_at_infinity` at −∞ and +∞ of the `nu`-th derivative, or for −1 of an antiderivative.

    The k-th term of the basis must have degree k and a positive leading coefficient.
    """

    def of_real(c: Array) -> Array:
        powers = leading(lax.iota(jnp.int32, len(c)), c)
        degree = argmax(jnp.where(c != 0, powers.astype(c.dtype), 0))[None]
        highest = sum_of(jnp.where((powers == degree) & (degree > nu), c, 0), axis=0)[None]
        both = jnp.concatenate([jnp.where((degree - nu) % 2, -highest, highest), highest])
        return limit_at_infinity([both, both], jnp.full(2, jnp.inf, c.dtype))

    return by_parts(of_real, c)
