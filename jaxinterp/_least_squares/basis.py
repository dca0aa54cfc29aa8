"""Least squares in a basis of functions."""

from collections.abc import Sequence
from typing import Any, ClassVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Inexact

from .._arguments.checks import check_count, check_single
from .._arguments.functions import Function, at_each, derivative_of, sample
from .._arguments.host import fetching_flags_once, require
from .._arguments.inputs import Data, as_real, precision
from .._arguments.nodes import check_optional_domain, domain_or_hull, poison_with_domain
from .._arguments.observations import (
    Observations,
    check_observations,
    check_weighted,
    kept_range,
    neutralise_ignored,
)
from .._forms.chebyshev import ChebyshevSeries
from .._kernels.nans import replaced_where, undefined_where
from .._kernels.polynomials import chebyshev
from .._xla.arrays import select
from .._xla.compiled import compiled
from .._xla.products import combination
from .linear import Method, checked_solve, solve


@final
class BasisExpansion(eqx.Module):
    """A linear combination of given functions, Σⱼ `coefficients[j]` aⱼ(x). `fit_basis` makes it.

    Attributes:
        coefficients: The fitted coefficients, of shape `(len(functions), *value_shape)`.

    Example:
        >>> model = ji.fit_basis([0, 1, 2], [0, 3, 12], [jnp.square])
        >>> print(model.coefficients.round(3))
        [3.]

    See Also:
        `fit_basis` makes one, and `design_matrix` evaluates the functions.
    """

    coefficients: Inexact[Array, "n *value"]
    _functions: tuple[Function, ...]
    _value_axes: int = eqx.field(static=True)

    __eq__: ClassVar[Any] = object.__eq__
    __hash__: ClassVar[Any] = object.__hash__

    def __call__(self, xq: Data, nu: int = 0) -> Inexact[Array, "..."]:
        """Evaluate the combination, or one of its derivatives by automatic differentiation.

        Args:
            xq: The query points, of any shape.
            nu: The order of the derivative. The default, 0, gives the values.

        Returns:
            An array of shape `(*xq.shape, *value_shape)`.

        Raises:
            ValueError: If `xq` is complex, if `nu` is negative, or if the object is a stack from
                `jax.vmap`. Call the method under `jax.vmap` instead.

        Example:
            >>> print(f"{ji.fit_basis([0, 1, 2], [0, 3, 12], [jnp.square])(3.0):.1f}")
            27.0

        See Also:
            `design_matrix` evaluates each function separately.
        """
        check_single(self.coefficients.shape[: -1 - self._value_axes], "expansions", "p(xq)")
        xq = as_real("xq", xq, precision(xq, self.coefficients))
        return _expand(self, xq, check_count("nu", nu))


def design_matrix(xq: Data, functions: Sequence[Function]) -> Inexact[Array, "*query n"]:
    """Evaluate several functions at the same points, as the columns of a design matrix.

    Args:
        xq: The query points, of any shape.
        functions: A list of n functions, each from one scalar to one scalar.

    Returns:
        An array of shape `(*xq.shape, n)`.

    Raises:
        ValueError: If `functions` is not a list of scalar functions.

    Example:
        >>> print(ji.design_matrix([2, 3], [lambda x: 1, jnp.square]))
        [[1. 4.]
         [1. 9.]]

    See Also:
        `lstsq` solves with the matrix, and `fit_basis` does both steps.

    References:
        Å. Björck, Numerical Methods for Least Squares Problems, SIAM (1996).
    """
    if not isinstance(functions, Sequence) or not functions or not all(map(callable, functions)):
        raise ValueError("functions must be a list of functions, such as [jnp.sin, lambda x: 1].")
    xq = as_real("xq", xq, precision(xq))
    columns = [sample(f, xq) for f in functions]
    for j, column in enumerate(columns):
        if column.shape != xq.shape:
            raise ValueError(
                f"functions[{j}] must return a scalar, but it returns shape "
                f"{column.shape[xq.ndim :]}. List its components as separate functions."
            )
    return jnp.stack(columns, axis=-1)


def fit_basis(
    x: Data,
    y: Data,
    functions: Sequence[Function],
    *,
    weights: Data | None = None,
    method: Method = "qr",
) -> BasisExpansion:
    """Fit a linear combination of given functions to data, by least squares.

    Args:
        x: The data points, of shape `(m,)`. They may be in any order, and may repeat.
        y: Real or complex values, of shape `(m, *value_shape)`.
        functions: A list of functions, each from one scalar to one scalar.
        weights: Non-negative weights w, of shape `(m,)`. A point of zero weight is ignored, even if
            it holds NaN. By default all weights are 1.
        method: The solver: `"qr"`, `"refined"` (QR with iterative refinement), `"normal"` (the
            normal equations) or `"svd"`, which also takes functions that are linearly dependent.
            The default is `"qr"`.

    Returns:
        A `BasisExpansion`, which is callable and holds the `coefficients`.

    Raises:
        ValueError: If a number is not finite, a weight is negative, or the functions are linearly
            dependent on the points. Traced values cannot raise, so under `jit` such faults in the
            values give NaN.

    Example:
        >>> x = jnp.arange(5.0)
        >>> print(ji.fit_basis(x, 2 + 3 * jnp.sin(x), [lambda x: 1, jnp.sin]).coefficients.round(3))
        [2. 3.]

    See Also:
        `lstsq` with `design_matrix` also gives standard errors. `fit_polynomial` and `fit_spline`
        have their own bases.

    References:
        Å. Björck, Numerical Methods for Least Squares Problems, SIAM (1996).
    """
    data = check_observations(x, y, weights)
    matrix = design_matrix(_neutralise_ignored(data).x, functions)
    given = {"design_matrix(x, functions)": matrix, "y": y}
    data = check_weighted(given, matrix, data.y, data.weights, data.x.dtype)
    fit = checked_solve(data, method, "On these points the functions")
    # Modules stay pytrees, so that their arrays can be traced; plain functions are static.
    held = (f if isinstance(f, eqx.Module) else jax.tree_util.Partial(f) for f in functions)
    return BasisExpansion(fit.coefficients, tuple(held), data.y.ndim - 1)


@fetching_flags_once
def fit_polynomial(
    x: Data, y: Data, degree: int, *, weights: Data | None = None, domain: Data | None = None
) -> ChebyshevSeries:
    """Fit the polynomial that minimises Σ w |y − p(x)|².

    It uses a QR factorisation in the Chebyshev basis, which stays well-conditioned at a high
    degree.

    Args:
        x: The data points, of shape `(m,)`. They may be in any order, and may repeat.
        y: Real or complex values, of shape `(m, *value_shape)`.
        degree: The degree, which must be less than the number of distinct points.
        weights: Non-negative weights w, of shape `(m,)`. A point of zero weight is ignored, even if
            it holds NaN. By default all weights are 1.
        domain: The interval `(low, high)` of the result. The default is the range of the points
            with a positive weight.

    Returns:
        A `ChebyshevSeries`. Its `monomial_coefficients` are those of the powers of x.

    Raises:
        ValueError: If a number is not finite, a weight is negative, or the distinct points are too
            few. Traced values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> print(ji.fit_polynomial([0, 1, 2], [1, 2, 6], 1).monomial_coefficients().round(4))
        [0.5 2.5]

    See Also:
        `fit_spline` follows local features, and `fit_basis` takes any functions.

    References:
        Å. Björck, Numerical Methods for Least Squares Problems, SIAM (1996).
    """
    data, degree = check_observations(x, y, weights), check_count("degree", degree)

    def explain() -> str:
        return (
            f"Degree {degree} needs at least {degree + 1} well separated points of non-zero "
            "weight, spread over the domain. Lower the degree, or use fit_spline."
        )

    require(np.bool_(len(data.x) > degree), explain)
    p, determined = _fit_polynomial(data, check_optional_domain(domain, data.x.dtype), degree)
    require(determined, explain)
    return p


_neutralise_ignored = compiled()(neutralise_ignored)


@compiled("nu")
def _expand(expansion: BasisExpansion, xq: Array, nu: int) -> Array:
    def combined(rows: Array) -> Array:
        return combination(rows, expansion.coefficients)

    row = derivative_of(lambda x: design_matrix(x, expansion._functions), nu)
    rows, infinite = at_each(row, jnp.where(jnp.isnan(xq), 1, xq)), jnp.isinf(xq)
    values = replaced_where(infinite, combined(select(~infinite, rows, 0)), combined(rows))
    return undefined_where(jnp.isnan(xq), xq, values)


@compiled("degree")
def _fit_polynomial(
    data: Observations, domain: Array | None, degree: int
) -> tuple[ChebyshevSeries, Array]:
    cleaned = neutralise_ignored(data)
    (domain,) = poison_with_domain(domain_or_hull(domain, kept_range(cleaned)))
    matrix = chebyshev.basis(chebyshev.to_unit(cleaned.x, *domain), degree)
    fit, determined = solve(cleaned._replace(x=matrix), matrix, "qr")
    domain, coefficients = poison_with_domain(domain, fit.coefficients)
    return ChebyshevSeries._unchecked(coefficients, domain), determined
