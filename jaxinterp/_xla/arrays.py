"""Small array operations that the other kernels are written in."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Inexact, Int, Shaped


def epsilon(array: Inexact[Array, "..."]) -> float:
    """The spacing of the array's dtype at 1."""
    return float(jnp.finfo(array.dtype).eps)


def take(
    table: Shaped[Array, "rows *value"], index: Int[ArrayLike, "*query"]
) -> Shaped[Array, "..."]:
    """`table[index]` for indices known to be in bounds."""
    # `table.at[index].get` makes the same gather, and takes several times as long to trace.
    index = pad_axes(index, 1)
    value_axes = tuple(range(index.ndim - 1, index.ndim + table.ndim - 2))
    numbers = lax.GatherDimensionNumbers(value_axes, (0,), (0,))
    return lax.gather(table, index, numbers, (1, *table.shape[1:]), mode="promise_in_bounds")


def pad_axes(array: ArrayLike, count: int) -> Array:
    """Append `count` axes of length 1."""
    array = jnp.asarray(array)
    return lax.expand_dims(array, range(array.ndim, array.ndim + count))


def leading(array: ArrayLike, values: Array) -> Array:
    """Shape `array` to broadcast against the leading axes of `values`."""
    return pad_axes(array, values.ndim - jnp.ndim(array))


def select(condition: ArrayLike, values: Array, otherwise: ArrayLike) -> Array:
    """`jnp.where` with a condition on the leading axes of `values`."""
    return jnp.where(leading(condition, values), values, otherwise)


def side_by_side(columns: Sequence[Shaped[Array, "n *value"]]) -> Shaped[Array, "n columns *value"]:
    """`jnp.stack(columns, axis=1)`, which XLA does three times faster as a choice among them."""
    place = lax.broadcasted_iota(
        jnp.int32, (len(columns[0]), len(columns), *columns[0].shape[1:]), 1
    )
    result = jnp.broadcast_to(columns[0][:, None], place.shape)
    for k, column in enumerate(columns[1:], 1):
        result = jnp.where(place == k, column[:, None], result)
    return result


@jax.custom_jvp
def quotient(numerator: Array, denominator: Array) -> Array:
    """Division whose derivative never squares the denominator, so it holds in any units."""
    return numerator / denominator


@quotient.defjvp
def _quotient_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    result = quotient(*primals)
    return result, quotient(tangents[0] - result * tangents[1], primals[1])


def per_width(values: Array, width: Array, power: int) -> Array:
    """`values / width**power`, a factor at a time because the power alone may overflow."""
    # By the reciprocal, since XLA would merge repeated divisions into that very power.
    reciprocal = leading(quotient(jnp.ones_like(width), width), values)
    for _ in range(power):
        values = values * reciprocal
    return values


def by_parts(real_map: Callable[[Array], Array], array: Array) -> Array:
    """Apply a map of real arrays to the real and the imaginary part."""
    if jnp.iscomplexobj(array):
        return lax.complex(real_map(array.real), real_map(array.imag))
    return real_map(array)


def matmul(a: Array, b: Array) -> Array:
    """`a @ b` at full precision: by default a GPU keeps about three digits."""
    return jnp.matmul(a, b, precision=lax.Precision.HIGHEST)
