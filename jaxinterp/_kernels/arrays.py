"""Small array operations that the other kernels are written in."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Inexact, Int, Shaped

State = TypeVar("State")


def epsilon(array: Inexact[Array, "..."]) -> float:
    """The spacing of the array's dtype at 1."""
    return float(jnp.finfo(array.dtype).eps)


def take(
    table: Shaped[Array, "rows *value"], index: Int[ArrayLike, "*query"]
) -> Shaped[Array, "..."]:
    """`table[index]` for indices known to be in bounds."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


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


def running_sum(terms: Shaped[Array, "n *value"]) -> Shaped[Array, "n *value"]:
    """Cumulative sum along the first axis, of integers or wherever rounding is compensated."""

    # On a CPU a plain loop both compiles and runs several times faster than XLA's tree.
    def loop(terms: Array) -> Array:
        return lax.scan(lambda total, term: (total + term,) * 2, jnp.zeros_like(terms[0]), terms)[1]

    return lax.platform_dependent(terms, cpu=loop, default=lax.cumsum)


def matmul(a: Array, b: Array) -> Array:
    """`a @ b` at full precision: by default a GPU keeps about three digits."""
    return jnp.matmul(a, b, precision=lax.Precision.HIGHEST)


def zeros_for(like: Array, *others: Array) -> Array:
    """Zeros shaped as `like`, to start a loop whose state also depends on `others`.

    They have the common dtype, and under `shard_map` vary across devices as any of these does.
    """
    return jnp.zeros_like(sum((other.sum() for other in others if other.size), like))


def fold(step: Callable[[State, Any], State], start: State, rows: Any, unroll: int = 16) -> State:
    """Accumulate `step` over `rows`, in memory that does not grow with their number.

    Unrolling makes one pass over the state serve several rows. If the step is linear in the
    state, the gradient stores nothing for each row either, since the rest is recomputed.
    """
    body = jax.checkpoint(lambda state, row: (step(state, row), None), prevent_cse=False)
    return lax.scan(body, start, rows, unroll=unroll)[0]
