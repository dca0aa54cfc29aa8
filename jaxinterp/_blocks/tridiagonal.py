"""The tridiagonal solver, with checks."""

from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Inexact

from .._arguments.checks import check_choice, check_finite, check_rows
from .._arguments.host import fetching_flags_once, require
from .._arguments.inputs import Data, as_values, precision
from .._kernels.linalg import tridiagonal
from .._kernels.nans import all_finite, poison
from .._xla.arrays import epsilon
from .._xla.compiled import compiled
from .._xla.linearity import linear_in
from .._xla.reductions import all_of, largest_magnitudes


@fetching_flags_once
def solve_tridiagonal(
    lower: Data,
    diagonal: Data,
    upper: Data,
    rhs: Data,
    *,
    cyclic: bool = False,
    method: Literal["auto", "sweep", "parallel"] = "auto",
) -> Inexact[Array, "n *value"]:
    """Solve the system `lower[i] x[i-1] + diagonal[i] x[i] + upper[i] x[i+1] = rhs[i]`.

    There is no pivoting, which is safe for diagonally dominant and for positive definite matrices.
    For any other matrix the residual is checked. The gradient costs one more solve.

    Args:
        lower: The subdiagonal, of shape `(n,)`. `lower[0]` is the top right corner if `cyclic`, and
            is otherwise ignored.
        diagonal: The diagonal, of shape `(n,)`.
        upper: The superdiagonal, of shape `(n,)`. `upper[-1]` is the bottom left corner if
            `cyclic`, and is otherwise ignored.
        rhs: The right-hand sides, of shape `(n, ...)`. All columns share one elimination.
        cyclic: Whether the indices wrap around. The default is `False`.
        method: `"sweep"` is the Thomas algorithm, which takes n steps and suits a CPU. `"parallel"`
            is cyclic reduction, which takes log n wide steps and suits a GPU. `"auto"` chooses by
            the platform. The default is `"auto"`.

    Returns:
        The solution x, of the shape of `rhs`.

    Raises:
        ValueError: If the shapes do not match, a number is not finite, or the solution is
            inaccurate. Traced values cannot raise, so under `jit` such faults in the values give
            NaN.

    Example:
        >>> print(ji.solve_tridiagonal([0, 1], [2, 2], [1, 0], [4, 5]))
        [1. 2.]

    See Also:
        `lstsq` solves dense systems.

    References:
        N. J. Higham, Accuracy and Stability of Numerical Algorithms, 2nd edition, SIAM (2002).
    """
    check_choice("method", method, ("auto", "sweep", "parallel"))
    dtype = precision(lower, diagonal, upper, rhs)
    given = {"lower": lower, "diagonal": diagonal, "upper": upper}
    bands = [as_values(name, band, dtype) for name, band in given.items()]
    shapes = [band.shape for band in bands]
    if len(set(shapes)) > 1 or len(shapes[1]) != 1 or shapes[1] == (0,):
        raise ValueError(
            f"lower, diagonal and upper must all be 1-D and of one length n >= 1, but their shapes "
            f"are {shapes}. Pad lower with a zero in front, and upper with one behind."
        )
    rhs = as_values("rhs", rhs, dtype)
    check_rows("rhs", rhs, "diagonal", bands[1])
    check_finite("rhs", rhs)
    rows = np.arange(len(rhs))
    for name, band, ignored in zip(given, bands, (0, -1, len(rhs) - 1)):
        check_finite(name, band, kept=None if cyclic else rows != ignored)
    x, accurate = _solve(bands, rhs, bool(cyclic), method)
    require(
        accurate,
        lambda: (
            "This tridiagonal system is singular, or needs its rows exchanged, which "
            "solve_tridiagonal does not do. Make it diagonally dominant, or use jnp.linalg.solve."
        ),
    )
    return x


@compiled("cyclic", "method")
def _solve(bands: list[Array], rhs: Array, cyclic: bool, method: str) -> tuple[Array, Array]:
    lower, diagonal, upper = (band.astype(jnp.result_type(*bands)) for band in bands)
    if not cyclic:
        lower, upper = lower.at[0].set(0), upper.at[-1].set(0)
    rhs = rhs.astype(jnp.result_type(rhs, diagonal))

    def solution(rhs: Array) -> tuple[Array, Array]:
        x = tridiagonal.solve(lower, diagonal, upper, rhs, cyclic=cyclic, method=method)
        accurate = _accurate(*lax.stop_gradient(([lower, diagonal, upper], x, rhs)))
        return poison(x, accurate), accurate

    x, accurate = linear_in(solution, rhs, solves=True)
    return x, accurate | ~all_finite(lower, diagonal, upper, rhs)


def _accurate(bands: list[Array], x: Array, rhs: Array) -> Array:
    product, eps = [*bands, x], epsilon(x)
    misses, terms = tridiagonal.multiply(*product) - rhs, tridiagonal.multiply(*map(abs, product))
    residual, size, data = largest_magnitudes(misses, terms, rhs)
    # A right-hand side that is lost in the rounding of the product means a singular matrix.
    return all_of((residual <= eps**0.6 * size) & (eps * size <= data))
