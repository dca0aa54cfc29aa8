"""A function with a plain definition, tuned variants and a derivative rule, as one JAX primitive.

A primitive chooses its variant when it is lowered. By then the platform is known, every `vmap` has
been applied and all differentiation is over, so a variant may use any trick: it is only ever run.
And JAX never drops a primitive's derivative rule, as jax 0.10 drops a `custom_jvp` in a `scan`.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import Primitive
from jaxtyping import Array

from .settings import Settings
from .varying import varying_alike

# The arguments of an operation, each a pytree of arrays.
Primals = tuple[Any, ...]
# Their tangents, with None for each array that is constant.
Tangents = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Operation:
    """Call it as `plain`: with pytrees of arrays by position, and hashable options by keyword.

    None of its functions may close over a traced value.

    Attributes:
        plain: The definition. It is right on every platform, and at symbolic shapes.
        name: What jaxprs and profiles call it. By default, the file and the name of `plain`.
        variants: From "cpu", "accelerator" or "cuda" to `variant(target, *args, **options)`, which
            gives the same result.
        jvp: `jvp(result, primals, tangents, **options)` is the result's tangent. By default `plain`
            is differentiated.
        transpose: Declares the operation linear in its first argument, whose tangent then never
            reaches `jvp`. `transpose(zeros, cotangent, *args[1:], **options)` is that argument's
            cotangent, and `zeros` has its type.
        linear: The position of an argument in which the operation is linear, though `plain` does
            not show it. The transpose is then that of the derivative at zero. With neither this nor
            `transpose`, `plain` is transposed.
        probe: From zeros, to the values at which to take that derivative instead.
        frozen: The positions of arguments that are constants to differentiation and transposition.
        for_taylor_mode: The same function in steps whose own derivatives are those of `jvp`. Taylor
            mode expands it, where integrating `jvp` could double the work with each order.
        abstract_eval: A function that is quick to trace, and whose results have the types of
            `plain`'s. Where a variant runs, `plain` is then never traced.
        differentiate_variant: Differentiate whichever variant runs, instead of `plain`. Each must
            be differentiable, and a gradient repeats what it needs of the forward pass.
        queries: How many of the last arguments hold an entry for each query, on the axes that the
            results start with. A `vmap` over those alone only adds queries.
        directions: How many of those arguments, the first ones, are tangents or cotangents. A
            `vmap` over them alone, as in a Jacobian, shares the work on the queries instead.
        along: Whether it works along the axis that its option `axis` names, on arrays of one rank
            that broadcast on the other axes. A `vmap` only adds such an axis, and moves no data.
        multiple_results: Whether the result is a list of arrays.
    """

    plain: Callable[..., Any]
    _: KW_ONLY
    name: str = ""
    variants: dict[str, Callable[..., Any]] = field(default_factory=dict)
    jvp: Callable[..., Any] | None = None
    transpose: Callable[..., Any] | None = None
    linear: int | None = None
    probe: Callable[[Array], Array] = jnp.asarray
    frozen: tuple[int, ...] = ()
    for_taylor_mode: Callable[..., Any] | None = None
    abstract_eval: Callable[..., Any] | None = None
    differentiate_variant: bool = False
    queries: int = 0
    directions: int = 0
    along: bool = False
    multiple_results: bool = False

    def __post_init__(self) -> None:
        if not self.name:
            f = self.plain.func if isinstance(self.plain, functools.partial) else self.plain
            file = f.__module__.rpartition(".")[2]
            object.__setattr__(self, "name", f"{file}.{f.__name__.lstrip('_')}")

    def __call__(self, *args: Any, **options: Any) -> Any:
        leaves, tree = jax.tree.flatten(args)
        call = Call(self, tree, tuple(sorted(options.items())), Settings.in_force())
        if self.jvp or self.transpose or self.differentiate_variant:
            leaves = varying_alike(leaves)
        results = primitive.bind(*leaves, call=call)
        return list(results) if self.multiple_results else results[0]


def tangent_of(f: Callable[..., Any], primals: Sequence[Any], tangents: Sequence[Any]) -> Any:
    """The tangent of `f(*primals)`, for `tangents` as a `jvp` receives them."""
    return jvp_of(f, primals, tangents)[1]


def zeros_if_none(tangent: Array | None, like: Array) -> Array:
    return jnp.zeros_like(like) if tangent is None else tangent


def substituted(operands: Sequence[Any], replacements: Mapping[int, Any]) -> list[Any]:
    """The operands, with the `replacements` in place of those at their positions."""
    return [replacements.get(i, operand) for i, operand in enumerate(operands)]


def jvp_of(
    f: Callable[..., Any], primals: Sequence[Any], tangents: Sequence[Any]
) -> tuple[Any, Any]:
    leaves = jax.tree.leaves(primals)
    tree: Any = jax.tree.structure(tuple(primals))
    moving = {i: d for i, d in enumerate(tree.flatten_up_to(tuple(tangents))) if d is not None}

    def of_moving(moved: dict[int, Array]) -> Any:
        return f(*tree.unflatten(substituted(leaves, moved)))

    return jax.jvp(of_moving, ({i: leaves[i] for i in moving},), (moving,))


@dataclass(frozen=True, repr=False)
class Call:
    """Everything about one use of an operation but its arrays."""

    operation: Operation
    tree: Any
    options: tuple[tuple[str, Any], ...]
    settings: Settings
    # The `in_axes` of each `vmap` around it, innermost first. Mapped axes are in front.
    maps: tuple[tuple[int | None, ...], ...] = ()

    def __repr__(self) -> str:
        return self.operation.name

    def flat(self, f: Callable[..., Any]) -> Callable[..., list[Array]]:
        """`f`, from the primitive's operands to its results."""

        def run(*leaves: Array) -> list[Array]:
            return jax.tree.leaves(f(*self.tree.unflatten(leaves), **dict(self.options)))

        return functools.reduce(jax.vmap, self.maps, run)

    def depth(self, leaf: int) -> int:
        """How many mapped axes that operand has."""
        return sum(axes[leaf] is not None for axes in self.maps)

    def operands(self, *positions: int | None) -> list[int]:
        """Those that hold the arguments at these positions."""
        arguments = enumerate(self.tree.children())
        owners = [position for position, tree in arguments for _ in range(tree.num_leaves)]
        return [i for i, owner in enumerate(owners) if owner in positions]

    def query_operands(self) -> tuple[list[int], list[int]]:
        """Those with an entry for each query: the operation's `directions`, and the others."""
        positions = range(len(self.tree.children()))
        own = positions[len(positions) - self.operation.queries :]
        split = self.operation.directions
        return self.operands(*own[:split]), self.operands(*own[split:])


def taylor_mode_program(equation: Any) -> tuple[Any, AbstractContextManager[None]] | None:
    """For Taylor mode, a program that an operation's equation stands for, and its settings."""
    if equation.primitive is not primitive:
        return None
    call: Call = equation.params["call"]
    f = call.operation.for_taylor_mode if call.operation.jvp else call.operation.plain
    if f is None:
        return None
    constant = call.operands(*call.operation.frozen)

    def steps(*leaves: Array) -> list[Array]:
        operands = (lax.stop_gradient(x) if i in constant else x for i, x in enumerate(leaves))
        return call.flat(f)(*operands)

    with call.settings.restored():
        program = jax.make_jaxpr(steps)(*(atom.aval for atom in equation.invars))
    return program, call.settings.restored()


primitive = Primitive("jaxinterp")
primitive.multiple_results = True
