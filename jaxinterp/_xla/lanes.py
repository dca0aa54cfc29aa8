"""Many small problems side by side on the last axis, where a CPU takes several at a time.

`jax.vmap` puts its axis first in the state of a loop, so that each step reads scattered entries.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from .targets import Target


def in_lanes(f: Callable[..., Any]) -> Callable[..., Any]:
    """A variant from `f`, whose arrays all end with an axis of lanes. A `vmap` adds more lanes."""

    def variant(target: Target, *arrays: Array, **options: Any) -> Any:
        solve = partial(f, **options)
        return (solve if target.sharded or target.batch == 1 else _lengthened(solve))(*arrays)

    return variant


def _lengthened(f: Callable[..., Any]) -> Callable[..., Any]:
    lengthened = jax.custom_batching.custom_vmap(f)

    @lengthened.def_vmap
    def _(size: int, mapped: Any, *args: Any) -> tuple[Any, Any]:
        def merged(array: Array, is_mapped: bool) -> Array:
            each = array if is_mapped else lax.broadcast(array, (size,))
            return lax.collapse(jnp.moveaxis(each, 0, -2), each.ndim - 2)

        def parted(array: Array) -> Array:
            return jnp.moveaxis(array.reshape(*array.shape[:-1], size, -1), -2, 0)

        results = lengthened(*jax.tree.map(merged, list(args), list(mapped)))
        return jax.tree.map(parted, results), jax.tree.map(lambda _: True, results)

    return lengthened
