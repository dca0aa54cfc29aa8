"""Factorisations of a tall matrix, which a GPU can do for a whole batch at once.

Its libraries find R for a batch in one call. But they form Q, or decompose a matrix of more than 32
rows into singular values, in a call for each member.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import matmul
from ..._xla.operation import Operation
from ..._xla.targets import Target

Matrix = Inexact[Array, "m n"]


def thin_qr(a: Matrix) -> list[Array]:
    """Q and R, as constants. If the columns are dependent, R is singular or not finite."""
    return _thin_qr(lax.stop_gradient(a))


def _by_reflections(a: Array) -> list[Array]:
    return list(jnp.linalg.qr(a))


def _without_forming_q(target: Target, a: Array) -> list[Array]:
    """A R⁻¹ is orthogonal only to eps times the condition number. A second pass mends that."""
    if target.batch == 1 or len(a) < a.shape[1]:
        return _by_reflections(a)
    nearly, first = _divided_by_r(a)
    q, second = _divided_by_r(nearly)
    return [q, matmul(second, first)]


def _divided_by_r(a: Array) -> tuple[Array, Array]:
    r = jnp.linalg.qr(a, mode="r")
    return lax.linalg.triangular_solve(r, a), r


def singular_values(a: Matrix) -> Float[Array, " k"]:
    """From the largest to the smallest."""
    return _singular_values(a)


def _of_the_matrix(a: Array) -> Array:
    return jnp.linalg.svd(a, compute_uv=False)


def _of_its_r(target: Target, a: Array) -> Array:
    return _of_the_matrix(a if target.batch == 1 else jnp.linalg.qr(a, mode="r"))


_thin_qr = Operation(
    _by_reflections, variants={"accelerator": _without_forming_q}, multiple_results=True
)
_singular_values = Operation(_of_the_matrix, variants={"accelerator": _of_its_r})
