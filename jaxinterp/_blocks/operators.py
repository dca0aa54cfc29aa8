"""Matrices and weights that differentiate and integrate the polynomial through given nodes."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._arguments.inputs import Data, precision
from .._arguments.nodes import check_domain, check_nodes
from .._forms.barycentric import interpolate
from .._kernels.polynomials import barycentric
from .._xla.compiled import compiled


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
def _differentiation_matrix(nodes: Array) -> Array:
    p = interpolate(nodes, nodes, None)
    return barycentric.differentiation_matrix(p.nodes, p.weights)


@compiled()
def _quadrature_weights(nodes: Array, domain: Array) -> Array:
    return jax.grad(lambda y: interpolate(nodes, y, domain).integrate())(jnp.zeros_like(nodes))
