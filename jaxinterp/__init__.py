"""Fast, differentiable interpolation and curve fitting in JAX."""

from ._core.interpolant import AbstractInterpolant
from ._forms.piecewise import PiecewisePolynomial
from ._interpolate.cubic import cubic_spline
from ._interpolate.local import akima, hermite_spline, linear_spline, pchip
from ._interpolate.tridiagonal import solve_tridiagonal

__all__ = [
    "AbstractInterpolant",
    "PiecewisePolynomial",
    "akima",
    "cubic_spline",
    "hermite_spline",
    "linear_spline",
    "pchip",
    "solve_tridiagonal",
]
