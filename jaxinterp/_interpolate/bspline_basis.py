"""The B-spline basis, as a dense matrix."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from .._core.checks import check_count, check_mesh
from .._core.compiled import compiled
from .._core.inputs import Data, as_real, precision
from .._forms.bspline import check_knots, valid_knots
from .._kernels import bspline
from .._kernels.lookup import locate
from .._kernels.undefined import away_from_nan, poison


def bspline_basis(xq: Data, knots: Data, degree: int) -> Float[Array, "*query n"]:
    """Every B-spline at `xq`, so that `bspline_basis(xq, t, k) @ c` is `BSpline(t, c, k)(xq)`.

    Outside the domain the end pieces are extended. It is differentiable in `xq` and `knots`.
    """
    dtype, degree = precision(xq, knots), check_count("degree", degree)
    return _basis(as_real("xq", xq, dtype), check_knots(knots, degree, dtype), degree)


def hat_basis(xq: Data, breakpoints: Data) -> Float[Array, "*query n"]:
    """The piecewise linear functions that are 1 at one breakpoint and 0 at the others.

    Outside the breakpoints the end pieces are extended, as by `linear_spline`.

    Example:
        >>> print(ji.hat_basis(1.5, [0, 1, 3]))
        [0.   0.75 0.25]
    """
    dtype = precision(xq, breakpoints)
    return _hat_basis(as_real("xq", xq, dtype), check_mesh(breakpoints, dtype))


@compiled("degree")
def _basis(xq: Array, knots: Array, degree: int) -> Array:
    valid = valid_knots(knots, degree)

    def dense(x: Array) -> Array:
        index = locate(bspline.mesh_of(knots, degree), x)
        return bspline.dense(index, bspline.basis(knots, degree, index, x), len(knots) - degree - 1)

    return poison(away_from_nan(dense, xq, knots[degree]), valid)


@compiled()
def _hat_basis(xq: Array, mesh: Array) -> Array:
    return poison(_basis(xq, bspline.clamped(mesh, 1), 1), (jnp.diff(mesh) > 0).all())
