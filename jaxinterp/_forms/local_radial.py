"""Radial basis functions that are solved anew around each query."""

from functools import partial
from typing import Any, ClassVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Inexact

from .._arguments.checks import check_count
from .._kernels.extrapolation.several_variables import undefined_unless_finite
from .._kernels.scattered import local_radial
from .._kernels.scattered.kd_tree import NO_SITE, KdTree, nearest_sites
from .._kernels.scattered.local_radial import Options
from .._xla.arrays import as_columns, by_parts, epsilon
from .._xla.blocks import map_in_sharded_blocks
from .._xla.indexing import take
from .._xla.operation import Operation
from .._xla.targets import Target
from .abstract.multivariate import AbstractScattered
from .radial import HIGHEST_ORDER

# In the systems of one block of queries.
_ENTRIES_IN_BLOCK = 1 << 24


@final
class LocalRadialBasis(AbstractScattered):
    """A radial basis function interpolant that uses only the nearest points of each query.

    `rbf(..., neighbors=k)` makes it. The function jumps where the set of nearest points changes,
    and its derivatives ignore those jumps. They go up to a total order of 8. A query gives NaN if
    its neighbours do not determine the polynomial, as when they lie on one line, or if their system
    is too ill-conditioned to reproduce their values.

    Attributes:
        points: The data points, of shape `(m, d)`. The `domain` is the box around them.
        values: The data, of shape `(m, *value_shape)`. They may be trained.
        neighbors: The number of points that each query uses.
        kernel: The name of the kernel.
        degree: The degree of the polynomial.

    Example:
        >>> s = ji.rbf([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 0, 0, 4], neighbors=3)
        >>> print(s.neighbors, s.kernel)
        3 thin_plate_spline

    See Also:
        `rbf` makes one. `RadialBasis` uses all the points.

    References:
        G. Fasshauer, Meshfree Approximation Methods with MATLAB, World Scientific (2007).
    """

    points: Float[Array, "sites d"]
    values: Inexact[Array, "sites *value"]
    _epsilon: Float[Array, ""]
    _smoothing: Float[Array, "*#sites"]
    _domain: Float[Array, "d 2"]
    _tree: KdTree
    neighbors: int = eqx.field(static=True)
    kernel: str = eqx.field(static=True)
    degree: int = eqx.field(static=True)

    _FIXED_FIELDS: ClassVar = ("points", "_epsilon", "_smoothing", "_domain", "_tree")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError(
            "LocalRadialBasis has no public constructor. Call rbf(points, values, neighbors=k)."
        )

    def _order(self, nu: tuple[int, ...]) -> tuple[int, ...]:
        check_count("The sum of nu", sum(nu), at_most=HIGHEST_ORDER)
        return nu

    def _evaluate(self, xs: list[Array], nu: tuple[int, ...]) -> Array:
        if not (xs[0].size and self.values.size):
            return jnp.zeros(xs[0].shape + self.values.shape[1:], jnp.result_type(self.values, *xs))
        return undefined_unless_finite(xs, _evaluate(self, xs, nu=nu))


def _in_blocks(
    form: LocalRadialBasis,
    xs: list[Array],
    *,
    nu: tuple[int, ...],
    systems: int = 1,
    batch: int = 1,
) -> Array:
    """Each query has so many `systems`, and a right-hand side for each member of the `batch`."""
    dtype, k, eps = xs[0].dtype, form.neighbors, epsilon(form.points)
    options = Options(form.kernel, form.degree, nu, eps, min(eps ** (1 / 3), 1e-3))

    def of_block(columns: Array, *xs: Array) -> Array:
        xs = tuple(jnp.where(jnp.isfinite(x), x, low) for x, (low, _) in zip(xs, form.domain))
        found = nearest_sites(form._tree, [x.astype(form.points.dtype) for x in xs], k)
        near = jnp.maximum(found, 0)
        ridge = take(form._smoothing, near) if form._smoothing.ndim else form._smoothing
        problem = take(form.points, near).astype(dtype), ridge, list(xs), form._epsilon
        y = take(columns, near).astype(dtype)
        values = local_radial.interpolate(y, *problem, options=options)
        return values * jnp.where(found[:, -1:] == NO_SITE, jnp.nan, 1)

    def of_real(values: Array) -> Array:
        columns = as_columns(values)
        fitting = max(_ENTRIES_IN_BLOCK // (k * (systems * k + batch * columns.shape[1])), 1)
        size = 1 << (fitting.bit_length() - 1)  # A CPU's smaller blocks then need little padding.
        result = map_in_sharded_blocks(partial(of_block, columns), size, *(x.ravel() for x in xs))
        return result.reshape(xs[0].shape + values.shape[1:])

    return by_parts(of_real, form.values)


def _in_blocks_for_the_batch(
    target: Target, form: LocalRadialBasis, xs: list[Array], *, nu: tuple[int, ...]
) -> Array:
    """The members of a `vmap` share the room. If only their values differ, they share systems."""
    is_mapped, _ = jax.tree.unflatten(jax.tree.structure((form, xs)), target.mapped)
    only_values = sum(target.mapped) == is_mapped.values
    return _in_blocks(
        form, xs, nu=nu, systems=1 if only_values else target.batch, batch=target.batch
    )


# As an operation, it takes all the queries of a `vmap` together, and so do its derivatives.
_evaluate = Operation(
    _in_blocks,
    name="local_radial.evaluate",
    variants=dict.fromkeys(["cpu", "accelerator"], _in_blocks_for_the_batch),
    differentiate_variant=True,
    queries=1,
)
