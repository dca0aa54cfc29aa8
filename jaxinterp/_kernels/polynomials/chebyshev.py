"""Chebyshev series Σ c[k] Tₖ(u) on [−1, 1]: points, transforms and calculus."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts, leading, quotient, stack, zero_padded
from ..._xla.loops import fold
from ..._xla.operation import Operation
from ..._xla.running import running_sum
from ..._xla.targets import Target
from .cosine_transforms import dct1, dct2

Series = Inexact[Array, "n *value"]

_UNROLLED_DEGREE = 64


def to_unit(x: Array, low: Array, high: Array) -> Array:
    return quotient(x - (low + high) / 2, (high - low) / 2)


def from_unit(u: Array, low: Array, high: Array) -> Array:
    """The inverse of `to_unit`, exact at both ends."""
    x = (low + high) / 2 + (high - low) / 2 * u
    return jnp.where(u == -1, low, jnp.where(u == 1, high, x))


def points(n: int, kind: int, dtype: DTypeLike) -> Float[Array, " n"]:
    """Ascending zeros of Tₙ (kind 1) or extrema of Tₙ₋₁ (kind 2). The sine keeps them symmetric."""
    steps = n if kind == 1 else max(n - 1, 1)
    return jnp.sin(jnp.arange(1 - n, n, 2, dtype=dtype) * (np.pi / (2 * steps)))


def points_on(low: Array, high: Array, n: int, kind: int) -> Float[Array, " n"]:
    return from_unit(points(n, kind, low.dtype), low, high)


def from_values(values: Series, kind: int) -> Series:
    """The series that takes these values at `points(n, kind)`."""
    n, dtype = len(values), values.real.dtype
    if n == 1:
        return values
    if kind == 1:
        scale = jnp.full(n, 2 / n, dtype).at[0].set(1 / n)
        return by_parts(dct2, values[::-1]) * leading(scale, values)
    return by_parts(dct1, values[::-1]) * leading(_halved_ends(n, dtype) / (n - 1), values)


def to_values(c: Series) -> Series:
    """The values at `points(n, 2)`."""
    if len(c) == 1:
        return c
    return by_parts(dct1, c / leading(2 * _halved_ends(len(c), c.real.dtype), c))[::-1]


def quadrature(n: int, dtype: DTypeLike) -> Float[Array, " n"]:
    """Clenshaw and Curtis's weights for `points(n, 2)`, for n ≥ 2."""
    k = jnp.arange(n, dtype=dtype)
    moments = jnp.where(k % 2 == 0, 2 / (1 - (k - k % 2) ** 2), 0)
    return dct1(moments) * _halved_ends(n, dtype) / (n - 1)


def derivative(c: Series) -> Series:
    """c'[k] = Σ 2j c[j] over j = k+1, k+3, …, and half that for k = 0."""
    n = len(c) - 1
    if n == 0:
        return 0 * c
    terms = (c * leading(2 * jnp.arange(n + 1, dtype=c.real.dtype), c))[:0:-1]
    pairs = _padded(terms, n + n % 2).reshape(-1, 2, *c.shape[1:])
    from_the_top = running_sum(pairs).reshape(-1, *c.shape[1:])[:n]
    return from_the_top[::-1].at[0].multiply(0.5)


def antiderivative(c: Series) -> Series:
    """C[k] = (c[k−1] − c[k+1]) / 2k, with c[0] doubled, and zero at −1."""
    n, dtype = len(c), c.real.dtype
    c = _padded(c.at[0].multiply(2), n + 2)
    terms = (c[:-2] - c[2:]) / leading(2 * jnp.arange(1, n + 1, dtype=dtype), c)
    constant = (terms * leading(_signs(n, dtype), c)).sum(axis=0, keepdims=True)
    return jnp.concatenate([constant, terms])


def add(a: Series, b: Series) -> Series:
    n = max(len(a), len(b))
    return _padded(a, n) + _padded(b, n)


def multiply(a: Series, b: Series) -> Series:
    """By 2 TᵣT_q = T_{r+q} + T_{|r−q|}: a convolution of the series mirrored about k = 0."""

    def mirrored(c: Array) -> Array:
        return jnp.moveaxis(jnp.concatenate([c[:0:-1] / 2, c[:1], c[1:] / 2]), 0, -1)

    convolve = partial(jnp.convolve, precision=lax.Precision.HIGHEST)
    full = jnp.vectorize(convolve, signature="(n),(m)->(k)")(mirrored(a), mirrored(b))
    half = jnp.moveaxis(full, -1, 0)[len(a) + len(b) - 2 :]
    return half.at[1:].multiply(2)


def basis(u: Float[Array, "*query"], degree: int) -> Float[Array, "*query terms"]:
    """T₀ … T_degree, by the three-term recurrence from T₋₁ = u."""
    return _basis(u, degree=degree)


def _three_term_recurrence(u: Array, *, degree: int) -> Array:
    def step(last: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        before, now = last
        return (now, 2 * u * now - before), now

    return jnp.moveaxis(lax.scan(step, (u, jnp.ones_like(u)), length=degree + 1)[1], 0, -1)


def _basis_on_accelerator(_: Target, u: Array, *, degree: int) -> Array:
    """Unrolled, the recurrence is one kernel instead of a launch for each term."""
    if degree > _UNROLLED_DEGREE:
        return _three_term_recurrence(u, degree=degree)
    terms = [u, jnp.ones_like(u)]
    while len(terms) < degree + 2:
        terms.append(2 * u * terms[-1] - terms[-2])
    return jnp.moveaxis(stack(terms[1:], axis=0), 0, -1)


_basis = Operation(
    _three_term_recurrence, variants={"accelerator": _basis_on_accelerator}, queries=1
)


def to_monomials(c: Series, low: Array, high: Array) -> Series:
    """Powers of x, by Clenshaw's recurrence on polynomials instead of numbers."""

    def times_u(p: Array) -> Array:
        return quotient(jnp.roll(p, 1, axis=0) - (low + high) / 2 * p, (high - low) / 2)

    def step(state: Array, term: Array) -> Array:
        return jnp.stack([2 * times_u(state[0]) - state[1] + _padded(term[None], len(c)), state[0]])

    first, second = fold(step, jnp.zeros_like(jnp.stack([c, c]) * low), c[:0:-1], unroll=1)
    return (times_u(first) - second).at[0].add(c[0])


def _padded(c: Array, n: int) -> Array:
    return zero_padded(c, (0, n - len(c)))


def _signs(n: int, dtype: DTypeLike) -> Array:
    return 1 - 2 * (jnp.arange(n) % 2).astype(dtype)


def _halved_ends(n: int, dtype: DTypeLike) -> Array:
    return jnp.ones(n, dtype).at[0].set(0.5).at[-1].set(0.5)
