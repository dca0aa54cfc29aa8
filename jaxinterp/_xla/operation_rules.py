"""The rules that JAX needs from a primitive, written once for every `Operation`.

| Rule | Function | Serves |
|---|---|---|
| Abstract evaluation | `_abstract_eval` | Tracing: the shapes and dtypes of the results |
| Lowering | `_lower` | Compiling: it chooses the variant |
| Batching | `_batch` | `vmap` |
| Jacobian-vector product | `_jvp` | Forward mode, and the first half of reverse mode |
| Transposition | `_transpose` | The second half of reverse mode, and `linear_transpose` |

The operands of the primitive, here `leaves`, are the flattened arguments of the operation. Its one
parameter is a `Call`, which holds their structure, the options and the `vmap`s around the call.

References:
    "How JAX primitives work", in JAX's documentation.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
from jax.interpreters import ad, batching, mlir, xla
from jaxtyping import Array

from .operation import (
    Call,
    Operation,
    Primals,
    Tangents,
    jvp_of,
    primitive,
    tangent_of,
    zeros_if_none,
)
from .targets import PREFERENCES, Target, is_static, variant_kinds
from .variant_derivatives import (
    Flat,
    Leaves,
    cotangents_of_variant,
    of_chosen_operands,
    pull_back,
    tangents_of_variant,
)


def _abstract_eval(*avals: Any, call: Call) -> list[Any]:
    f = call.operation.abstract_eval or call.operation.plain
    return jax.make_jaxpr(call.flat(f))(*avals).out_avals


def _target(ctx: Any, call: Call) -> Target:
    """What a variant may know of where it runs: the size of the batch, and any sharding."""
    meshes = [aval.sharding.mesh for aval in ctx.avals_in]
    sharded = getattr(ctx.module_context.axis_context, "num_devices", 1) > 1
    sharded |= any(mesh.auto_axes or mesh.explicit_axes for mesh in meshes)
    batch = math.prod(ctx.avals_out[0].shape[: len(call.maps)])
    mapped = tuple(call.depth(operand) > 0 for operand in range(len(ctx.avals_in)))
    return Target(batch, sharded, mapped)


def _lower(platform: str | None, ctx: Any, *operands: Any, call: Call) -> Any:
    """The one place where a variant is chosen. None meets a symbolic size or an empty batch."""
    f, variants = call.operation.plain, call.operation.variants
    kinds = [kind for kind in variant_kinds(platform, call.settings.pretence) if kind in variants]
    sizes = [size for aval in ctx.avals_in for size in aval.shape]
    if kinds and is_static(*sizes) and (target := _target(ctx, call)).batch:
        f = functools.partial(variants[kinds[0]], target)

    def run(*leaves: Array) -> Leaves:
        with call.settings.restored(), jax.named_scope(call.operation.name):
            results = call.flat(f)(*leaves)
            return [result.astype(aval.dtype) for result, aval in zip(results, ctx.avals_out)]

    # The integer type of symbolic sizes follows x64, and must be one for the whole program.
    with nullcontext() if ctx.dim_var_values else call.settings.restored():
        return mlir.lower_fun(run)(ctx, *operands)


def _batch(
    _: Any, leaves: Sequence[Array], dims: Sequence[Any], *, call: Call
) -> tuple[Any, Sequence[int | None]]:
    """A `vmap` over the queries alone makes more queries. Any other waits for the lowering."""
    if all(dim is None for dim in dims):
        results = primitive.bind(*leaves, call=call)
        return results, [None] * len(results)
    if call.operation.along:
        return _batch_along_an_axis(leaves, dims, call)
    directions, queries = call.query_operands()
    shared = len(leaves) - len(directions) - len(queries)
    if any(dim is not None for dim in dims[:shared]) or all(dims[i] is None for i in queries):
        moved = [x if dim is None else jnp.moveaxis(x, dim, 0) for x, dim in zip(leaves, dims)]
        maps = *call.maps, tuple(None if dim is None else 0 for dim in dims)
        results = primitive.bind(*moved, call=replace(call, maps=maps))
        return results, [0] * len(results)

    size = next(x.shape[dim] for x, dim in zip(leaves, dims) if dim is not None)
    moved = list(leaves[:shared])
    for i in range(shared, len(leaves)):
        x = batching.bdim_at_front(leaves[i], dims[i], size)
        moved.append(jnp.moveaxis(x, 0, call.depth(i)))
    results = primitive.bind(*moved, call=call)
    return results, [len(call.maps)] * len(results)


def _batch_along_an_axis(
    leaves: Sequence[Array], dims: Sequence[int | None], call: Call
) -> tuple[Any, Sequence[int]]:
    """The mapped axis stays where it is in the first mapped operand."""
    place = next(dim for dim in dims if dim is not None)
    aligned = [
        jnp.expand_dims(x, place) if dim is None else jnp.moveaxis(x, dim, place)
        for x, dim in zip(leaves, dims)
    ]
    options = dict(call.options)
    options["axis"] += place <= options["axis"]
    results = primitive.bind(*aligned, call=replace(call, options=tuple(options.items())))
    return results, [place] * len(results)


def _jvp(
    leaves: Sequence[Array], tangents: Sequence[Any], *, call: Call
) -> tuple[Leaves, list[Any]]:
    """Returns the results and their tangents. Within this rule, None stands for a zero tangent."""

    def one_problem(leaves: tuple[Array, ...], tangents_in: Tangents) -> tuple[Leaves, list[Any]]:
        args, arg_tangents = call.tree.unflatten(leaves), call.tree.unflatten(tangents_in)
        results, tangents_out = _differentiate(
            call.operation, args, arg_tangents, dict(call.options)
        )
        if not call.operation.multiple_results:
            results, tangents_out = [results], [tangents_out]
        pairs = zip(results, tangents_out, strict=True)
        return list(results), [d if _is_inexact(result) else None for result, d in pairs]

    frozen = call.operands(*call.operation.frozen)
    tangents_in = [
        d if _is_inexact(x) and not (isinstance(d, ad.Zero) or i in frozen) else None
        for i, (x, d) in enumerate(zip(leaves, tangents))
    ]
    nonzero = {i: tangent for i, tangent in enumerate(tangents_in) if tangent is not None}
    tangents_out: list[Any]
    if not nonzero:
        results = primitive.bind(*leaves, call=call)
        tangents_out = [None] * len(results)
    elif call.operation.differentiate_variant:
        results = primitive.bind(*leaves, call=call)
        pairs = zip(results, tangents_of_variant(call, leaves, nonzero))
        tangents_out = [d if _is_inexact(result) else None for result, d in pairs]
    else:
        rule = one_problem
        for axes in call.maps:
            rule = jax.vmap(rule, (axes, axes))
        results, tangents_out = rule(tuple(leaves), tuple(tangents_in))
    return results, [
        ad.Zero(jax.typeof(result).to_tangent_aval()) if tangent is None else tangent
        for result, tangent in zip(results, tangents_out)
    ]


def _differentiate(
    operation: Operation, args: Primals, tangents: Tangents, options: dict[str, Any]
) -> tuple[Any, Any]:
    """Returns the result of one problem and its tangent.

    An operation with a `transpose` is linear in its first argument, so that part of the tangent is
    the operation itself. The other arguments go to its `jvp`, or else through its definition.
    """
    plain = functools.partial(operation.plain, **options)
    if not (operation.jvp or operation.transpose or operation.variants):
        return jvp_of(plain, args, tangents)
    result, parts = operation(*args, **options), []
    if operation.transpose and jax.tree.leaves(tangents[0]):
        change = jax.tree.map(lambda array, d: zeros_if_none(d, array), args[0], tangents[0])
        parts.append(operation(change, *args[1:], **options))
        tangents = jax.tree.map(lambda _: None, args[0]), *tangents[1:]
    if jax.tree.leaves(tangents):
        if operation.jvp:
            parts.append(operation.jvp(result, args, tangents, **options))
        else:
            parts.append(tangent_of(plain, args, tangents))
    return result, functools.reduce(functools.partial(jax.tree.map, operator.add), parts)


def _is_inexact(array: Array) -> bool:
    return jnp.issubdtype(jax.typeof(array).dtype, jnp.inexact)


def _transpose(cotangents: Sequence[Any], *leaves: Any, call: Call) -> list[Array | None]:
    """Returns a cotangent for each linear operand, and None for the others.

    It takes the first way that applies: the operation's own rule, the derivative of the variant
    that will run, the derivative at zero of an operation that is declared linear, or the
    transpose of the definition.
    """
    operation, constant = call.operation, call.operands(*call.operation.frozen)
    unknown = [i for i, x in enumerate(leaves) if ad.is_undefined_primal(x)]
    linear = tuple(i for i in unknown if i not in constant)
    if not linear or all(isinstance(cotangent, ad.Zero) for cotangent in cotangents):
        return [None] * len(leaves)

    at_zero = [ad.zeros_like_aval(x.aval) if i in unknown else x for i, x in enumerate(leaves)]
    cotangents = [ad.instantiate_zeros(cotangent) for cotangent in cotangents]
    if operation.transpose and set(linear) <= set(call.operands(0)):
        own = _by_transpose_rule(call, at_zero, cotangents)
        operand_cotangents = [own[i] for i in linear]
    elif operation.differentiate_variant:
        operand_cotangents = cotangents_of_variant(call, linear, at_zero, cotangents)
    elif set(linear) <= set(call.operands(operation.linear)):
        whole = functools.partial(primitive.bind, call=call)
        probed = [operation.probe(x) if i in linear else x for i, x in enumerate(at_zero)]
        operand_cotangents = pull_back(whole, linear, probed, cotangents)
    else:
        operand_cotangents = _transposed_definition(call, linear, at_zero, cotangents)
    return [dict(zip(linear, operand_cotangents)).get(i) for i in range(len(leaves))]


def _transposed_definition(
    call: Call, linear: tuple[int, ...], leaves: Leaves, cotangents: Leaves
) -> Leaves:
    """Transpose the `plain` definition. Results that are integers have no cotangents."""
    plain = of_chosen_operands(call.flat(call.operation.plain), linear, leaves)
    kept = [cotangent.dtype != jax.dtypes.float0 for cotangent in cotangents]

    def of_numbers(*operands: Array) -> Leaves:
        return list(itertools.compress(plain(*operands), kept))

    pull = jax.linear_transpose(of_numbers, *(leaves[i] for i in linear))
    return pull(list(itertools.compress(cotangents, kept)))


def _by_transpose_rule(call: Call, at_zero: Leaves, cotangents: Leaves) -> Leaves:
    """Apply the operation's `transpose`, under each `vmap` that is around the call."""

    def pull(cotangents: Leaves, leaves: tuple[Array, ...]) -> Leaves:
        assert call.operation.transpose
        zeros, *others = call.tree.unflatten(leaves)
        cotangent = cotangents if call.operation.multiple_results else cotangents[0]
        options = dict(call.options)
        return jax.tree.leaves(call.operation.transpose(zeros, cotangent, *others, **options))

    for axes in call.maps:
        pull = _summed_if_shared(jax.vmap(pull, (0, axes)), axes)
    return pull(cotangents, tuple(at_zero))


def _summed_if_shared(pull: Flat, axes: tuple[int | None, ...]) -> Flat:
    """The cotangents of an array that the members of a batch share add up."""
    return lambda *args: [
        part.sum(axis=0) if axis is None else part for part, axis in zip(pull(*args), axes)
    ]


def _refuse_jet(*_: Any, call: Call) -> NoReturn:
    raise NotImplementedError(
        "jax.experimental.jet has no rules for jaxinterp's operations. For Taylor mode, use "
        "jaxinterp.derivatives(f, x, order), which takes any function of a scalar."
    )


def _under_call_settings(rule: Callable[..., Any]) -> Callable[..., Any]:
    """A rule of the primitive, run under the settings of the call that it serves."""

    def restoring(*args: Any, call: Call) -> Any:
        with call.settings.restored():
            return rule(*args, call=call)

    return restoring


primitive.def_impl(_under_call_settings(functools.partial(xla.apply_primitive, primitive)))
primitive.def_abstract_eval(_under_call_settings(_abstract_eval))
batching.fancy_primitive_batchers[primitive] = _under_call_settings(_batch)
ad.primitive_jvps[primitive] = _under_call_settings(_jvp)
ad.primitive_transposes[primitive] = _under_call_settings(_transpose)
for _platform in PREFERENCES:
    mlir.register_lowering(primitive, functools.partial(_lower, _platform), _platform)
with suppress(ImportError, AttributeError):  # It is experimental, and may go.
    from jax.experimental import jet

    jet.jet_rules[primitive] = _refuse_jet  # type: ignore[assignment]
