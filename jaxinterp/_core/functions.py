"""Sample the user's function."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array

from .inputs import Data, Numbers

Function = Callable[[Array], Data]

_UNTRACEABLE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


def traceable(f: Function) -> Callable[[Array], Array]:
    """`f` returning one floating-point array, with a clear error if JAX cannot trace it."""
    if not callable(f):
        raise ValueError(f"f must be a function of one scalar, but it is a {type(f).__name__}.")

    def wrapped(x: Array) -> Array:
        try:
            value = jnp.asarray(f(x))
        except _UNTRACEABLE as error:
            raise ValueError(
                "JAX cannot trace f: it uses NumPy, math or a Python `if` on its argument. Write "
                "it with jax.numpy, or pass its values instead, as in y = f(x)."
            ) from error
        return value.astype(jnp.result_type(value, x))

    return wrapped


def at_each(f: Callable[[Array], Array], x: Numbers) -> Array:
    """A function of one scalar at every entry of `x`."""
    for _ in range(x.ndim):
        f = jax.vmap(f)
    return f(jnp.asarray(x))


def sample(f: Function, x: Numbers) -> Array:
    """f(x), of shape `x.shape + value_shape`."""
    return at_each(traceable(f), x)


def slope_of(f: Function) -> Callable[[Array], Array]:
    """f', by forward mode."""
    return lambda x: jax.jvp(traceable(f), (x,), (jnp.ones_like(x),))[1]
