"""Let `jax.vmap` over the queries of one curve run as one call with more queries."""

from collections.abc import Callable
from typing import Any

import jax
from jax.custom_batching import custom_vmap

OfQueries = Callable[[Any, Any], Any]


def merging_queries(
    f: OfQueries, in_a_batch: Callable[[int], OfQueries] | None = None
) -> OfQueries:
    """`f(curve, queries)`, which may now choose its method by the true number of queries.

    A batch of curves maps `f` as usual, or `in_a_batch(size)` in its place. The result has no
    reverse mode, so it belongs under a derivative rule.
    """
    merging = custom_vmap(f)

    @merging.def_vmap
    def rule(size: int, batched: list[Any], curve: Any, queries: Any) -> tuple[Any, Any]:
        if not any(jax.tree.leaves(batched[0])) and all(jax.tree.leaves(batched[1])):
            result = merging(curve, queries)
        else:
            axes = jax.tree.map(lambda mapped: 0 if mapped else None, batched)
            result = jax.vmap(in_a_batch(size) if in_a_batch else f, axes)(curve, queries)
        return result, jax.tree.map(lambda _: True, result)

    return merging
