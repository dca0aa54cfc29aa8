"""The look-up on an accelerator: no loop and no branch, so that it fuses into one kernel."""

import jax.numpy as jnp
from jaxtyping import Array

from .bisection import clamped_query
from .indexing import take
from .materialise import materialise_choice
from .targets import Target

_WAYS = 12


def count_edges(_: Target, mesh: Array, x: Array) -> Array:
    """`locate`. Each level counts the edges passed among a few, which are read side by side."""
    x, pieces = clamped_query(mesh, x), len(mesh) - 1
    index, candidates = jnp.zeros_like(x, jnp.int32), pieces
    while candidates > 1:
        stride = -(-candidates // _WAYS)
        ahead = (jnp.minimum(index + k, pieces) for k in range(stride, candidates, stride))
        passed = sum((take(mesh, edge) <= x).astype(jnp.int32) for edge in ahead)
        index, candidates = jnp.minimum(index + stride * passed, pieces - 1), stride
    return materialise_choice(index)
