"""Solve the normal equations of a tensor spline, and judge the solution."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..._xla.arrays import epsilon, matmul, with_derivative_of, zero_padded
from ..._xla.linearity import linear_solve
from ..._xla.reductions import all_of, argmax, largest_magnitudes, sum_of
from ..._xla.varying import varying_alike
from ..linalg import wide_band
from ..linalg.wide_band import Columns
from ..polynomials.chebyshev import to_unit
from ..splines import bspline
from ..splines.normal_equations import never_zero
from ..splines.spline_fit import LOOSENING_STEPS, Fit, of_unit_size, patternless
from .normal_equations import Layout, Roughness

_REFINEMENTS = 5


class _Refined(NamedTuple):
    """The solution as a plane and the rest; the last step's change and residual."""

    plane: Columns
    bent: Columns
    change: Columns
    residual: Columns
    loose: Float[Array, "n 1"]
    costs: Float[Array, "2"]  # Of the loosest spline, in the data and in the penalty.

    @property
    def solution(self) -> Columns:
        return self.plane + self.bent


def planes_of(knots: Sequence[Array], degrees: Sequence[int]) -> Float[Array, "n planes"]:
    """The coefficients of 1 and of each variable, which cost no penalty."""
    lines = [to_unit(bspline.greville(t, k), t[0], t[-1]) for t, k in zip(knots, degrees)]
    grids = jnp.meshgrid(*lax.stop_gradient(lines), indexing="ij")
    return jnp.stack([jnp.ones_like(grids[0]), *grids], axis=-1).reshape(grids[0].size, -1)


def diagonal_of(band: Float[Array, "n offsets"]) -> Float[Array, "n 1"]:
    """But never zero."""
    return never_zero(band[:, band.shape[1] // 2, None])


def stiffened(band: Float[Array, "n offsets"], scale: Float[Array, "n 1"]) -> Array:
    """By as much as rounding may have taken from it, so that it has a Cholesky factor."""
    on_diagonal = lax.broadcasted_iota(jnp.int32, band.shape, 1) == band.shape[1] // 2
    return jnp.where(on_diagonal, band + epsilon(band) * (8 * band + scale), band)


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
    moving = linear_solve(times, matrix, rhs, lambda _, b: again(b).solution)
    return fit._replace(coefficients=with_derivative_of(moving, fit.coefficients))


def _factor_and_judge(
    layout: Layout,
    band: Float[Array, "n offsets"],
    rhs: Columns,
    penalty: tuple[Roughness, Float[Array, "n planes"]] | None,
) -> tuple[Fit, Callable[[Columns], _Refined]]:
    """A factor of the slightly stiffened matrix gives a solution, which is then refined.

    A heavy penalty would round the data's part away on the planes, so those are solved apart.
    """
    columns, eps = layout.columns(), epsilon(band)
    of_data = functools.partial(wide_band.multiply, columns, band)
    of_penalty: Callable[[Array], Array] = penalty[0].times if penalty else jnp.zeros_like

    scale, whole = diagonal_of(band), band + penalty[0].band() if penalty else band
    roughly = wide_band.solver(columns, stiffened(whole, scale), layout.reach)

    best_plane: Callable[[Array], Array] = jnp.zeros_like
    spanned: Array | bool = True
    if penalty:
        planes = penalty[1]
        sizes, turn = jnp.linalg.eigh(matmul(planes.T, of_data(planes)))
        spanned, basis = sizes[0] > 64 * eps * sizes[-1], matmul(planes, turn)

        def best_plane(residual: Array) -> Array:
            return matmul(basis, matmul(basis.T, residual) / sizes[:, None])

    def refined(b: Columns) -> _Refined:
        """The last column finds the `loosest_spline`, and so shares every product and solve."""

        def step(turn: Array, state: _Refined) -> _Refined:
            plane = state.plane + best_plane(b - of_data(state.plane + state.bent))
            both = jnp.concatenate([state.bent, state.loose], axis=1)
            pulls = of_data(both + zero_padded(plane, (0, 0), (0, 1))), of_penalty(both)
            residual = b - pulls[0][:, :-1] - pulls[1][:, :-1]
            solved = roughly(jnp.concatenate([residual, scale * state.loose], axis=1))
            looser = of_unit_size(solved[:, -1:], scale)
            loose, change = jnp.where(turn < LOOSENING_STEPS, looser, state.loose), solved[:, :-1]
            costs = sum_of(state.loose * jnp.concatenate([pull[:, -1:] for pull in pulls], 1), 0)
            return _Refined(plane, state.bent + change, change, residual, loose, costs)

        start = _Refined(*(0 * b,) * 4, patternless(scale), jnp.zeros_like(scale, shape=2))
        return lax.fori_loop(0, _REFINEMENTS, step, start)

    last = refined(rhs)
    c, loose = last.solution, last.loose
    change, residual, c_size, b_size = largest_magnitudes(last.change, last.residual, c, rhs)
    accurate = all_of((change <= eps**0.3 * c_size) & (residual <= eps**0.3 * b_size))
    # Under a huge penalty, rounding can make the roughness of a plane negative.
    cost = last.costs[0] + jnp.maximum(last.costs[1], 0)
    factored = jnp.isfinite(cost)
    determined = jnp.where(factored, cost > 64 * eps * sum_of(scale * loose**2), bool(penalty))
    loosest = jnp.where(factored, argmax(jnp.abs(loose[:, 0])), argmax(-scale[:, 0]))
    return Fit(c, determined & spanned, accurate, jnp.where(spanned, loosest, -1)), refined
