"""How NaN marks a result that has no value, and how far it spreads in derivatives."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Inexact

from .._xla.arrays import leading


def poison(array: Inexact[Array, "*shape"], valid: Bool[ArrayLike, ""]) -> Inexact[Array, "*shape"]:
    """Multiply by 1 or NaN. Unlike a `where`, this makes the gradient NaN too."""
    return array * jnp.where(valid, 1, jnp.nan).astype(array.real.dtype)


def all_finite(*arrays: Array) -> Bool[Array, ""]:
    return jnp.stack([jnp.isfinite(array).all() for array in arrays]).all()


def poison_from_first_bad(valid: Bool[ArrayLike, ""], *arrays: Array) -> list[Array]:
    """The arrays, each all NaN unless `valid` and it and those before it are finite.

    Grids come before values. A grid that a batch shares then stays one array under `vmap`, and
    whatever depends on it alone is computed once.
    """
    results = []
    for array in arrays:
        valid = valid & jnp.isfinite(array).all()
        results.append(poison(array, valid))
    return results


def unless_poisoned(flag: Bool[Array, "*shape"], values: Array) -> Bool[Array, "*shape"]:
    """The result of a check, or true if bad traced `values` have made it meaningless."""
    return flag | jnp.isnan(values[:1]).any()


def nan_if_used(tangent: Inexact[Array, "*shape"]) -> Inexact[Array, "*shape"]:
    """Multiply a tangent by NaN, except that an unused entry stays zero.

    A cotangent is unused if it is zero, or NaN from a loss that masks the entry afterwards.
    A linear solve is JAX's one public way to declare a linear map with its own transpose.
    """

    def solve(_: object, v: Array) -> Array:
        return jnp.where(jnp.isfinite(v) & (v != 0), jnp.nan, jnp.zeros_like(v))

    return lax.custom_linear_solve(lambda v: v, tangent, solve, symmetric=True)


def undefined_where(
    undefined: Bool[Array, "*query"], x: Float[Array, "*query"], values: Inexact[Array, "..."]
) -> Inexact[Array, "..."]:
    """NaN in `values` and in their derivatives in `x` where `undefined`, and nowhere else."""
    return jnp.where(leading(undefined, values), leading(_nan(x), values), values)


@jax.custom_jvp
def without_derivative(x: Array, where: Bool[Array, "..."]) -> Array:
    """`x`, but with a NaN derivative `where` the true one cannot be computed."""
    return x


without_derivative.defjvps(lambda dx, _, x, where: dx + nan_if_used(dx * where), None)


def away_from_nan(
    f: Callable[[Array], Array], x: Float[Array, "*query"], stand_in: Float[Array, ""]
) -> Inexact[Array, "..."]:
    """f(x), where a NaN in `x` gives NaN there and reaches no other value or gradient."""
    undefined = jnp.isnan(x)
    return undefined_where(undefined, x, f(jnp.where(undefined, stand_in, x)))


# These constants read x so that `vmap` maps them, as it does their derivatives: JAX needs the two
# to agree.
@jax.custom_jvp
def _nan(x: Array) -> Array:
    return x * jnp.nan


@jax.custom_jvp
def _one(x: Array) -> Array:
    """1, with every derivative 1: it keeps higher derivatives of `_nan` from vanishing."""
    return (jnp.isnan(x) | True).astype(x.dtype)


_nan.defjvps(lambda dx, _, x: nan_if_used(dx * _one(x)))
_one.defjvps(lambda dx, _, x: dx * _one(x))
