"""What JAX asks of a primitive, for every `Operation`: types, lowering, vmap, jvp and transpose."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax.interpreters import ad, batching, mlir, xla
from jaxtyping import Array

from .operation import Operation, _Call, _jvp_of, _primitive, filled, tangent_of
from .targets import PREFERENCES, Site, known, suitable


def _types(*avals: Any, call: _Call) -> list[Any]:
    f = call.operation.outline or call.operation.plain
    return jax.make_jaxpr(call.flat(f))(*avals).out_avals


def _site(ctx: Any, call: _Call) -> Site:
    meshes = [aval.sharding.mesh for aval in ctx.avals_in]
    spread = getattr(ctx.module_context.axis_context, "num_devices", 1) > 1
    spread |= any(mesh.auto_axes or mesh.explicit_axes for mesh in meshes)
    batch = math.prod(ctx.avals_out[0].shape[: len(call.maps)])
    return Site(batch, spread, uniform=len(set(call.maps)) <= 1)


def _lower(platform: str | None, ctx: Any, *operands: Any, call: _Call) -> Any:
    """The one place where a variant is chosen. None meets a symbolic size or an empty batch."""
    f, variants = call.operation.plain, call.operation.variants
    kinds = [kind for kind in suitable(platform, call.settings.pretence) if kind in variants]
    sizes = [size for aval in ctx.avals_in for size in aval.shape]
    if kinds and known(*sizes) and (site := _site(ctx, call)).batch:
        f = functools.partial(variants[kinds[0]], site)

    def run(*leaves: Array) -> list[Array]:
        with call.settings.restored():
            results = call.flat(f)(*leaves)
            return [result.astype(aval.dtype) for result, aval in zip(results, ctx.avals_out)]

    # The integer type of symbolic sizes follows x64, and must be one for the whole program.
    with nullcontext() if ctx.dim_var_values else call.settings.restored():
        return mlir.lower_fun(run)(ctx, *operands)


def _batch(leaves: Sequence[Array], dims: Sequence[Any], *, call: _Call) -> tuple[Any, list[int]]:
    arguments = call.tree.children()
    shared = sum(a.num_leaves for a in arguments[: len(arguments) - call.operation.queries])
    if any(dim is not None for dim in dims[:shared]):
        moved = [x if dim is None else jnp.moveaxis(x, dim, 0) for x, dim in zip(leaves, dims)]
        maps = *call.maps, tuple(None if dim is None else 0 for dim in dims)
        results = _primitive.bind(*moved, call=replace(call, maps=maps))
        return results, [0] * len(results)

    size = next(x.shape[dim] for x, dim in zip(leaves, dims) if dim is not None)
    moved = list(leaves[:shared])
    for i in range(shared, len(leaves)):
        x = batching.bdim_at_front(leaves[i], dims[i], size)
        moved.append(jnp.moveaxis(x, 0, call.depth(i)))
    results = _primitive.bind(*moved, call=call)
    return results, [len(call.maps)] * len(results)


def _jvp(leaves: Sequence[Array], tangents: Sequence[Any], *, call: _Call) -> tuple[list, list]:
    def rule(leaves: tuple, changes: tuple) -> tuple[list, list]:
        args, changes = call.tree.unflatten(leaves), call.tree.unflatten(changes)
        results, parts = _differentiate(call.operation, args, changes, dict(call.options))
        if not call.operation.several:
            results, parts = [results], [parts]
        pairs = zip(results, parts, strict=True)
        return list(results), [d if _is_inexact(result) else None for result, d in pairs]

    constant = call.operands(*call.operation.frozen)
    changes = [
        d if _is_inexact(x) and not (isinstance(d, ad.Zero) or i in constant) else None
        for i, (x, d) in enumerate(zip(leaves, tangents))
    ]
    moving = {i: change for i, change in enumerate(changes) if change is not None}
    if moving and call.operation.by_variant:
        results = _primitive.bind(*leaves, call=call)
        pushed = _derived(call, _pushed)(list(leaves), moving)
        changes = [d if _is_inexact(result) else None for result, d in zip(results, pushed)]
    elif moving:
        for axes in call.maps:
            rule = jax.vmap(rule, (axes, axes))
        results, changes = rule(tuple(leaves), tuple(changes))
    else:
        results = _primitive.bind(*leaves, call=call)
        changes = [None] * len(results)
    return results, [
        ad.Zero(jax.typeof(result).to_tangent_aval()) if change is None else change
        for result, change in zip(results, changes)
    ]


def _differentiate(operation: Operation, args: tuple, changes: tuple, options: dict) -> tuple:
    plain = functools.partial(operation.plain, **options)
    if not (operation.rule or operation.transposed or operation.variants):
        return _jvp_of(plain, args, changes)
    result, parts = operation(*args, **options), []
    if operation.transposed and jax.tree.leaves(changes[0]):
        change = jax.tree.map(lambda array, d: filled(d, array), args[0], changes[0])
        parts.append(operation(change, *args[1:], **options))
        changes = jax.tree.map(lambda _: None, args[0]), *changes[1:]
    if jax.tree.leaves(changes):
        if operation.rule:
            parts.append(operation.rule(result, args, changes, **options))
        else:
            parts.append(tangent_of(plain, args, changes))
    return result, functools.reduce(functools.partial(jax.tree.map, operator.add), parts)


def _is_inexact(array: Array) -> bool:
    return jnp.issubdtype(jax.typeof(array).dtype, jnp.inexact)


def _transpose(cotangents: Sequence[Any], *leaves: Any, call: _Call) -> list:
    operation, constant = call.operation, call.operands(*call.operation.frozen)
    unknown = [i for i, x in enumerate(leaves) if ad.is_undefined_primal(x)]
    linear = tuple(i for i in unknown if i not in constant)
    if not linear or all(isinstance(cotangent, ad.Zero) for cotangent in cotangents):
        return [None] * len(leaves)

    at_zero = [ad.zeros_like_aval(x.aval) if i in unknown else x for i, x in enumerate(leaves)]
    cotangents = [ad.instantiate_zeros(cotangent) for cotangent in cotangents]
    if operation.transposed and set(linear) <= set(call.operands(0)):
        own = _by_own_transpose(call, at_zero, cotangents)
        pulled = [own[i] for i in linear]
    elif operation.by_variant:
        pulled = _derived(call, _pulled, linear)(at_zero, cotangents)
    elif set(linear) <= set(call.operands(operation.linear)):
        whole = functools.partial(_primitive.bind, call=call)
        probed = [operation.probe(x) if i in linear else x for i, x in enumerate(at_zero)]
        pulled = _pulled(whole, linear, probed, cotangents)
    else:
        plain = _of_some(call.flat(operation.plain), linear, at_zero)
        pulled = jax.linear_transpose(plain, *(at_zero[i] for i in linear))(cotangents)
    return [dict(zip(linear, pulled)).get(i) for i in range(len(leaves))]


def _by_own_transpose(call: _Call, at_zero: list[Array], cotangents: list[Array]) -> list[Array]:
    def pull(cotangents: list[Array], leaves: tuple) -> list[Array]:
        assert call.operation.transposed
        zeros, *others = call.tree.unflatten(leaves)
        cotangent = cotangents if call.operation.several else cotangents[0]
        options = dict(call.options)
        return jax.tree.leaves(call.operation.transposed(zeros, cotangent, *others, **options))

    for axes in call.maps:
        pull = _summed_if_shared(jax.vmap(pull, (0, axes)), axes)
    return pull(cotangents, tuple(at_zero))


def _summed_if_shared(pull: Callable[..., list[Array]], axes: tuple) -> Callable[..., list[Array]]:
    """The cotangents of an array that the members of a batch share add up."""
    return lambda *args: [
        part.sum(axis=0) if axis is None else part for part, axis in zip(pull(*args), axes)
    ]


@functools.cache
def _derived(call: _Call, transform: Callable[..., list[Array]], *how: Any) -> Operation:
    """The operation with `transform` applied to its definition and to each variant."""

    def variant(f: Callable[..., Any], site: Site, *args: Any) -> list[Array]:
        return transform(call.flat(functools.partial(f, site)), *how, *args)

    plain = functools.partial(transform, call.flat(call.operation.plain), *how)
    variants: dict = {
        kind: functools.partial(variant, f) for kind, f in call.operation.variants.items()
    }
    return Operation(plain, variants=variants, by_variant=True, several=True)


def _pushed(f: Callable[..., list], leaves: list[Array], changes: dict[int, Array]) -> list[Array]:
    return tangent_of(f, leaves, [changes.get(i) for i in range(len(leaves))])


def _pulled(f: Callable[..., list], linear: tuple, leaves: list, cotangents: list) -> list[Array]:
    _, pull = jax.vjp(_of_some(f, linear, leaves), *(leaves[i] for i in linear))
    return list(pull(cotangents))


def _of_some(f: Callable[..., list], chosen: tuple[int, ...], leaves: list) -> Callable[..., list]:
    """`f` as a function of the chosen operands alone."""

    def of_chosen(*moved: Array) -> list[Array]:
        given = dict(zip(chosen, moved))
        return list(f(*(given.get(i, leaf) for i, leaf in enumerate(leaves))))

    return of_chosen


def _as_called(rule: Callable[..., Any]) -> Callable[..., Any]:
    """A rule of the primitive, run under the settings of the call that it serves."""

    def restoring(*args: Any, call: _Call) -> Any:
        with call.settings.restored():
            return rule(*args, call=call)

    return restoring


_primitive.def_impl(_as_called(functools.partial(xla.apply_primitive, _primitive)))
_primitive.def_abstract_eval(_as_called(_types))
batching.primitive_batchers[_primitive] = _as_called(_batch)
ad.primitive_jvps[_primitive] = _as_called(_jvp)
ad.primitive_transposes[_primitive] = _as_called(_transpose)
for _platform in PREFERENCES:
    mlir.register_lowering(_primitive, functools.partial(_lower, _platform), _platform)
