"""Sums in twice the working precision, written so that no optimiser can undo them.

XLA does not reorder sums, but it may fuse a product into one. So every product here is exact.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """a + b, and its rounding error."""
    total = a + b
    of_b = total - a
    return total, (a - (total - of_b)) + (b - of_b)


def _halves(x: Array) -> tuple[Array, Array]:
    """Two numbers of half as many digits that add up to x."""
    dropped = (jnp.finfo(x.dtype).nmant + 2) // 2
    bits = x.view(f"int{8 * x.dtype.itemsize}") + (1 << (dropped - 1))
    high = (bits >> dropped << dropped).view(x.dtype)
    return high, x - high


def _added(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    total, error = two_sum(a[0], b[0])
    return two_sum(total, error + (a[1] + b[1]))


def product(a: Float[Array, "m n"], b: Float[Array, "n columns"]) -> Float[Array, "m columns"]:
    """`a @ b`, rounded once. It is not differentiable."""
    (a_high, a_low), (b_high, b_low) = _halves(a[:, :, None]), _halves(b[None])
    terms = _added(two_sum(a_high * b_high, a_high * b_low), (a_low * b_high, a_low * b_low))
    zero = np.zeros((), a.dtype)
    return lax.reduce(terms, (zero, zero), _added, (1,))[0]
