"""Tensor-product splines Σ c[i, j, …] Bᵢ(x) Bⱼ(y) ⋯, from the B-splines of each axis."""

import functools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import leading, take, with_derivative_of
from ..._xla.gathers import columns_at
from ..._xla.materialise import behind_a_loop, written_out
from ..._xla.operation import Operation, tangent_of
from ..._xla.stencils import contract
from ..._xla.targets import Site
from ..nans import nan_if_used
from ..polynomials.horner import differentiate, horner, taylor
from ..splines import bspline
from ..splines.bspline import Index, Knots
from ..splines.powers import powers_pay, to_pieces

Points = Float[Array, "*query"]

_MANY_QUERIES = 1 << 12


class Axis(NamedTuple):
    """What to compute along one axis."""

    degree: int
    # The order of the Taylor polynomial beyond each end, or None where the end piece goes on.
    beyond: tuple[int | None, int | None]
    nu: int


def evaluate(
    c: Inexact[Array, "..."],
    knots: Sequence[Knots],
    index: Sequence[Index],
    xs: Sequence[Points],
    axes: Sequence[Axis],
    holes: bool,
) -> Inexact[Array, "..."]:
    """At finite points. With `holes`, a NaN coefficient spoils only what depends on it."""
    return _evaluate(c, list(knots), list(index), list(xs), axes=tuple(axes), holes=holes)


def _sum_of_products(
    c: Array, knots: list[Knots], index: list[Index], xs: list[Points], *, axes: tuple, holes: bool
) -> Array:
    weights = [_weights(*along, axis=axis) for *along, axis in zip(knots, index, xs, axes)]
    return contract(c, index, weights, holes=holes)


def _on_its_own(
    site: Site, c: Array, knots: list, index: list, xs: list, *, axes: tuple, holes: bool
) -> Array:
    """A value and its slopes read the same entries, which XLA would store so as to share them."""
    orders = tuple(axis.nu for axis in axes)
    if any(orders) and site.batch * xs[0].size >= _MANY_QUERIES:
        index = [behind_a_loop(i, tag=hash(orders) % 2**30) for i in index]
    return _sum_of_products(c, knots, index, xs, axes=axes, holes=holes)


def _by_the_slopes(value: Array, args: tuple, changes: tuple, *, axes: tuple, holes: bool) -> Array:
    """Each slope is a spline itself, so a gradient stores one number an axis for each query."""
    (c, knots, index, xs), parts = args, []
    if changes[0] is not None:
        parts.append(_sum_of_products(changes[0], *args[1:], axes=axes, holes=False))
    if jax.tree.leaves(changes[1]):
        of_knots = partial(_sum_of_products, c, index=index, xs=xs, axes=axes, holes=holes)
        moved = tangent_of(of_knots, [knots], changes[1:2])
        parts.append(
            moved + _nan_where(_beside_a_hole(c, index, xs, axes), moved) if holes else moved
        )
    for a, shift in enumerate(changes[3]):
        if shift is not None:
            steeper = *axes[:a], axes[a]._replace(nu=axes[a].nu + 1), *axes[a + 1 :]
            slope, shift = _evaluate(*args, axes=steeper, holes=holes), leading(shift, value)
            if holes:
                parts.append(_nan_where(jnp.isnan(slope), shift.astype(value.dtype)))
                slope = jnp.where(jnp.isnan(slope), 0, slope)
            parts.append(slope * shift)
    return sum(parts[1:], parts[0])


def _with_own_derivatives(*args: Any, axes: tuple, holes: bool) -> Array:
    """In a cell that touches a hole, all its derivatives are NaN."""
    values = _sum_of_products(*args, axes=axes, holes=False)
    if holes:
        return with_derivative_of(values, _sum_of_products(*args, axes=axes, holes=True))
    return values


def _nan_where(undefined: Array, tangent: Array) -> Array:
    return nan_if_used(jnp.where(undefined, tangent, 0))


def _beside_a_hole(c: Array, index: list[Index], xs: list[Points], axes: tuple) -> Array:
    ones = [[jnp.ones_like(x)] * (axis.degree + 1) for x, axis in zip(xs, axes)]
    return jnp.isnan(contract(c, index, ones))


def _by_recurrence(knots: Knots, index: Index, x: Points, *, axis: Axis) -> list[Points]:
    """The B-splines of each query's interval, or their derivatives, continued beyond the ends."""
    near = [knot.astype(x.dtype) for knot in bspline.around(knots, axis.degree, index)]
    edges, mesh = near[axis.degree : axis.degree + 2], bspline.mesh_of(knots, axis.degree)
    return _continued(partial(bspline.basis_among, near), mesh, edges, x, axis)


def _by_powers(site: Site, knots: Knots, index: Index, x: Points, *, axis: Axis) -> list[Points]:
    """For many queries, by Horner's rule from a table of each interval's B-splines.

    Gathers are the cost. The first B-spline is a multiple of (1 − t)ᵏ, the last one of tᵏ, and the
    second makes the sum 1.
    """
    degree = axis.degree
    if not degree or not powers_pay(knots, degree, x):
        return _by_recurrence(knots, index, x, axis=axis)
    mesh = bspline.mesh_of(knots, degree)
    table = jnp.stack([mesh[:-1], 1 / jnp.diff(mesh)], axis=1)
    if degree > 1:
        powers = to_pieces(knots, degree, jnp.arange(len(table)), mesh, None)
        inner = powers[:, :, 2:-1].mT.reshape(len(table), -1)
        table = jnp.concatenate([table, powers[:, :1, 0], powers[:, -1:, -1], inner], axis=1)
    left, reciprocal, *terms = columns_at(written_out(table), index, site)
    first, last, *terms = terms or (1, 1)

    def basis(x: Points, nu: int) -> list[Points]:
        if nu > degree:
            return [jnp.zeros_like(x)] * (degree + 1)
        t, factor = (x - left) * reciprocal, math.perm(degree, nu)
        t = jnp.where(x == mesh[-1], 1, t) if degree == 1 else t  # A hole needs exact zeros.
        values = [
            first * (-1) ** nu * factor * (1 - t) ** (degree - nu),
            *(
                horner(differentiate(terms[j : j + degree + 1], nu), t)
                for j in range(0, len(terms), degree + 1)
            ),
            last * factor * t ** (degree - nu),
        ]
        values[1:1] = [(nu == 0) - sum(values)] * (degree > 1)
        return [functools.reduce(jnp.multiply, [reciprocal] * nu, value) for value in values]

    return _continued(basis, mesh, [left, take(mesh[1:], index)], x, axis)


def _continued(
    basis: Callable, mesh: Array, edges: list[Points], x: Points, axis: Axis
) -> list[Points]:
    """`basis(x, nu)`, but its Taylor polynomials beyond the ends that have those."""
    sides = zip(axis.beyond, (x < mesh[0], x > mesh[-1]), edges)
    ends = [(order, beyond, edge) for order, beyond, edge in sides if order is not None]
    inner, highest = x, min(max((order for order, _, _ in ends), default=0), axis.degree)
    for _, beyond, edge in ends:
        inner = jnp.where(beyond, edge, inner)
    derivatives = [basis(inner, nu) for nu in range(axis.nu, max(axis.nu, highest) + 1)]
    weights = derivatives[0]
    for order, beyond, _ in ends:
        used = derivatives[: max(order + 1 - axis.nu, 0)]
        outside = [taylor(list(d), x - inner) for d in zip(*used)] or [jnp.zeros_like(x)] * len(
            weights
        )
        weights = [jnp.where(beyond, *pair) for pair in zip(outside, weights)]
    return weights


_evaluate: Operation = Operation(
    _sum_of_products,
    variants={"cpu": _on_its_own},
    rule=_by_the_slopes,
    linear=0,
    spelled_out=_with_own_derivatives,
    queries=2,
)
_weights = Operation(
    _by_recurrence,
    variants=dict.fromkeys(["cpu", "accelerator"], _by_powers),
    outline=lambda knots, index, x, axis: (
        [x + take(knots, index).astype(x.dtype)] * (axis.degree + 1)
    ),
    queries=2,
    several=True,
)
