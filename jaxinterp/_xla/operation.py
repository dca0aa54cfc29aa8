"""A function with a plain definition, tuned variants and a derivative rule, as one JAX primitive.

A primitive chooses its variant when it is lowered. By then the platform is known, every `vmap` has
been applied and all differentiation is over, so a variant may use any trick: it is only ever run.
And JAX never drops a primitive's derivative rule, as jax 0.10 drops a `custom_jvp` in a `scan`.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

from .sites import PREFERENCES, Site, known, pretending, suitable


@dataclass(frozen=True, eq=False)
class Operation:
    """Call it as `plain`: with pytrees of arrays by position, and hashable options by keyword.

    None of its functions may close over a traced value.

    Attributes:
        plain: The definition. It is right on every platform, and at symbolic shapes.
        variants: From "cpu", "accelerator" or "cuda" to `variant(site, *args, **options)`, which
            gives the same result.
        rule: `rule(result, args, changes, **options)` is the result's tangent. `changes` is like
            `args`, with None for each array that is constant. By default `plain` is differentiated.
        transposed: Declares the operation linear in its first argument, an array, whose change
            then never reaches `rule`. `transposed(zeros, cotangent, *args[1:], **options)` is that
            argument's cotangent, and `zeros` has its type.
        by_variant: Differentiate whichever variant runs, instead of `plain`. The variants must then
            be differentiable, and a gradient repeats what it needs of the forward pass.
        queries: How many of the last arguments hold an entry for each query, on the axes that the
            results start with. A `vmap` over those alone only adds queries.
        several: Whether the result is a list of arrays.
    """

    plain: Callable[..., Any]
    _: KW_ONLY
    variants: dict[str, Callable[..., Any]] = field(default_factory=dict)
    rule: Callable[..., Any] | None = None
    transposed: Callable[..., Array] | None = None
    by_variant: bool = False
    queries: int = 0
    several: bool = False

    def __call__(self, *args: Any, **options: Any) -> Any:
        leaves, tree = jax.tree.flatten(args)
        call = _Call(self, tree, tuple(sorted(options.items())), pretending.value)
        if self.rule or self.transposed or self.by_variant:
            leaves = _varying_alike(leaves)
        results = _primitive.bind(*leaves, call=call)
        return list(results) if self.several else results[0]


def tangent_of(f: Callable[..., Any], args: Sequence[Any], changes: Sequence[Any]) -> Any:
    """The tangent of `f(*args)`, for `changes` as a rule receives them."""
    return _jvp_of(f, args, changes)[1]


def filled(change: Array | None, like: Array) -> Array:
    return jnp.zeros_like(like) if change is None else change


def _jvp_of(f: Callable[..., Any], args: Sequence[Any], changes: Sequence[Any]) -> tuple[Any, Any]:
    leaves = jax.tree.leaves(args)
    tree: Any = jax.tree.structure(tuple(args))
    moving = {i: d for i, d in enumerate(tree.flatten_up_to(tuple(changes))) if d is not None}

    def of_moving(moved: dict[int, Array]) -> Any:
        return f(*tree.unflatten(moved.get(i, leaf) for i, leaf in enumerate(leaves)))

    return jax.jvp(of_moving, ({i: leaves[i] for i in moving},), (moving,))


def _varying_alike(leaves: list[Array]) -> list[Array]:
    """Under `shard_map`, let all vary as any does, so that no collective hides in a transpose."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return leaves
    own = [jax.typeof(leaf).manual_axis_type.varying for leaf in leaves]
    union = frozenset().union(*own)
    return [lax.pcast(x, tuple(union - axes), to="varying") for x, axes in zip(leaves, own)]


@dataclass(frozen=True, repr=False)
class _Call:
    """Everything about one use of an operation but its arrays."""

    operation: Operation
    tree: Any
    options: tuple[tuple[str, Any], ...]
    pretence: str | None
    # The `in_axes` of each `vmap` around it, innermost first. Mapped axes are in front.
    maps: tuple[tuple[int | None, ...], ...] = ()

    def __repr__(self) -> str:
        return getattr(self.operation.plain, "__name__", "operation")

    def flat(self, f: Callable[..., Any]) -> Callable[..., list[Array]]:
        """`f`, from the primitive's operands to its results."""

        def run(*leaves: Array) -> list[Array]:
            with jax.numpy_dtype_promotion("standard"):
                return jax.tree.leaves(f(*self.tree.unflatten(leaves), **dict(self.options)))

        return functools.reduce(jax.vmap, self.maps, run)

    def depth(self, leaf: int) -> int:
        """How many mapped axes that operand has."""
        return sum(axes[leaf] is not None for axes in self.maps)


def _run(*leaves: Array, call: _Call) -> list[Array]:
    with jax.disable_jit(False):
        return _jitted(call, *leaves)


@functools.partial(jax.jit, static_argnums=0)
def _jitted(call: _Call, *leaves: Array) -> list[Array]:
    return _primitive.bind(*leaves, call=call)


def _types(*avals: Any, call: _Call) -> list[Any]:
    return jax.make_jaxpr(call.flat(call.operation.plain))(*avals).out_avals


def _lower(platform: str | None, ctx: Any, *operands: Any, call: _Call) -> Any:
    """The one place where a variant is chosen."""
    f, variants = call.operation.plain, call.operation.variants
    kind = next((kind for kind in suitable(platform, call.pretence) if kind in variants), None)
    if kind and known(*(size for aval in ctx.avals_in for size in aval.shape)):
        meshes = [aval.sharding.mesh for aval in ctx.avals_in]
        spread = getattr(ctx.module_context.axis_context, "num_devices", 1) > 1
        spread |= any(mesh.auto_axes or mesh.explicit_axes for mesh in meshes)
        batch = math.prod(ctx.avals_out[0].shape[: len(call.maps)])
        f = functools.partial(variants[kind], Site(batch, spread))

    def run(*leaves: Array) -> list[Array]:
        with pretending(call.pretence), jax.disable_jit(False):
            results = call.flat(f)(*leaves)
        return [result.astype(aval.dtype) for result, aval in zip(results, ctx.avals_out)]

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


def _differentiate(operation: Operation, args: tuple, changes: tuple, options: dict) -> tuple:
    plain = functools.partial(operation.plain, **options)
    if not (operation.rule or operation.transposed or operation.variants):
        return _jvp_of(plain, args, changes)
    result, parts = operation(*args, **options), []
    if operation.transposed and changes[0] is not None:
        parts.append(operation(changes[0], *args[1:], **options))
        changes = None, *changes[1:]
    if jax.tree.leaves(changes):
        if operation.rule:
            parts.append(operation.rule(result, args, changes, **options))
        else:
            parts.append(tangent_of(plain, args, changes))
    return result, functools.reduce(functools.partial(jax.tree.map, operator.add), parts)


def _jvp(leaves: Sequence[Array], tangents: Sequence[Any], *, call: _Call) -> tuple[list, list]:
    def rule(leaves: tuple, changes: tuple) -> tuple[list, list]:
        args, changes = call.tree.unflatten(leaves), call.tree.unflatten(changes)
        with jax.numpy_dtype_promotion("standard"):
            results, parts = _differentiate(call.operation, args, changes, dict(call.options))
        if not call.operation.several:
            results, parts = [results], [parts]
        pairs = zip(results, parts, strict=True)
        return list(results), [d if _is_inexact(result) else None for result, d in pairs]

    changes = [
        d if _is_inexact(x) and not isinstance(d, ad.Zero) else None
        for x, d in zip(leaves, tangents)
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


def _is_inexact(array: Array) -> bool:
    return jnp.issubdtype(jax.typeof(array).dtype, jnp.inexact)


def _transpose(cotangents: Sequence[Any], *leaves: Any, call: _Call) -> list:
    operation, linear = (
        call.operation,
        [i for i, x in enumerate(leaves) if ad.is_undefined_primal(x)],
    )
    at_zero = [ad.zeros_like_aval(x.aval) if i in linear else x for i, x in enumerate(leaves)]
    cotangents = [ad.instantiate_zeros(cotangent) for cotangent in cotangents]
    if operation.by_variant:
        pulled = _derived(call, _pulled, tuple(linear))(at_zero, cotangents)
        return [pulled[linear.index(i)] if i in linear else None for i in range(len(leaves))]

    def pull(cotangents: list[Array], leaves: tuple) -> Array:
        assert operation.transposed
        zeros, *others = call.tree.unflatten(leaves)
        cotangent = cotangents if operation.several else cotangents[0]
        with jax.numpy_dtype_promotion("standard"):
            return operation.transposed(zeros, cotangent, *others, **dict(call.options))

    for axes in call.maps:
        pull = jax.vmap(pull, (0, axes))
        if axes[0] is None:  # The members share the argument, so their cotangents add up.
            pull = _summed(pull)
    return [pull(cotangents, tuple(at_zero)), *[None] * (len(leaves) - 1)]


def _summed(f: Callable[..., Array]) -> Callable[..., Array]:
    return lambda *args: f(*args).sum(axis=0)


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
    def of_linear(*moved: Array) -> list[Array]:
        return f(*(moved[linear.index(i)] if i in linear else x for i, x in enumerate(leaves)))

    return list(jax.vjp(of_linear, *(leaves[i] for i in linear))[1](cotangents))


_primitive = Primitive("jaxinterp")
_primitive.multiple_results = True
_primitive.def_impl(_run)
_primitive.def_abstract_eval(_types)
batching.primitive_batchers[_primitive] = _batch
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
for _platform in PREFERENCES:
    mlir.register_lowering(_primitive, functools.partial(_lower, _platform), _platform)
