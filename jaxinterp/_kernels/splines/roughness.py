"""The integral of a spline's squared derivative, as a sum of squares in its coefficients."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ..._xla.arrays import quotient, select, stack, zero_padded
from . import bspline


def derivative_rows(
    knots: Array, degree: int, orders: Sequence[int], cyclic: bool = False
) -> Float[Array, "orders pieces rows width"]:
    """Rows that take the coefficients to terms whose squares sum to ∫ (s⁽ⁿᵘ⁾)², on a span of 1.

    There is a set for each of the ascending `orders` nu, which go no higher than 2.
    """
    mesh = bspline.mesh_of(knots, degree)
    span = lax.stop_gradient(mesh[-1] - mesh[0])
    empty = jnp.diff(mesh) == 0
    h = select(~empty, jnp.diff(mesh)[:, None] * (1 / span), 1)
    if orders[-1] > degree:
        # The jump in slope at the end of each interval, where the curve goes on.
        own = quotient(jnp.ones_like(h), h)
        following = jnp.roll(own, -1, axis=0)
        goes_on = ~jnp.append(empty[1:], not cyclic)
        jumps = jnp.stack([own, -own - following, following], axis=-1)
        jumps = select(~empty & goes_on, jumps, 0)[None]
        if len(orders) == 1:
            return jumps
        others = zero_padded(derivative_rows(knots, degree, orders[:-1]), *[(0, 0)] * 3, (0, 1))
        return jnp.concatenate([others, zero_padded(jumps, (0, 0), (0, 0), (0, 1 - orders[0]))])
    gauss_rule = np.polynomial.legendre.leggauss(degree + 1 - orders[0])
    nodes, weights = (part[None].astype(h.dtype) for part in gauss_rule)
    shape = len(orders), len(h), nodes.size
    near = stack(bspline.local_knots_of_each((knots - mesh[0]) * (1 / span), degree), axis=0)
    points = jnp.broadcast_to(near[degree] + h * (nodes + 1) / 2, shape)
    near = jnp.broadcast_to(near[:, None], (len(near), *shape))
    values = bspline.stacked_blossom(near, [points] * degree, np.reshape(orders, (-1, 1, 1)))
    scale = select(~empty, jnp.sqrt(h * weights / 2), 0)
    return jnp.moveaxis(values, 0, 3) * scale[None, :, :, None]
