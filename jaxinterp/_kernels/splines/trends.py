"""The polynomial part of a fit, which its penalty leaves free.

The penalty's rounding errors do not leave it free. So it is fitted apart, and the spline fits what
is left. So are the derivatives in the values. Any polynomial would give the same sum in exact
arithmetic, so it need not follow the points or the weights.
"""

import itertools
import math

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import by_parts, matmul
from ..._xla.reductions import sum_of
from ..linalg.tall import thin_qr
from ..polynomials.chebyshev import to_unit
from . import bspline


def trend(
    knots: Array, degree: int, terms: int, x: Array, y: Inexact[Array, "m columns"], w: Array
) -> tuple[Inexact[Array, "m columns"], Inexact[Array, "n columns"]]:
    """The least-squares polynomial of so many terms: its values, and its B-spline coefficients."""
    low, high = lax.stop_gradient((knots[degree], knots[-degree - 1]))
    if terms <= 2:
        points = x, bspline.greville(knots, degree)
        u, at = (to_unit(p[:, None], low, high) for p in points)
        level, slope = _line(lax.stop_gradient(u), y, lax.stop_gradient(w), terms)
        return level + slope * u, level + slope * at
    powers = jnp.stack([to_unit(x, low, high) ** j for j in range(terms)], axis=1)
    root = jnp.sqrt(lax.stop_gradient(w))[:, None]
    q, r = thin_qr(root * powers)
    amounts = by_parts(lambda y: solve_triangular(r, matmul(q.T, root * y)), y)
    in_splines = _powers_in_bsplines(to_unit(knots, low, high), degree, terms)
    return matmul(powers, amounts), matmul(in_splines, amounts)


def _line(u: Array, y: Array, w: Array, terms: int) -> tuple[Array, Array]:
    """The value at u = 0 and the slope, which is zero for one term."""

    def total(values: Array) -> Array:
        return sum_of(w[:, None] * values, axis=0)[None]

    level = total(y) / sum_of(w)
    if terms == 1:
        return level, jnp.zeros_like(level)
    centre = total(u) / sum_of(w)
    spread = total((u - centre) ** 2)
    slope = total((u - centre) * y) / jnp.where(spread > 0, spread, 1)
    return level - slope * centre, slope


def _powers_in_bsplines(knots: Array, degree: int, terms: int) -> Float[Array, "n terms"]:
    """By Marsden's identity, xʲ has the mean product of j of each B-spline's inner knots."""
    n = len(knots) - degree - 1
    sums = [jnp.ones_like(knots[:n]), *[jnp.zeros_like(knots[:n])] * (terms - 1)]
    for k in range(1, degree + 1):
        sums[1:] = [own + knots[k : k + n] * fewer for fewer, own in itertools.pairwise(sums)]
    return jnp.stack([total / float(math.comb(degree, j)) for j, total in enumerate(sums)], axis=1)
