"""The derivatives of an operation with `differentiate_variant`, which are operations themselves.

So the variant to differentiate is chosen when the program is lowered, as the variant to run is.
A derivative's operands are those of the call, and then its tangents or cotangents.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax.interpreters import ad
from jaxtyping import Array

from .operation import Call, Operation, primitive, substituted, tangent_of
from .targets import Target

Leaves = list[Array]
# A function from the primitive's operands to its results.
Flat = Callable[..., Leaves]
Positions = tuple[int, ...]


def tangents_of_variant(call: Call, leaves: Sequence[Array], tangents: dict[int, Array]) -> Leaves:
    """The results' tangents, from those of the operands at some positions."""
    queries = _query_operands(call)
    of_queries = [len(leaves) + k for k, i in enumerate(tangents) if i in queries]
    derivative = _derivative(call, push_forward, tuple(tangents), (*queries, *of_queries))
    return derivative([*leaves, *tangents.values()])


def cotangents_of_variant(
    call: Call, linear: Positions, leaves: Leaves, cotangents: Leaves
) -> Leaves:
    """The cotangents of the `linear` operands. One that the queries share is a sum over them."""
    queries, operands = _query_operands(call), [*leaves, *cotangents]
    per_query = (*queries, *range(len(leaves), len(operands))) if {*linear} <= {*queries} else ()
    return _derivative(call, pull_back, linear, per_query)(operands)


def _query_operands(call: Call) -> list[int]:
    """Those that hold an entry for each query, on their very first axes."""
    count = len(call.tree.children())
    return [] if call.maps else call.operands(*range(count - call.operation.queries, count))


@functools.cache
def _derivative(
    call: Call, transform: Flat, chosen: Positions, per_query: Positions
) -> Callable[[Leaves], Leaves]:
    """The operation with `transform` applied to its definition and to each variant.

    The operands `per_query` are its last argument, so that `vmap(grad(f))` only adds queries.
    """
    count = call.tree.num_leaves

    def in_order(shared: dict[int, Any], own: dict[int, Any]) -> tuple[list[Any], list[Any]]:
        operands = [operand for _, operand in sorted((shared | own).items())]
        return operands[:count], operands[count:]

    def plain(*args: Any) -> Leaves:
        return transform(call.flat(call.operation.plain), chosen, *in_order(*args))

    def variant(f: Callable[..., Any], target: Target, *args: Any) -> Leaves:
        leaves, changes = in_order(*args)
        mapped, _ = in_order(*jax.tree.unflatten(jax.tree.structure(args), target.mapped))
        # Some `vmap`s are inside the derivative and others outside it. The variant runs under all.
        target = target._replace(
            batch=target.batch * _batch_size(call, leaves),
            mapped=tuple(outside or call.depth(i) > 0 for i, outside in enumerate(mapped)),
        )
        f = functools.partial(f, target) if target.batch else call.operation.plain
        return transform(call.flat(f), chosen, leaves, changes)

    def types(*args: Any) -> Leaves:
        leaves, _ = in_order(*args)
        if transform is pull_back:
            return [leaves[i] for i in chosen]
        results = primitive.bind(*leaves, call=call)
        return [ad.zeros_like_aval(jax.typeof(result).to_tangent_aval()) for result in results]

    operation = Operation(
        plain,
        name=f"{transform.__name__}({call.operation.name})",
        variants={k: functools.partial(variant, f) for k, f in call.operation.variants.items()},
        abstract_eval=types,
        differentiate_variant=True,
        queries=int(bool(per_query)),
        multiple_results=True,
    )

    def of_operands(operands: Leaves) -> Leaves:
        shared = dict(enumerate(operands))
        own = {i: shared.pop(i) for i in per_query}
        return list(operation(shared, own))

    return of_operands


def _batch_size(call: Call, leaves: Leaves) -> int:
    """The product of the lengths of the call's `vmap`s."""
    sizes = []
    for level, axes in enumerate(call.maps):
        operand = axes.index(0)
        outer_axes = sum(outer[operand] is not None for outer in call.maps[level + 1 :])
        sizes.append(leaves[operand].shape[outer_axes])
    return math.prod(sizes)


def push_forward(f: Flat, moving: Positions, leaves: Leaves, tangents: Leaves) -> Leaves:
    return tangent_of(f, leaves, substituted([None] * len(leaves), dict(zip(moving, tangents))))


def pull_back(f: Flat, linear: Positions, leaves: Leaves, cotangents: Leaves) -> Leaves:
    _, pull = jax.vjp(of_chosen_operands(f, linear, leaves), *(leaves[i] for i in linear))
    return list(pull(cotangents))


def of_chosen_operands(f: Flat, chosen: Positions, leaves: Leaves) -> Flat:
    """`f` as a function of the chosen operands alone."""

    def of_chosen(*moved: Array) -> Leaves:
        return list(f(*substituted(leaves, dict(zip(chosen, moved)))))

    return of_chosen
