"""Lagrange interpolation."""

from ..._arguments.functions import Function
from ..._arguments.inputs import Data
from ..._arguments.nodes import check_points
from ..._forms.barycentric import BarycentricPolynomial, interpolate


def lagrange(x: Data, y: Data | Function, *, domain: Data | None = None) -> BarycentricPolynomial:
    """The polynomial of least degree through the points.

    It is stable at any degree on nodes that crowd towards the ends, as `chebyshev_points` do. On
    many evenly spaced nodes the polynomial itself swings wildly: use a spline there.

    Args:
        x: Distinct nodes, in any order.
        y: Values of shape `(len(x), *value_shape)`, or a function of one scalar.
        domain: `(low, high)`, for `roots` and `integrate`; by default the hull of the nodes.

    Example:
        >>> print(ji.lagrange([0, 1, 2], [1, 2, 5]).monomial_coefficients())
        [1. 0. 1.]
    """
    return interpolate(*check_points(x, y, domain))
