"""Lagrange interpolation and the operators that come with it."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._core.compiled import compiled
from .._core.functions import Function
from .._core.inputs import Data, as_real, precision
from .._core.nodes import all_distinct, check_domain, check_nodes, check_points, guarded, hull
from .._forms.barycentric import BarycentricPolynomial, polynomial
from .._kernels import barycentric
from .._kernels.undefined import all_finite, away_from_nan, poison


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
    return _lagrange(*check_points(x, y, domain))


def lagrange_basis(xq: Data, nodes: Data) -> Float[Array, "*query n"]:
    """Lⱼ(xq) for each node j: the polynomial that is 1 there and 0 at the others."""
    dtype = precision(xq, nodes)
    return _basis(as_real("xq", xq, dtype), check_nodes("nodes", nodes, dtype))


def nodal_polynomial(xq: Data, nodes: Data) -> Float[Array, "*query"]:
    """Π (xq − nodes[j]), with repeats counted."""
    dtype = precision(xq, nodes)
    return _nodal(as_real("xq", xq, dtype), check_nodes("nodes", nodes, dtype, distinct=False))


def differentiation_matrix(nodes: Data) -> Float[Array, "n n"]:
    """The matrix that takes a polynomial's values at the nodes to its slopes there."""
    return _differentiation_matrix(check_nodes("nodes", nodes, precision(nodes)))


def quadrature_weights(nodes: Data, domain: Data) -> Float[Array, " n"]:
    """The w for which `w @ y` is the integral over `domain` of the polynomial through y.

    Example:
        >>> print((3 * ji.quadrature_weights([0, 1, 2], (0, 2))).round(4))
        [1. 4. 1.]
    """
    nodes = check_nodes("nodes", nodes, precision(nodes))
    return _quadrature_weights(nodes, check_domain(domain, nodes.dtype))


@compiled()
def _lagrange(x: Array, y: Array, domain: Array | None) -> BarycentricPolynomial:
    domain, x, y = guarded(hull(x) if domain is None else domain, x, y, valid=all_distinct(x))
    return polynomial(domain, x, barycentric.weights(x), y)


@compiled()
def _basis(xq: Array, nodes: Array) -> Array:
    p = _lagrange(nodes, nodes, None)
    values = away_from_nan(lambda x: barycentric.basis(p.nodes, p.weights, x), xq, nodes[0])
    return poison(values, all_finite(p.nodes))


@compiled()
def _nodal(xq: Array, nodes: Array) -> Array:
    values = away_from_nan(lambda x: barycentric.product(x, nodes, 1.0), xq, nodes[0])
    return poison(values, all_finite(nodes))


@compiled()
def _differentiation_matrix(nodes: Array) -> Array:
    p = _lagrange(nodes, nodes, None)
    return barycentric.differentiation_matrix(p.nodes, p.weights)


@compiled()
def _quadrature_weights(nodes: Array, domain: Array) -> Array:
    return jax.grad(lambda y: _lagrange(nodes, y, domain).integrate())(jnp.zeros_like(nodes))
