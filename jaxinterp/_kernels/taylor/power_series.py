"""Arithmetic on truncated power series in t: arrays with the powers on the first axis."""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Inexact

from ..._xla.arrays import leading, select

Series = Inexact[Array, "terms *shape"]


def constant(value: Array, terms: int) -> Series:
    return jnp.pad(value[None], [(0, terms - 1)] + [(0, 0)] * value.ndim)


def bilinear(operation: Callable[[Array, Array], Array], a: Series, b: Series) -> Series:
    """The k-th term is Σ operation(a[j], b[k − j])."""
    powers, against = jnp.arange(len(a)), jax.vmap(operation, (None, 0))

    def step(total: Array, row: tuple[Array, Array]) -> tuple[Array, None]:
        j, term = row
        return total + select(powers >= j, jnp.roll(against(term, b), j, axis=0), 0), None

    return lax.scan(step, against(a[0], b), (powers[1:], a[1:]))[0]


@jax.jit
def multiply(a: Series, b: Series) -> Series:
    return bilinear(jnp.multiply, a, b)


def _fixed_point(update: Callable[[Series], Series], start: Series) -> Series:
    """The fixed point of an update that gets one more term right each time."""
    return lax.scan(lambda y, _: (update(y), None), start, length=len(start) - 1)[0]


@jax.jit
def divide(a: Series, b: Series) -> Series:
    """Long division."""

    def step(rest: Array, _: None) -> tuple[Array, Array]:
        term = rest[0] / b[0]
        return jnp.roll(rest - term[None] * b, -1, axis=0).at[-1].set(0), term

    return lax.scan(step, a + jnp.zeros_like(b), length=len(a))[1]


def integer_power(u: Series, n: int) -> Series:
    if n <= 0:
        one = constant(jnp.ones_like(u[0]), len(u))
        return integer_power(divide(one, u), -n) if n else one
    if n == 1:
        return u
    half = integer_power(multiply(u, u), n // 2)
    return multiply(half, u) if n % 2 else half


def derivative(u: Series) -> Series:
    return u[1:] * leading(jnp.arange(1, len(u), dtype=u.real.dtype), u)


def antiderivative(start: Array, slope: Series) -> Series:
    k = leading(jnp.arange(1, len(slope) + 1, dtype=slope.real.dtype), slope)
    return jnp.concatenate([start[None], slope / k])


def _integral(start: Array, slope: Series, u: Series) -> Series:
    """start + ∫ slope du."""
    return antiderivative(start, multiply(slope[:-1], derivative(u)))


def _plus(number: float, u: Series) -> Series:
    return u.at[0].add(number)


def _square(u: Series) -> Series:
    return multiply(u, u)


def _inverse(u: Series) -> Series:
    return integer_power(u, -1)


@partial(jax.jit, static_argnums=0)
def elementary(name: str, u: Series) -> Series:
    """The function of that name in `jax.lax`, of a series."""
    value = getattr(lax, name)(u[0])
    if name in _SLOPE_IN_U:
        return _integral(value, _SLOPE_IN_U[name](u), u)

    def slope(y: Series) -> Series:
        if name in _SLOPE_IN_Y:
            return _SLOPE_IN_Y[name](y)
        first, sign = _OSCILLATORS[name]
        return _integral(first(u[0]), sign * y, u)

    return _fixed_point(lambda y: _integral(value, slope(y), u), constant(value, len(u)))


@jax.jit
def power(u: Series, exponent: Array | float) -> Series:
    """u to a constant power, from y' = exponent · y / u.

    Where u starts with tᵐ, the terms below m · exponent are zero, and the others NaN.
    """
    vanishes, zeros = u[0] == 0, jnp.cumprod(u == 0, axis=0).sum(axis=0)
    exponent = jnp.broadcast_to(exponent, u.shape[1:]).astype(u.dtype)
    flat = leading(jnp.arange(len(u)), u) < (zeros * exponent.real)[None]
    at_zero = jnp.where(flat, 0, jnp.nan).astype(u.dtype)
    at_zero = at_zero.at[0].set(lax.stop_gradient(u[0] ** exponent))
    u = u.at[0].set(jnp.where(vanishes, 1, u[0]))
    value, relative = u[0] ** exponent, divide(constant(exponent, len(u)), u)
    y = _fixed_point(lambda y: _integral(value, multiply(relative, y), u), constant(value, len(u)))
    return jnp.where(vanishes[None], at_zero, y)


# Each function y(u) is known by its slope. In terms of u alone:
_SLOPE_IN_U: dict[str, Callable[[Series], Series]] = {
    "log": _inverse,
    "log1p": lambda u: _inverse(_plus(1, u)),
    "expm1": lambda u: elementary("exp", u),
    "atan": lambda u: _inverse(_plus(1, _square(u))),
    "atanh": lambda u: _inverse(_plus(1, -_square(u))),
    "asin": lambda u: power(_plus(1, -_square(u)), -0.5),
    "acos": lambda u: -power(_plus(1, -_square(u)), -0.5),
    "asinh": lambda u: power(_plus(1, _square(u)), -0.5),
    "erf": lambda u: 2 / math.sqrt(math.pi) * elementary("exp", -_square(u)),
    "erfc": lambda u: -2 / math.sqrt(math.pi) * elementary("exp", -_square(u)),
}
# In terms of y:
_SLOPE_IN_Y: dict[str, Callable[[Series], Series]] = {
    "exp": lambda y: y,
    "exp2": lambda y: math.log(2) * y,
    "tan": lambda y: _plus(1, _square(y)),
    "tanh": lambda y: _plus(1, -_square(y)),
    "logistic": lambda y: multiply(y, _plus(1, -y)),
}
# By the slope at the start, and the sign in y'' = ±y:
_OSCILLATORS: dict[str, tuple[Callable[[Array], Array], int]] = {
    "sin": (lax.cos, -1),
    "cos": (lambda u: -lax.sin(u), -1),
    "sinh": (lax.cosh, 1),
    "cosh": (lax.sinh, 1),
}
ELEMENTARY = {*_SLOPE_IN_U, *_SLOPE_IN_Y, *_OSCILLATORS}
