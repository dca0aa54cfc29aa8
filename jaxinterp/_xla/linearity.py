"""Let JAX see that a fit is linear in its values, though it also checks them.

`jax.linear_transpose` must transpose every step that depends on the values. So a check of them goes
inside `linear_in`, and `frozen` takes the place of `lax.stop_gradient`, which has no transpose.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from .operation import Operation
from .varying import varying_alike

Tree = TypeVar("Tree")
Result = TypeVar("Result")


def linear_in(f: Callable[[Tree], Result], values: Tree, *, solves: bool = False) -> Result:
    """`f(values)`, for an `f` that is linear up to rounding wherever the values are good.

    Its transpose is its derivative's at zero. `f` may close over anything. All the results count as
    depending on the values, also under `vmap`, so compute a grid outside.

    If `f` `solves` a system and judges the solution, zero would pass with any matrix. The
    derivative is then taken at rough values, so that a bad matrix makes the transpose NaN.
    """
    program, shapes = jax.make_jaxpr(f, return_shape=True)(values)
    operation = _linear_solver_program if solves else _linear_program
    results = operation(jax.tree.leaves(values), program.consts, jaxpr=_detached(program))
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


def _detached(program: Any) -> Any:
    """The jaxpr without its constants, which are tracers. On jax 0.12 it would hold on to them."""
    return program.with_consts(()) if hasattr(program, "with_consts") else program.jaxpr


def _run_jaxpr(values: list[Array], closure: list[Array], *, jaxpr: Any) -> list[Array]:
    return jax.core.eval_jaxpr(jaxpr, closure, *values)


def _patternless(zeros: Array) -> Array:
    """Values without a pattern along any axis."""
    counts = [lax.broadcasted_iota(jnp.float32, zeros.shape, a) for a in range(zeros.ndim)]
    return zeros + jnp.cos(sum(counts, 1.0) ** 2).astype(zeros.dtype)


_linear_program = Operation(_run_jaxpr, linear=0, multiple_results=True)
_linear_solver_program = Operation(_run_jaxpr, linear=0, probe=_patternless, multiple_results=True)


def frozen(arrays: Tree) -> Tree:
    """The same arrays, as constants to differentiation and to transposition."""
    return jax.tree.map(_frozen, arrays)


_frozen = Operation(lambda array: array, name="frozen", frozen=(0,), queries=1)


def linear_solve(
    multiply: Callable[[Tree, Array], Array],
    matrix: Tree,
    rhs: Array,
    solve: Callable[[Tree, Array], Array],
    transposed_solve: Callable[[Tree, Array], Array] | None = None,
) -> Array:
    """`solve(matrix, rhs)`, the x with `multiply(matrix, x) = rhs`. A derivative costs a solve.

    Only `multiply` is differentiated. Without a `transposed_solve` the matrix is symmetric. Under
    `shard_map`, JAX needs all that these functions read to vary alike, so it goes in `matrix`.
    """
    matrix, rhs = varying_alike((matrix, rhs))
    return lax.custom_linear_solve(
        lambda x: multiply(matrix, x),
        rhs,
        solve=lambda _, b: solve(matrix, b),
        transpose_solve=lambda _, b: (transposed_solve or solve)(matrix, b),
        symmetric=transposed_solve is None,
    )
