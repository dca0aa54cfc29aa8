"""Polynomials of low degree, as sequences of coefficient arrays, lowest power first."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from ..._xla.arrays import leading


def horner(terms: Sequence[Array], t: ArrayLike) -> Array:
    """Σ terms[k] tᵏ, with `t` on the leading axes of the terms."""
    t = leading(t, terms[0])
    total = terms[-1]
    for term in reversed(terms[:-1]):
        total = total * t + term
    return total


def taylor(derivatives: list[Array], distance: Array) -> Array:
    """Σ derivatives[k] distanceᵏ / k!."""
    return horner([d / float(math.factorial(k)) for k, d in enumerate(derivatives)], distance)


def differentiate(terms: Sequence[Array], nu: int = 1) -> list[Array]:
    """The terms of the `nu`-th derivative. Past the degree it is zero, unless a term is NaN."""
    if nu >= len(terms):
        return [0 * terms[-1]]
    return [float(math.perm(k, nu)) * terms[k] if nu else terms[k] for k in range(nu, len(terms))]


def integrate(terms: Sequence[Array]) -> list[Array]:
    """The terms of the antiderivative that is zero at t = 0."""
    return [jnp.zeros_like(terms[0]), *(term / (k + 1) for k, term in enumerate(terms))]


def magnitude(terms: Sequence[Array], t: ArrayLike = 1.0) -> Array:
    """Σ |terms[k]| tᵏ: rounding errors in `horner` are a few eps times this."""
    return horner([jnp.abs(term) for term in terms], t)
