"""The derivatives of an operation with `differentiate_variant`, which are operations themselves.

So the variant to differentiate is chosen when the program is lowered, as the variant to run is.
A derivative's operands are those of the call, and then its tangents or cotangents.
"""

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, repeat
from typing import Any

import jax
import jax.numpy as jnp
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
    directions, queries = _query_operands(call)
    added = [len(leaves) + k for k, i in enumerate(tangents) if i in directions + queries]
    derivative = _Derivative(call, push_forward, tuple(tangents), (*directions, *added), queries)
    return derivative([*leaves, *tangents.values()])


def cotangents_of_variant(
    call: Call, linear: Positions, leaves: Leaves, cotangents: Leaves
) -> Leaves:
    """The cotangents of the `linear` operands."""
    (directions, queries), operands = _query_operands(call), [*leaves, *cotangents]
    if not set(linear) <= set(directions + queries):  # A shared operand's is a sum over queries.
        return _Derivative(call, pull_back, linear)(operands)
    added = range(len(leaves), len(operands))
    return _Derivative(call, pull_back, linear, (*directions, *added), queries)(operands)


def _query_operands(call: Call) -> tuple[Positions, Positions]:
    """`call.query_operands()`, unless the call is for a batch of different problems."""
    directions, queries = call.query_operands()
    if any(call.depth(i) for i in range(call.tree.num_leaves) if i not in directions):
        return (), ()
    return tuple(directions), tuple(queries)


@dataclass(frozen=True)
class _Derivative:
    """A call with `transform` applied to its definition and to each variant.

    Its operation takes the shared operands, the `directions` and the `queries`, each in a
    dictionary by position. So `vmap(grad(f))` only adds queries, as `vmap(f)` does. The axes of the
    queries must come first for that, so the mapped axes of a Jacobian travel last.
    """

    call: Call
    transform: Flat  # `push_forward` or `pull_back`
    chosen: Positions  # The operands that are differentiated
    directions: Positions = ()
    queries: Positions = ()

    def __call__(self, operands: Leaves) -> Leaves:
        of_operands, of_results = self._travelling_axes()
        shared = dict(enumerate(map(_first_axes_last, operands, of_operands)))
        per_query = [{i: shared.pop(i) for i in group} for group in (self.directions, self.queries)]
        return list(map(_last_axes_first, _operation_of(self)(shared, *per_query), of_results))

    def with_axes_in_place(self, f: Flat, *args: dict[int, Array]) -> Leaves:
        """`f(leaves, changes)`, from the operation's arguments to its results."""
        (of_operands, of_results), count = self._travelling_axes(), self.call.tree.num_leaves
        operands = list(map(_last_axes_first, _in_order(args), of_operands))
        return list(map(_first_axes_last, f(operands[:count], operands[count:]), of_results))

    def _travelling_axes(self) -> tuple[Iterable[int], Iterable[int]]:
        """How many each operand has, and how many each result."""
        if not self.queries:
            return repeat(0), repeat(0)
        of_leaves = [self.call.depth(i) for i in range(self.call.tree.num_leaves)]
        of_chosen, of_outputs = [of_leaves[i] for i in self.chosen], repeat(len(self.call.maps))
        if self.transform is push_forward:
            return of_leaves + of_chosen, of_outputs
        return chain(of_leaves, of_outputs), of_chosen

    def of(self, f: Callable[..., Any], leaves: Leaves, changes: Leaves) -> Leaves:
        return self.transform(self.call.flat(f), self.chosen, leaves, changes)

    def of_variant(self, f: Callable[..., Any], target: Target, *args: Any) -> Leaves:
        """The variant runs under the `vmap`s inside the derivative, and under those outside."""
        outside = _in_order(jax.tree.unflatten(jax.tree.structure(args), target.mapped))

        def under_all_maps(leaves: Leaves, changes: Leaves) -> Leaves:
            mapped = tuple(outside[i] or self.call.depth(i) > 0 for i in range(len(leaves)))
            batch = target.batch * _batch_size(self.call, leaves)
            variant = partial(f, target._replace(batch=batch, mapped=mapped))
            return self.of(variant if batch else self.call.operation.plain, leaves, changes)

        return self.with_axes_in_place(under_all_maps, *args)

    def types(self, leaves: Leaves, _: Leaves) -> Leaves:
        """Results of the right types, which are quick to trace."""
        if self.transform is pull_back:
            return [leaves[i] for i in self.chosen]
        results = primitive.bind(*leaves, call=self.call)
        return [ad.zeros_like_aval(jax.typeof(result).to_tangent_aval()) for result in results]


@cache
def _operation_of(derivative: _Derivative) -> Operation:
    original = derivative.call.operation
    return Operation(
        partial(derivative.with_axes_in_place, partial(derivative.of, original.plain)),
        name=f"{derivative.transform.__name__}({original.name})",
        variants={kind: partial(derivative.of_variant, f) for kind, f in original.variants.items()},
        abstract_eval=partial(derivative.with_axes_in_place, derivative.types),
        differentiate_variant=True,
        queries=2,
        directions=1,
        multiple_results=True,
    )


def _in_order(groups: Sequence[dict[int, Any]]) -> list[Any]:
    by_position = ChainMap(*groups)
    return [by_position[i] for i in range(len(by_position))]


def _first_axes_last(array: Array, count: int) -> Array:
    return jnp.moveaxis(array, range(count), range(-count, 0)) if count else array


def _last_axes_first(array: Array, count: int) -> Array:
    return jnp.moveaxis(array, range(-count, 0), range(count)) if count else array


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
