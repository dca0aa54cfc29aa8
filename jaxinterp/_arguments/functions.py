"""Sample the user's function."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from .._kernels.taylor import taylor_mode
from .host import Numbers
from .inputs import Data

Function = Callable[[Array], Data]

# Nesting is as cheap as Taylor mode up to order 4, and takes too long past order 8.
_CHEAP_NESTING, _DEEPEST_NESTING = 4, 8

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


def derivative_of(f: Function, order: int = 1) -> Callable[[Array], Array]:
    """One derivative of f, by forward mode."""
    if order == 0:
        return traceable(f)
    return lambda x: jax.jvp(derivative_of(f, order - 1), (x,), (jnp.ones_like(x),))[1]


def partial_derivative(f: Callable[..., Array], nu: Sequence[int]) -> Callable[..., Array]:
    """Of those orders in its arguments, by forward mode."""

    def along(axis: int, g: Callable[..., Array], *xs: Array) -> Array:
        return derivative_of(lambda x: g(*xs[:axis], x, *xs[axis + 1 :]), nu[axis])(xs[axis])

    for axis, order in enumerate(nu):
        if order:
            f = partial(along, axis, f)
    return f


def taylor_coefficients(f: Function, x: Numbers, order: int, step: ArrayLike) -> Array:
    """stepᵏ f⁽ᵏ⁾(x) / k! for k up to `order`, on a new axis after those of `x`."""
    f = traceable(f)
    if order > _CHEAP_NESTING:
        try:
            with jax.numpy_dtype_promotion("standard"):
                return at_each(lambda x: taylor_mode.by_series(f, x, order, step), x)
        except NotImplementedError as error:
            if order > _DEEPEST_NESTING:
                raise ValueError(
                    f"Derivatives of order {order} need Taylor mode, which has no rule for "
                    f"`{error}` in f, and nested autodiff is too slow past order "
                    f"{_DEEPEST_NESTING}. Write f in elementary functions, without while loops or "
                    "branches; or pass the derivatives as data to hermite, or derivative_bound= "
                    "to an error bound; or use chebyshev, which needs none."
                ) from None
    return at_each(lambda x: taylor_mode.by_nesting(f, x, order, step), x)


# A function of d scalars.
Field = Callable[..., Data]


def traceable_field(f: Field, d: int) -> Callable[..., Array]:
    """`traceable`, for a function of d scalars."""
    if not callable(f):
        raise ValueError(f"f must be a function of {d} scalars, but it is a {type(f).__name__}.")
    try:
        inspect.signature(f).bind(*range(d))
    except TypeError:
        raise ValueError(
            f"f must take {d} scalars, one for each axis. If it takes one point, pass "
            "lambda *x: f(jnp.stack(x))."
        ) from None
    except ValueError:  # It has no signature to read.
        pass
    return lambda first, *rest: traceable(lambda x: f(x, *rest))(first)


def sample_grid(f: Field, axes: Sequence[Numbers]) -> Array:
    """The table of f on the product of the axes."""
    g = traceable_field(f, len(axes))
    for axis in reversed(range(len(axes))):
        g = jax.vmap(g, tuple(0 if a == axis else None for a in range(len(axes))))
    return g(*map(jnp.asarray, axes))
