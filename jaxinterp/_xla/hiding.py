"""Keep XLA for NVIDIA GPUs from working out a loop's indices while it compiles.

Where a single index depends only on constants and a loop's counter, as in `s(i * dt)`, XLA
evaluates it for every step in advance. It fails to compile if it meets a barrier or an inner loop
on the way, and it may round unlike the device. But it leaves alone whatever depends on an
uninitialised buffer, which costs no kernel.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from .arrays import by_parts
from .operation import Operation
from .targets import Target

# Of more queries than this, none is read alone.
_FEW_QUERIES = 8


def hidden(array: Array) -> Array:
    """For a cuda variant: the same array, since the bits of the buffer cancel."""
    if jnp.iscomplexobj(array):
        return by_parts(hidden, array)
    is_float = jnp.issubdtype(array.dtype, jnp.floating)
    bits = array.view(f"int{8 * array.dtype.itemsize}") if is_float else array
    return ((bits | lax.empty((), bits.dtype)) & bits).view(array.dtype)


def hidden_if_few(target: Target, choice: Array) -> Array:
    return hidden(choice) if target.batch * choice.size <= _FEW_QUERIES else choice


def hide_choice(choice: Array) -> Array:
    """`hidden_if_few` on cuda, and nothing elsewhere."""
    return _hide_choice(choice)


_hide_choice = Operation(
    lambda choice: choice, name="hide_choice", variants={"cuda": hidden_if_few}, queries=1
)
