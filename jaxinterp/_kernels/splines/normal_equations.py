"""The normal equations of a spline fit, from sums over each interval and never added up.

The penalty can dwarf the data's part, and would round it away. So both are kept as rows, a block
for each interval over the coefficients that it touches, and factored together by QR.
"""

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import epsilon, matmul, zero_padded
from ..._xla.indexing import take
from ..._xla.linearity import linear_solve
from ..._xla.reductions import largest_magnitude
from ..linalg.banded_least_squares import (
    Blocks,
    inverse_blocks,
    members,
    solve_normal,
    summed_by_member,
)
from . import bernstein
from .roughness import derivative_rows

Coefficients = Inexact[Array, "n columns"]


class NormalEquations(eqx.Module):
    """Of Σ w |y − s(x)|² + penalty · roughness, with the domain taken as of length 1."""

    extraction: Blocks  # From B-splines to the Bernstein basis
    gram: Float[Array, "pieces terms terms"]  # Of that basis
    data_rows: Blocks  # A square root of the data's part; a constant
    rough: Blocks
    cyclic: bool = eqx.field(static=True)
    n: int = eqx.field(static=True)
    order: int = eqx.field(static=True)  # Of the penalty, or 0 without one

    def times(self, blocks: Blocks, c: Coefficients) -> Array:
        return matmul(blocks, take(c, members(blocks, self.n, self.cyclic)))

    def transposed(self, blocks: Blocks, values: Array) -> Coefficients:
        return summed_by_member(matmul(blocks.mT, values), self.n, self.cyclic)

    def of_data(self, c: Coefficients) -> Coefficients:
        return self.transposed(self.extraction, matmul(self.gram, self.times(self.extraction, c)))

    def of_roughness(self, c: Coefficients) -> Coefficients:
        return self.transposed(self.rough, self.times(self.rough, c))

    @property
    def data_blocks(self) -> Float[Array, "pieces width width"]:
        """Each interval's share of the data's part."""
        return matmul(self.extraction.mT, matmul(self.gram, self.extraction))

    @property
    def scale(self) -> Float[Array, "n 1"]:
        """The diagonal of the data's part, but never zero."""
        squares = (lax.stop_gradient(self.data_rows) ** 2).sum(axis=1)[..., None]
        return never_zero(summed_by_member(squares, self.n, self.cyclic))

    def _factors(self, penalty: Array) -> tuple[Array, Array]:
        rough = jnp.sqrt(lax.stop_gradient(penalty)) * lax.stop_gradient(self.rough)
        rows = jnp.concatenate([lax.stop_gradient(self.data_rows), rough], axis=1)
        return rows, epsilon(rows) ** 2 * self.scale[:, 0]

    def solve_fixed(self, penalty: Array, rhs: Coefficients) -> Coefficients:
        """Solve, with no derivative."""
        return _solve((self, penalty), lax.stop_gradient(rhs))

    def solve(self, penalty: Array, rhs: Coefficients) -> Coefficients:
        return linear_solve(_multiply, (self, penalty), rhs, _solve)

    def inverse_blocks(self, penalty: Array) -> Float[Array, "pieces width width"]:
        """The band of the inverse, with no derivative."""
        return inverse_blocks(*self._factors(penalty), cyclic=self.cyclic)

    def differentiable_inverse_blocks(self, penalty: Array) -> Float[Array, "pieces width width"]:
        left = jnp.concatenate([self.extraction, self.rough], axis=1)
        right = jnp.concatenate([matmul(self.gram, self.extraction), penalty * self.rough], axis=1)
        return inverse_blocks(*self._factors(penalty), (left, right), cyclic=self.cyclic)


def never_zero(diagonal: Float[Array, "n 1"]) -> Float[Array, "n 1"]:
    return jnp.where(diagonal > 0, diagonal, epsilon(diagonal) * largest_magnitude(diagonal)[None])


def _multiply(matrix: tuple[NormalEquations, Array], c: Coefficients) -> Coefficients:
    system, penalty = matrix
    return system.of_data(c) + penalty * system.of_roughness(c)


def _solve(matrix: tuple[NormalEquations, Array], rhs: Coefficients) -> Coefficients:
    system, penalty = matrix
    rows, floor = system._factors(penalty)
    return solve_normal(rows, floor, rhs, cyclic=system.cyclic, order=system.order)


def normal_equations(
    knots: Array, points: bernstein.Points, *, order: int | None, cyclic: bool, uneven: bool
) -> NormalEquations:
    """From the sums over each interval, with a penalty on the derivative of that `order`, if any.

    If the weights are very `uneven`, the sums lose the light points. A second pass finds those, in
    a basis that the first makes nearly orthonormal.
    """
    pieces, degree = points.pieces, points.degree
    rough = jnp.zeros((pieces, 1, degree + 1), knots.dtype)
    if order:
        rough = derivative_rows(knots, degree, [order], cyclic)[0]
    spare = rough.shape[2] - degree - 1
    extraction = zero_padded(bernstein.extraction(knots, degree), (0, 0), (0, 0), (0, spare))
    gram = bernstein.gram(points)
    root, inverse = _square_root(lax.stop_gradient(gram), 8 * epsilon(gram) if uneven else 0)
    if uneven:
        again = bernstein.gram_of(points, inverse)
        root = matmul(_square_root(again, 0)[0], root)
    data_rows = matmul(root, lax.stop_gradient(extraction))
    unknowns = pieces if cyclic else pieces + degree
    return NormalEquations(extraction, gram, data_rows, rough, cyclic, unknowns, order or 0)


def _square_root(gram: Array, shift: float) -> tuple[Array, Array]:
    """Rows whose inner products are `gram`, even if singular; and with a shift, their inverse."""
    lengths = jnp.sqrt(jnp.diagonal(gram, axis1=1, axis2=2))[:, None]
    inverse = (lengths > 0) / jnp.where(lengths > 0, lengths, 1)
    values, vectors = jnp.linalg.eigh(jnp.nan_to_num(gram * inverse * inverse.mT))
    roots = jnp.sqrt(jnp.maximum(values, 0) + shift)[:, :, None]
    return roots * vectors.mT * lengths, inverse.mT * vectors / jnp.where(roots > 0, roots, 1).mT
