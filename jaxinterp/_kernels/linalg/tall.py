"""Factorisations of a tall matrix, which a GPU can do for a whole batch at once.

Its libraries find R for a batch in one call. But they form Q, or decompose a matrix of more than 32
rows into singular values, in a call for each member.
"""

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import matmul
from ..._xla.operation import Operation
from ..._xla.targets import Target

Matrix = Inexact[Array, "m n"]

_LARGEST_BATCHED_SVD = 32


def thin_qr(a: Matrix) -> list[Array]:
    """Q and R, as constants. If the columns are dependent, R is singular."""
    return _thin_qr(lax.stop_gradient(a))


def _by_reflections(a: Array) -> list[Array]:
    return list(jnp.linalg.qr(a))


def _by_compact_reflections(target: Target, a: Array) -> list[Array]:
    """The product of the reflections I − τvvᴴ is I − VTVᴴ, where T is small and triangular.

    That is the compact WY form of Schreiber and Van Loan (1989).
    """
    rows, columns = a.shape
    if target.batch == 1 or rows < columns:
        return _by_reflections(a)
    packed, taus = jnp.linalg.qr(a, mode="raw")
    identity = jnp.eye(rows, columns, dtype=a.dtype)
    v = jnp.tril(packed.T, -1) + identity
    # T⁻¹ has 1/τ on its diagonal, and VᴴV above it. Its rows are scaled, since τ may be zero.
    overlaps = matmul(v.conj().T, v)
    t_times_top = solve_triangular(
        taus[:, None] * overlaps, taus[:, None] * v[:columns].conj().T, unit_diagonal=True
    )
    return [identity - matmul(v, t_times_top), jnp.triu(packed.T[:columns])]


def thin_svd(a: Matrix) -> list[Array]:
    """U, the singular values and Vᴴ, as constants."""
    return _thin_svd(lax.stop_gradient(a))


def _whole_svd(a: Array) -> list[Array]:
    return list(jnp.linalg.svd(a, full_matrices=False))


def _svd_of_its_r(target: Target, a: Array) -> list[Array]:
    if target.batch == 1 or max(a.shape) <= _LARGEST_BATCHED_SVD:
        return _whole_svd(a)
    if len(a) < a.shape[1]:
        v, values, uh = _svd_of_its_r(target, a.conj().T)
        return [uh.conj().T, values, v.conj().T]
    q, r = _by_compact_reflections(target, a)
    u, values, vh = _whole_svd(r)
    return [matmul(q, u), values, vh]


def singular_values(a: Matrix) -> Float[Array, " k"]:
    """From the largest to the smallest."""
    return _singular_values(a)


def _of_the_matrix(a: Array) -> Array:
    return jnp.linalg.svd(a, compute_uv=False)


def _of_its_r(target: Target, a: Array) -> Array:
    return _of_the_matrix(a if target.batch == 1 else jnp.linalg.qr(a, mode="r"))


_thin_qr = Operation(
    _by_reflections, variants={"accelerator": _by_compact_reflections}, multiple_results=True
)
_thin_svd = Operation(_whole_svd, variants={"accelerator": _svd_of_its_r}, multiple_results=True)
_singular_values = Operation(_of_the_matrix, variants={"accelerator": _of_its_r})
