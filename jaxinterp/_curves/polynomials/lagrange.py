"""Lagrange interpolation."""

from ..._arguments.functions import Function
from ..._arguments.host import fetching_flags_once
from ..._arguments.inputs import Data
from ..._arguments.nodes import check_points
from ..._forms.barycentric import BarycentricPolynomial, interpolate


@fetching_flags_once
def lagrange(x: Data, y: Data | Function, *, domain: Data | None = None) -> BarycentricPolynomial:
    """Interpolate with the polynomial of least degree, in barycentric form.

    It is stable at any degree on nodes that cluster towards the ends, as `chebyshev_points` do. On
    many evenly spaced nodes the polynomial itself oscillates wildly (Runge's phenomenon), so use a
    spline there.

    Args:
        x: Distinct nodes in any order, of shape `(n,)`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        domain: The interval `(low, high)` that `roots` and `integrate` use. The default is from the
            lowest node to the highest.

    Returns:
        A `BarycentricPolynomial` of degree n − 1.

    Raises:
        ValueError: If nodes repeat, a number is not finite, or the shapes do not match. Traced
            values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> print(ji.lagrange([0, 1, 2], [1, 2, 5]).monomial_coefficients())
        [1. 0. 1.]

    See Also:
        `newton` gives the same polynomial, and can add points. `chebyshev` is faster at Chebyshev
        points.

    References:
        J.-P. Berrut and L. N. Trefethen, "Barycentric Lagrange interpolation", SIAM Review 46
        (2004), 501–517.
    """
    return interpolate(*check_points(x, y, domain))
