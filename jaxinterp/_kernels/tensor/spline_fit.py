"""Solve the normal equations of a tensor spline, and judge the solution."""

import functools
from collections.abc import Callable, Sequence

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..._xla.arrays import argmax, epsilon, matmul, with_derivative_of
from ..._xla.linearity import linear_solve
from ..._xla.varying import varying_alike
from ..linalg import wide_band
from ..linalg.wide_band import Columns
from ..polynomials.chebyshev import to_unit
from ..splines import bspline
from ..splines.spline_fit import Fit, loosest_spline
from .normal_equations import Layout, Roughness

_REFINEMENTS = 5


def planes_of(knots: Sequence[Array], degrees: Sequence[int]) -> Float[Array, "n planes"]:
    """The coefficients of 1 and of each variable, which cost no penalty."""
    lines = [to_unit(bspline.greville(t, k), t[0], t[-1]) for t, k in zip(knots, degrees)]
    grids = jnp.meshgrid(*lax.stop_gradient(lines), indexing="ij")
    return jnp.stack([jnp.ones_like(grids[0]), *grids], axis=-1).reshape(grids[0].size, -1)


def solve(
    layout: Layout,
    band: Float[Array, "n offsets"],
    rhs: Columns,
    penalty: tuple[Roughness, Float[Array, "n planes"]] | None,
) -> Fit:
    """The solution, whose derivatives of any order each cost one more solve."""
    band, rhs, penalty = varying_alike((band, rhs, penalty))  # The factor is read by every solve.
    fit, again = _factor_and_judge(layout, *lax.stop_gradient((band, rhs, penalty)))

    def times(matrix: tuple[Array, Array, Roughness | None], c: Columns) -> Columns:
        columns, band, roughness = matrix
        return wide_band.multiply(columns, band, c) + (roughness.times(c) if roughness else 0)

    matrix = layout.columns(), band, penalty[0] if penalty else None
    moving = linear_solve(times, matrix, rhs, lambda _, b: again(b)[0])
    return fit._replace(coefficients=with_derivative_of(moving, fit.coefficients))


def _factor_and_judge(
    layout: Layout,
    band: Float[Array, "n offsets"],
    rhs: Columns,
    penalty: tuple[Roughness, Float[Array, "n planes"]] | None,
) -> tuple[Fit, Callable]:
    """A factor of the slightly stiffened matrix gives a solution, which is then refined.

    A heavy penalty would round the data's part away on the planes, so those are solved apart.
    """
    columns, eps, middle = layout.columns(), epsilon(band), band.shape[1] // 2
    of_data = functools.partial(wide_band.multiply, columns, band)
    of_penalty: Callable[[Array], Array] = penalty[0].times if penalty else jnp.zeros_like

    scale = band[:, middle, None]
    scale = jnp.where(scale > 0, scale, eps * scale.max())
    whole = band + penalty[0].band() if penalty else band
    stiffened = whole.at[:, middle].add(eps * (8 * whole[:, middle] + scale[:, 0]))
    roughly = wide_band.solver(columns, stiffened, layout.reach)

    best_plane: Callable[[Array], Array] = jnp.zeros_like
    spanned: Array | bool = True
    if penalty:
        planes = penalty[1]
        sizes, turn = jnp.linalg.eigh(matmul(planes.T, of_data(planes)))
        spanned, basis = sizes[0] > 64 * eps * sizes[-1], matmul(planes, turn)

        def best_plane(residual: Array) -> Array:
            return matmul(basis, matmul(basis.T, residual) / sizes[:, None])

    def refined(b: Columns) -> tuple[Columns, Array]:
        def step(_: int, state: tuple[Array, ...]) -> tuple[Array, ...]:
            plane, bent = state[:2]
            plane += best_plane(b - of_data(plane + bent))
            residual = b - of_data(plane + bent) - of_penalty(bent)
            change = roughly(residual)
            return plane, bent + change, change, residual

        plane, bent, *last = lax.fori_loop(0, _REFINEMENTS, step, (0 * b,) * 4)
        change, residual, c_size, b_size = (
            jnp.abs(a).max(axis=0) for a in (*last, plane + bent, b)
        )
        settled = ((change <= eps**0.3 * c_size) & (residual <= eps**0.3 * b_size)).all()
        return plane + bent, settled

    c, accurate = refined(rhs)
    loose = loosest_spline(roughly, scale)
    # Under a huge penalty, rounding can make the roughness of a plane negative.
    cost = (loose * of_data(loose)).sum() + jnp.maximum((loose * of_penalty(loose)).sum(), 0)
    factored = jnp.isfinite(cost)
    determined = jnp.where(factored, cost > 64 * eps * (scale * loose**2).sum(), bool(penalty))
    loosest = jnp.where(factored, argmax(jnp.abs(loose[:, 0])), argmax(-scale[:, 0]))
    return Fit(c, determined & spanned, accurate, jnp.where(spanned, loosest, -1)), refined
