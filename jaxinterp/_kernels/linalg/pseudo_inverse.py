"""Least squares and the pseudo-inverse, by four methods that share one derivative rule.

Columns are scaled to length 1 first, so that rank is judged by angles and not by units.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, Inexact

from ..._xla import double_double
from ..._xla.arrays import by_parts, epsilon, matmul, power_of_two_below, rough_reciprocal
from ..._xla.operation import Operation, Primals, Tangents, tangent_of
from ..._xla.targets import Target
from .tall import Matrix, thin_qr, thin_svd

_REFINEMENTS = 4


def column_lengths(a: Matrix) -> Float[Array, " n"]:
    """Euclidean lengths, without overflow in the squares."""
    largest = lax.stop_gradient(jnp.abs(a).max(axis=0))
    largest = jnp.where(largest > 0, largest, 1)
    return largest * jnp.linalg.norm(a / largest[None], axis=0)


def _scales(a: Array) -> Array:
    lengths = column_lengths(lax.stop_gradient(a))
    return jnp.where(lengths == 0, 1, lengths)


def _rounding(a: Array) -> float:
    """About the singular value that rounding gives to exactly dependent unit columns."""
    return epsilon(a) * (min(a.shape) + max(a.shape) ** 0.5 / 4 + 2)


def _adjoint(a: Array) -> Array:
    return a.conj().T


def _inverse_of(upper: Array) -> Array:
    return solve_triangular(upper, jnp.eye(len(upper), dtype=upper.dtype))


def _by_qr(a: Array, scales: Array) -> tuple[Array, Array]:
    q, r = thin_qr(a)
    inverse = solve_triangular(r, _adjoint(q))
    full = jnp.linalg.norm(inverse) * _rounding(a) < 1
    return inverse / scales[:, None], a.shape[1] * full


def _by_cholesky(a: Array, scales: Array) -> tuple[Array, Array]:
    root = _inverse_of(_adjoint(jnp.linalg.cholesky(matmul(_adjoint(a), a))))
    # The normal equations square the condition number. Ask for one correct digit.
    full = jnp.linalg.norm(root) ** 2 * _rounding(a) < 0.5
    return matmul(root, _adjoint(matmul(a, root))) / scales[:, None], a.shape[1] * full


def _by_svd(a: Array, scales: Array) -> tuple[Array, Array]:
    u, s, vh = thin_svd(a)
    kept, v = s > _rounding(a) * s[0], _adjoint(vh)
    inverse = matmul(v * jnp.where(kept, 1 / s, 0)[None], _adjoint(u)) / scales[:, None]
    # That is least in the scaled norm. Its part in the row space is least in the user's.
    rows = thin_qr(v * (scales / scales.max())[:, None])[0] * kept[None]
    least = matmul(rows, matmul(_adjoint(rows), inverse))
    return jnp.where(kept.sum() < a.shape[1], least, inverse), kept.sum()


_METHODS: dict[str, Callable[[Array, Array], tuple[Array, Array]]] = {
    "qr": _by_qr,
    "refined": _by_qr,
    "normal": _by_cholesky,
    "svd": _by_svd,
}


def pseudo_inverse(a: Matrix, method: str) -> tuple[Inexact[Array, "n m"], Float[Array, ""]]:
    """A⁺ and the rank. All but "svd" need full column rank, and give rank 0 without it."""
    inverse, rank = _pseudo_inverse(a, method=method)
    return inverse, rank


def _inverse_and_rank(a: Array, method: str) -> tuple[Array, Array]:
    scales = _scales(a)
    inverse, rank = _METHODS[method](a / scales[None], scales)
    return inverse, rank.astype(scales.dtype)


def _pseudo_inverse_jvp(
    result: list[Array], primals: Primals, tangents: Tangents, method: str
) -> list[Array | None]:
    """Golub and Pereyra's formula for constant rank, ordered to form no m × m matrix.

    JAX's own rules multiply at default precision, and the SVD's fails at equal singular values.
    """
    (a,), (da,), (inverse, rank) = primals, tangents, result
    scales = _scales(a)
    p, unit, change = inverse * scales[:, None], a / scales[None], da / scales[None]
    off_range = _adjoint(change) - matmul(matmul(_adjoint(change), unit), p)
    tangent = matmul(matmul(p, _adjoint(p)), off_range) - matmul(matmul(p, change), p)
    tangent /= scales[:, None]
    if method == "svd":
        turned = matmul(_adjoint(matmul(inverse, da)), inverse * (rank < a.shape[1]))
        tangent += turned - matmul(matmul(inverse, a), turned)
    return [tangent, None]


_pseudo_inverse = Operation(_inverse_and_rank, jvp=_pseudo_inverse_jvp, multiple_results=True)


def least_squares(
    a: Matrix, b: Inexact[Array, "m columns"], method: str
) -> tuple[Inexact[Array, "n columns"], Float[Array, ""]]:
    """A⁺b, and the rank as `pseudo_inverse` gives it."""
    x, rank = _least_squares(a, b, method=method)
    return x, rank


def _by_inverse(a: Array, b: Array, method: str) -> tuple[Array, Array]:
    inverse, rank = pseudo_inverse(a, method)
    if method == "refined":
        return _by_refinement(a, b), rank
    x = matmul(inverse, b)
    if method != "normal":  # Refining once makes up for going through the explicit inverse.
        x += matmul(inverse, b - matmul(a, x))
    return x, rank


def _by_refinement(a: Array, b: Array) -> Array:
    """Björck's refinement of r + Ax = b and Aᵀr = 0, with their residuals in doubled precision."""
    n = a.shape[1]
    if jnp.iscomplexobj(a):
        as_real = jnp.block([[a.real, -a.imag], [a.imag, a.real]])
        x = _by_refinement(as_real, jnp.vstack([b.real, b.imag]))
        return lax.complex(x[:n], x[n:])
    if jnp.iscomplexobj(b):
        return by_parts(partial(_by_refinement, a), b)
    # Scaling by powers of two is exact.
    scales = power_of_two_below(rough_reciprocal(_scales(a)))
    a = a * scales[None]
    q, upper = thin_qr(a)

    def missed(b: Array, r: Array, x: Array) -> Array:
        """b − r − Ax."""
        factors = jnp.append(jnp.array([1, -1], x.dtype), -x)[:, None]
        return double_double.product(jnp.column_stack([b, r, a]), factors)[:, 0]

    def step(_: Array, solution: tuple[Array, Array]) -> tuple[Array, Array]:
        r, x = solution
        f = jax.vmap(missed, 1, 1)(b, r, x)
        along = matmul(q.T, f) + solve_triangular(upper, double_double.product(a.T, r), trans="T")
        return r + (f - matmul(q, along)), x + solve_triangular(upper, along)

    along = matmul(q.T, b)
    start = b - matmul(q, along), solve_triangular(upper, along)
    return lax.fori_loop(0, _REFINEMENTS, step, start)[1] * scales[:, None]


def _least_squares_jvp(
    _: list[Array], primals: Primals, tangents: Tangents, method: str
) -> list[Array | None]:
    tangent = tangent_of(lambda a, b: matmul(pseudo_inverse(a, method)[0], b), primals, tangents)
    return [tangent, None]


def _without_inverse_if_cheaper(_: Target, a: Array, b: Array, method: str) -> tuple[Array, Array]:
    if method == "qr" and b.shape[1] <= a.shape[1]:
        return _by_augmented_qr(a, b)
    return _by_inverse(a, b, method)


@custom_vmap
def _by_augmented_qr(a: Array, b: Array) -> tuple[Array, Array]:
    """Factoring b along with A applies Qᴴ to it, so Q is never formed."""
    n, scales = a.shape[1], _scales(a)
    r = jnp.linalg.qr(jnp.concatenate([a / scales[None], b], axis=1), mode="r")[:n]
    both = solve_triangular(r[:, :n], r.at[:, :n].set(jnp.eye(n, dtype=r.dtype)))
    full = jnp.linalg.norm(both[:, :n]) * _rounding(a) < 1
    return both[:, n:] / scales[:, None], n * full.astype(scales.dtype)


@_by_augmented_qr.def_vmap
def _augmented_qr_vmap(
    _: int, batched: list[bool], a: Array, b: Array
) -> tuple[tuple[Array, Array], tuple[bool, bool]]:
    if not batched[0]:  # A matrix that the batch shares is factored once.
        x, rank = jax.vmap(partial(_by_inverse, a, method="qr"), 0, (0, None))(b)
        return (x, rank), (True, False)
    return jax.vmap(_by_augmented_qr.fun, (0, 0 if batched[1] else None))(a, b), (True, True)


_least_squares = Operation(
    _by_inverse,
    variants={"cpu": _without_inverse_if_cheaper, "accelerator": _without_inverse_if_cheaper},
    jvp=_least_squares_jvp,
    multiple_results=True,
)
