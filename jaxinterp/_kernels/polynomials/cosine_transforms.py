"""Discrete cosine transforms along the first axis, by real FFTs."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._xla.arrays import leading, linear_operation


@linear_operation
def dct1(v: Array) -> Array:
    """v[0] + (−1)ᵏ v[n−1] + 2 Σ v[j] cos(πjk / (n−1))."""
    return jnp.fft.rfft(jnp.concatenate([v, v[-2:0:-1]]), axis=0).real


@linear_operation
def dct2(v: Array) -> Array:
    """Σ v[j] cos(π(2j+1)k / 2n), by Makhoul's reordering and a real FFT.

    A long FFT is done as a grid of short ones, first down the columns and then along the rows,
    which a CPU takes several at a time. The phases between are products from two short tables.
    """
    n = len(v)
    columns = math.gcd(n, 64) if n >= 4096 else 1
    rows = n // columns
    grid = jnp.concatenate([v[::2], v[1::2][::-1]]).reshape(rows, columns, *v.shape[1:])
    half = jnp.fft.rfft(grid, axis=0)

    def phases(k: np.ndarray, j: np.ndarray | int) -> Array:
        return jnp.asarray(np.exp(-0.5j * np.pi / n * np.outer(k, 4 * j + 1)), half.dtype)

    k, j = np.arange(math.isqrt(len(half)) + 1), np.arange(columns)
    between = (phases(len(k) * k, j)[:, None] * phases(k, j)[None]).reshape(-1, columns)
    turned = half * leading(between[: len(half)], half)
    if columns > 1:
        turned = jnp.fft.fft(turned, axis=1) * leading(phases(rows * j, 0).T, half)
    both = jnp.concatenate([turned.real, -turned.imag[1 : (rows + 1) // 2][::-1, ::-1]])
    return both.swapaxes(0, 1).reshape(v.shape)
