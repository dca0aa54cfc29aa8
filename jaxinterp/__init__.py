"""Fast, differentiable interpolation and curve fitting in JAX."""

from ._core.interpolant import AbstractInterpolant
from ._forms.barycentric import BarycentricPolynomial
from ._forms.chebyshev import ChebyshevSeries
from ._forms.newton import NewtonPolynomial
from ._forms.piecewise import PiecewisePolynomial
from ._interpolate.chebyshev import chebyshev, chebyshev_basis, chebyshev_points
from ._interpolate.cubic import cubic_spline
from ._interpolate.lagrange import (
    differentiation_matrix,
    lagrange,
    lagrange_basis,
    nodal_polynomial,
    quadrature_weights,
)
from ._interpolate.local import akima, hermite_spline, linear_spline, pchip
from ._interpolate.newton import derivatives, divided_differences, hermite, newton, taylor
from ._interpolate.tridiagonal import solve_tridiagonal

__all__ = [
    "AbstractInterpolant",
    "BarycentricPolynomial",
    "ChebyshevSeries",
    "NewtonPolynomial",
    "PiecewisePolynomial",
    "akima",
    "chebyshev",
    "chebyshev_basis",
    "chebyshev_points",
    "cubic_spline",
    "derivatives",
    "differentiation_matrix",
    "divided_differences",
    "hermite",
    "hermite_spline",
    "lagrange",
    "lagrange_basis",
    "linear_spline",
    "newton",
    "nodal_polynomial",
    "pchip",
    "quadrature_weights",
    "solve_tridiagonal",
    "taylor",
]
