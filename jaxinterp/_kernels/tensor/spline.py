"""Tensor-product splines Σ c[i, j, …] Bᵢ(x) Bⱼ(y) ⋯, from the B-splines of each axis."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Inexact

from ..._xla.arrays import leading, with_derivative_of
from ..._xla.materialise import behind_a_loop
from ..._xla.operation import Operation, tangent_of
from ..._xla.stencils import contract
from ..._xla.targets import Site
from ..nans import nan_if_used
from ..splines.bspline import Index, Knots
from .weights import Axis, Points, _weights

_MANY_QUERIES = 1 << 12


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


_evaluate: Operation = Operation(
    _sum_of_products,
    variants={"cpu": _on_its_own},
    rule=_by_the_slopes,
    linear=0,
    spelled_out=_with_own_derivatives,
    queries=2,
)
