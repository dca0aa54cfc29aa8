"""What the three forms of a single polynomial share."""

import abc

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Inexact

from .._kernels.polynomials.polynomial_roots import polynomial_roots
from .._kernels.undefined import away_from_nan
from .compiled import compiled
from .extrapolation import Domain
from .interpolant import AbstractInterpolant, grid_of


class AbstractPolynomial(AbstractInterpolant):
    """One polynomial. It is the same polynomial outside its domain."""

    _domain: eqx.AbstractVar[Float[Array, "2"]]

    @abc.abstractmethod
    def _polynomial(self, x: Float[Array, "*query"], nu: int) -> Inexact[Array, "..."]:
        """The `nu`-th derivative at points that are not NaN."""

    @abc.abstractmethod
    def _monomials(self) -> Inexact[Array, "terms *value"]: ...

    @abc.abstractmethod
    def _size(self) -> Float[Array, ""]:
        """The magnitude that rounding errors in the values are relative to."""

    @property
    def domain(self) -> Domain:
        return self._domain[..., 0], self._domain[..., 1]

    def monomial_coefficients(self) -> Inexact[Array, "terms *value"]:
        """The powers of x, lowest first.

        They are ill-conditioned at a high degree or far from zero: read them, but evaluate the
        form itself.
        """
        grid_of(self)
        return _monomials(self)

    def _evaluate(self, x: Array, nu: int) -> Array:
        return away_from_nan(lambda x: self._polynomial(x, nu), x, self._domain[0])

    def _root_candidates(self, value: Array) -> tuple[Array, Array]:
        size = self._size() + jnp.abs(value)
        return polynomial_roots(
            lambda x: self._polynomial(x, 0) - value, self.degree, self.domain, size
        )


@compiled()
def _monomials(p: AbstractPolynomial) -> Array:
    return p._monomials()
