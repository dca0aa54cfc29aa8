"""Chebyshev series."""

from collections.abc import Callable
from typing import ClassVar, final

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact

from .._core.checks import check_count, check_finite, check_scalar, require
from .._core.compiled import compiled
from .._core.inputs import Data, as_values, concrete, precision
from .._core.interpolant import AbstractInterpolant, assemble, grid_of
from .._core.nodes import check_domain, guarded
from .._core.polynomial import AbstractPolynomial
from .._kernels.polynomials import chebyshev
from .._kernels.polynomials.clenshaw import clenshaw
from .._xla.arrays import per_width


@final
class ChebyshevSeries(AbstractPolynomial):
    """Σₖ `coefficients[k]` Tₖ(u), where u runs from −1 to 1 across the domain.

    Series can be added, subtracted and multiplied, with scalars or with series on the same domain.

    Args:
        coefficients: Shape `(degree + 1, *value_shape)`. As in NumPy, the first is not halved.
        domain: `(low, high)`.

    Example:
        >>> x = ji.ChebyshevSeries([0, 1])
        >>> print((2 * x * x - 1).coefficients)
        [0. 0. 1.]
    """

    coefficients: Inexact[Array, "terms *value"]
    _domain: Float[Array, "2"]

    _FIXED_FIELDS: ClassVar = ("_domain",)
    # Makes NumPy leave `np.float64(2) * series` to this class.
    __array_ufunc__: ClassVar[None] = None

    def __init__(self, coefficients: Data, domain: Data = (-1, 1)) -> None:
        dtype = precision(coefficients)
        coefficients = as_values("coefficients", coefficients, dtype)
        if coefficients.shape[:1] in ((), (0,)):
            raise ValueError(
                "coefficients needs at least one entry on its first axis, but it has shape "
                f"{coefficients.shape}. For a constant, pass [value]."
            )
        check_finite("coefficients", coefficients)
        self._domain, self.coefficients = _guarded(check_domain(domain, dtype), coefficients)

    @property
    def degree(self) -> int:
        return self.coefficients.shape[self._domain.ndim - 1] - 1

    def to_chebyshev(self) -> "ChebyshevSeries":
        """This series itself."""
        return self

    def truncate(self, degree: int) -> "ChebyshevSeries":
        """The series without its terms above `degree`."""
        return series(self.coefficients[: check_count("degree", degree) + 1], grid_of(self))

    def __add__(self, other: "ChebyshevSeries | Data") -> "ChebyshevSeries":
        return _combine(self, _operand(self, other), chebyshev.add)

    def __mul__(self, other: "ChebyshevSeries | Data") -> "ChebyshevSeries":
        return _combine(self, _operand(self, other), chebyshev.multiply)

    def __neg__(self) -> "ChebyshevSeries":
        return series(-self.coefficients, self._domain)

    def __sub__(self, other: "ChebyshevSeries | Data") -> "ChebyshevSeries":
        return self + -_operand(self, other)

    def __rsub__(self, other: Data) -> "ChebyshevSeries":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def _polynomial(self, x: Array, nu: int) -> Array:
        u = chebyshev.to_unit(x, *self._domain.astype(x.dtype))
        return clenshaw(self._derivative(nu).coefficients, u)

    def _derivative(self, nu: int) -> "ChebyshevSeries":
        (low, high), c = self.domain, self.coefficients
        for _ in range(min(nu, len(c))):
            c = per_width(chebyshev.derivative(c), (high - low) / 2, 1)
        return series(c, self._domain)

    def _antiderivative(self) -> "ChebyshevSeries":
        low, high = self.domain
        return series(chebyshev.antiderivative(self.coefficients) * (high - low) / 2, self._domain)

    def _integrate(self, a: Array, b: Array) -> Array:
        at_a, at_b = self._antiderivative()._evaluate(jnp.stack([a, b]), 0)
        return at_b - at_a

    def _monomials(self) -> Array:
        return chebyshev.to_monomials(self.coefficients, *self.domain)

    def _size(self) -> Array:
        return jnp.abs(self.coefficients).sum()


def series(
    coefficients: Inexact[Array, "terms *value"], domain: Float[Array, "2"]
) -> ChebyshevSeries:
    """A series from arrays that need no checks."""
    return assemble(ChebyshevSeries, coefficients=coefficients, _domain=domain)


@compiled()
def _guarded(domain: Array, coefficients: Array) -> list[Array]:
    return guarded(domain, coefficients)


def _operand(p: ChebyshevSeries, other: ChebyshevSeries | Data) -> ChebyshevSeries:
    """The other side of an arithmetic operation, as a series on the domain of `p`."""
    domain = grid_of(p)
    if isinstance(other, ChebyshevSeries):
        if concrete(domain, grid_of(other)):
            ours, theirs = np.asarray(domain), np.asarray(other._domain)
            require(
                ours == theirs,
                lambda _: (
                    f"The series have different domains, {ours.tolist()} and {theirs.tolist()}. "
                    "Move one first: chebyshev(q, p.domain, degree=q.degree)."
                ),
            )
        return other
    if isinstance(other, AbstractInterpolant):
        raise ValueError(
            f"A series cannot be combined with a {type(other).__name__}. Convert a polynomial "
            "with .to_chebyshev() first."
        )
    constant = as_values("The other operand", other, precision(other, domain))
    check_scalar("The other operand", constant)
    check_finite("The other operand", constant)
    return series(constant[None], domain)


@compiled("operation")
def _combine(p: ChebyshevSeries, q: ChebyshevSeries, operation: Callable) -> ChebyshevSeries:
    rank = max(p.coefficients.ndim, q.coefficients.ndim)
    a, b = (
        lax.expand_dims(c, range(1, 1 + rank - c.ndim)) for c in (p.coefficients, q.coefficients)
    )
    c = operation(a, b)
    domain, c = guarded(p._domain.astype(c.real.dtype), c, valid=(p._domain == q._domain).all())
    return series(c, domain)
