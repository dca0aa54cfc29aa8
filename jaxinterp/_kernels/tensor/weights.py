"""The B-splines of one axis at each query, which weight a tensor spline's coefficients."""

import functools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._xla.gathers import columns_at
from ..._xla.indexing import take
from ..._xla.materialise import written_out
from ..._xla.operation import Operation
from ..._xla.targets import Site
from ..polynomials.horner import differentiate, horner, taylor
from ..splines import bspline
from ..splines.bspline import Index, Knots
from ..splines.powers import powers_pay, to_pieces

Points = Float[Array, "*query"]


class Axis(NamedTuple):
    """What to compute along one axis."""

    degree: int
    # The order of the Taylor polynomial beyond each end, or None where the end piece goes on.
    beyond: tuple[int | None, int | None]
    nu: int


def _by_recurrence(knots: Knots, index: Index, x: Points, *, axis: Axis) -> list[Points]:
    """The B-splines of each query's interval, or their derivatives, continued beyond the ends."""
    near = [knot.astype(x.dtype) for knot in bspline.around(knots, axis.degree, index)]
    edges, mesh = near[axis.degree : axis.degree + 2], bspline.mesh_of(knots, axis.degree)
    return _continued(partial(bspline.basis_among, near), mesh, edges, x, axis)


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


_weights = Operation(
    _by_recurrence,
    variants=dict.fromkeys(["cpu", "accelerator"], _by_powers),
    outline=lambda knots, index, x, axis: (
        [x + take(knots, index).astype(x.dtype)] * (axis.degree + 1)
    ),
    queries=2,
    several=True,
)
