"""Reductions that XLA compiles to one kernel.

On a CPU it rewrites the reduction of a single array as a tree, with a kernel for each level and
one more for the operand. It leaves a reduction of several arrays whole, and fuses the operands in.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool


def all_of(flags: Bool[ArrayLike, "..."], axis: int | None = None) -> Bool[Array, "..."]:
    """`flags.all(axis)`."""
    flags = jnp.asarray(flags)
    axes = range(flags.ndim) if axis is None else [axis % flags.ndim]
    return lax.bitwise_and(*lax.reduce((flags, flags), (np.True_, np.True_), _both, axes))


def any_of(flags: Bool[ArrayLike, "..."], axis: int | None = None) -> Bool[Array, "..."]:
    """`flags.any(axis)`."""
    return ~all_of(~jnp.asarray(flags), axis)


def _both(one: Any, other: Any) -> tuple[Array, Array]:
    return lax.bitwise_and(one[0], other[0]), lax.bitwise_and(one[1], other[1])
