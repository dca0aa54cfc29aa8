"""Linear least squares."""

from typing import Literal, final, get_args

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Inexact

from .._arguments.checks import check_choice, check_single
from .._arguments.host import fetching_flags_once, require
from .._arguments.inputs import Data, as_values, precision
from .._arguments.observations import Observations, check_weighted, neutralise_ignored
from .._kernels.linalg.pseudo_inverse import column_lengths, least_squares, pseudo_inverse
from .._kernels.linalg.tall import singular_values
from .._kernels.nans import all_finite, poison, unless_poisoned
from .._xla.arrays import as_columns, leading, matmul, select
from .._xla.compiled import compiled
from .._xla.linearity import linear_in

Method = Literal["qr", "refined", "normal", "svd"]


@final
class LeastSquaresFit(eqx.Module):
    """The solution of a linear least-squares problem. `lstsq` makes it.

    Attributes:
        coefficients: The x that minimises Σ w |b − Ax|², of shape `(n, *value_shape)`.
        fitted: The product Ax, of the shape of b.
        residuals: The difference b − Ax, which is set to zero where the weight is zero.

    Example:
        >>> fit = ji.lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 6])
        >>> print(fit.residuals.round(4))
        [ 0.5 -1.   0.5]

    See Also:
        `lstsq` makes one.
    """

    coefficients: Inexact[Array, "n *value"]
    fitted: Inexact[Array, "m *value"]
    residuals: Inexact[Array, "m *value"]
    # √w, √w A, and the rank of that, which is NaN if it does not determine the fit.
    _root: Float[Array, " m"]
    _matrix: Inexact[Array, "m n"]
    _rank: Float[Array, ""]
    _method: str = eqx.field(static=True)

    def standard_errors(self) -> Float[Array, "n *value"]:
        """Estimate the standard error of each coefficient, with the noise taken from the residuals.

        Returns:
            An array of the shape of `coefficients`. It is NaN if the fit leaves no degree of
            freedom.

        Example:
            >>> fit = ji.lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 6])
            >>> print(fit.standard_errors().round(3))
            [1.118 0.866]

        See Also:
            `spline_variance` gives the error of a fitted spline.
        """
        return _standard_errors(self._single)

    def condition_number(self) -> Float[Array, ""]:
        """Compute the condition number of the weighted matrix √w A, with its columns unscaled.

        Returns:
            The ratio of its largest singular value to its smallest, as a scalar.

        Example:
            >>> fit = ji.lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 6])
            >>> print(f"{fit.condition_number():.2f}")
            2.92

        See Also:
            `lstsq` has methods for ill-conditioned problems.
        """
        return _condition_number(self._single._matrix)

    def pseudo_inverse(self) -> Inexact[Array, "n m"]:
        """Compute the matrix that maps the right-hand side b to the coefficients.

        Returns:
            An array of shape `(n, m)`. Without weights it is the Moore–Penrose inverse of A.

        Example:
            >>> fit = ji.lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 6])
            >>> print((fit.pseudo_inverse() @ jnp.array([1, 2, 6])).round(4))
            [0.5 2.5]

        See Also:
            `standard_errors` uses it to propagate the noise.
        """
        return _inverse(self._single) * self._root[None]

    @property
    def _single(self) -> "LeastSquaresFit":
        check_single(self._rank.shape, "fits", "p.standard_errors()")
        return self


@fetching_flags_once
def lstsq(
    A: Data, b: Data, *, weights: Data | None = None, method: Method = "qr"
) -> LeastSquaresFit:
    """Solve the linear least-squares problem: minimise Σ w |b − Ax|².

    The columns of A are scaled first, so their units do not matter.

    Args:
        A: A real or complex matrix of shape `(m, n)`.
        b: The right-hand side, of shape `(m, *value_shape)`.
        weights: Non-negative weights w, of shape `(m,)`. A row of zero weight is ignored, even if
            it holds NaN. By default all weights are 1.
        method: `"qr"` uses a QR factorisation. `"refined"` adds iterative refinement in doubled
            precision, and is right to nearly every digit. `"normal"` factors AᴴA, and loses twice
            as many digits as QR. `"svd"` takes any rank and shape, and gives the solution of least
            norm. The default is `"qr"`.

    Returns:
        A `LeastSquaresFit`, with the `coefficients` x and the `residuals`.

    Raises:
        ValueError: If a number is not finite, a weight is negative, or the shapes do not match; or
            if A is rank-deficient and the method is not `"svd"`. Traced values cannot raise, so
            under `jit` such faults in the values give NaN.

    Example:
        >>> print(ji.lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 6]).coefficients.round(4))
        [0.5 2.5]

    See Also:
        `fit_basis` and `fit_polynomial` build the matrix for you.

    References:
        Å. Björck, Numerical Methods for Least Squares Problems, SIAM (1996).
    """
    dtype = precision(A, b)
    given, A = {"A": A, "b": b}, as_values("A", A, dtype)
    if A.ndim != 2 or 0 in A.shape:
        raise ValueError(
            f"A must be a matrix of shape (m, n), but it has shape {A.shape}. For one column pass "
            "A[:, None]; for a batch, use jax.vmap."
        )
    data = check_weighted(given, A, as_values("b", b, dtype), weights, dtype)
    return checked_solve(data, method, "The columns of A")


def checked_solve(data: Observations, method: str, columns: str) -> LeastSquaresFit:
    """`solve`, with an error about the `columns` if they do not determine the solution."""
    check_choice("method", method, get_args(Method))
    m, n = data.x.shape
    if m < n and method != "svd":
        raise ValueError(
            f"{n} unknowns need at least {n} rows of data, but there are {m}. For the solution of "
            'least norm, pass method="svd".'
        )
    fit, determined = _solve(data, method)
    advice = 'Remove the redundant ones, or pass method="svd" for the solution of least norm.'
    if method == "normal":
        advice = (
            'The normal equations square the condition number: pass method="qr" or method="svd".'
        )
    require(determined, lambda: f"{columns} are linearly dependent, up to rounding. {advice}")
    return fit


@compiled("method")
def _solve(data: Observations, method: str) -> tuple[LeastSquaresFit, Bool[Array, ""]]:
    return solve(neutralise_ignored(data), data.x, method)


def solve(
    cleaned: Observations, matrix: Inexact[Array, "m n"], method: str
) -> tuple[LeastSquaresFit, Bool[Array, ""]]:
    """The fit, NaN unless determined; and false if the rank is why.

    `cleaned.x` is the `matrix`, apart from the rows that are ignored.
    """
    a, b, weights = cleaned
    kept = weights != 0
    root = select(kept, jnp.sqrt(select(kept, weights, 1)), 0)
    a = a * root[:, None]
    finite = all_finite(a)
    # LAPACK's SVD need not return on NaN.
    safe = select(finite, a, 0) if method == "svd" else a
    usable = jnp.isfinite(matrix).all(axis=1)

    def solution(b: Array) -> tuple[Array, ...]:
        x, rank = least_squares(safe, as_columns(b * leading(root, b)), method)
        determined = finite & ((rank > 0) | (method == "svd"))
        x = poison(x, determined)
        fitted = matmul(select(usable, matrix, 0), x).reshape(b.shape)
        return x, fitted, poison(select(kept, b - fitted, 0), determined), rank, determined

    x, fitted, residuals, rank, determined = linear_in(solution, b)
    coefficients = x.reshape(len(x), *b.shape[1:])
    fitted, rank = select(usable, fitted, jnp.nan), poison(rank, determined)
    fit = LeastSquaresFit(coefficients, fitted, residuals, root, a, rank, method)
    return fit, unless_poisoned(determined | ~finite, b)


@compiled()
def _inverse(fit: LeastSquaresFit) -> Array:
    valid = fit._rank >= 0
    return poison(pseudo_inverse(select(valid, fit._matrix, 0), fit._method)[0], valid)


@compiled()
def _standard_errors(fit: LeastSquaresFit) -> Array:
    weighted = fit.residuals.reshape(len(fit._root), -1) * fit._root[:, None]
    freedom = jnp.count_nonzero(fit._root) - fit._rank
    noise = poison(column_lengths(weighted), freedom > 0) / jnp.sqrt(freedom)
    return jnp.outer(column_lengths(_inverse(fit).T), noise).reshape(fit.coefficients.shape)


@compiled()
def _condition_number(a: Array) -> Array:
    values = singular_values(select(all_finite(a), a, 1))
    return poison(values[0] / values[-1], all_finite(a))
