"""A logarithm that a CPU takes several at a time. In float64, XLA calls the C library for each."""

import math

import jax.numpy as jnp
from jaxtyping import Array, Float

from .operation import Operation
from .targets import Target

_ROOT_HALF_BITS, _TERMS = 0x3FE6A09E667F3BCD, 10


def log(x: Float[Array, "..."]) -> Float[Array, "..."]:
    """Of positive, finite, normal numbers."""
    return _log(x)


def _log_on_cpu(target: Target, x: Array) -> Array:
    """x = 2ᵉ m with m within √2 of 1, and log m = 2 artanh s with s = (m − 1) / (m + 1)."""
    if x.dtype != jnp.float64:
        return jnp.log(x)
    bits = x.view(jnp.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    m = (bits - (exponent << 52)).view(x.dtype)
    # XLA would store the terms of a division. 1 / (1 − e) = (1 + e)(1 + e²)(1 + e⁴) ⋯ instead.
    s, e, series = (m - 1) / 2, (1 - m) / 2, jnp.zeros_like(x)
    for _ in range(5):
        s, e = s + s * e, e * e
    for k in reversed(range(_TERMS)):
        series = series * (s * s) + 2 / (2 * k + 1)
    return exponent.astype(jnp.int32).astype(x.dtype) * math.log(2) + s * series


_log = Operation(jnp.log, name="log", variants={"cpu": _log_on_cpu}, queries=1)
