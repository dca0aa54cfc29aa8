"""Functions on a mesh of simplices: triangles in 2-D, and tetrahedra in 3-D."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, ClassVar, Literal, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Inexact, Int

from .._arguments.checks import check_mask, check_values
from .._arguments.functions import partial_derivative
from .._arguments.host import Numbers, computing_now, concrete, stored
from .._arguments.inputs import Data, as_values, precision
from .._kernels.extrapolation.several_variables import undefined_in_any, undefined_unless_finite
from .._kernels.nans import poison_unless_finite
from .._kernels.triangulation import elements
from .._kernels.triangulation.locality import in_pieces
from .._kernels.triangulation.locate import Mesh, locate
from .._kernels.triangulation.locator import Locator
from .._kernels.triangulation.nearest import SiteFinder, nearest_site
from .._kernels.triangulation.searches import Point
from .._kernels.triangulation.slopes import values_and_slopes
from .._kernels.triangulation.stencils import Stencils
from .._xla.arrays import add_all, leading, select, weighted_sum
from .._xla.compiled import compiled
from .._xla.gathers import columns, several_rows
from .._xla.indexing import long_sum_at, sum_at, take
from .._xla.linearity import frozen
from .._xla.reductions import sum_of
from .abstract.form import with_fields
from .abstract.multivariate import AbstractScattered, check_one_function

Method = Literal["linear", "nearest", "cubic"]
_DEGREES = {"linear": 1, "cubic": 3}


@final
class MeshInterpolant(AbstractScattered):
    """A piecewise function on a mesh of simplices: triangles in 2-D, and tetrahedra in 3-D.

    `triangulated` makes it. The mesh is a constant, also under differentiation; for another mesh,
    call `triangulated` again.

    Attributes:
        points: The vertices, of shape `(m, d)`. Points that were masked are left out, and points
            that were merged appear once. The `domain` is the box around them.
        simplices: The row numbers in `points` of the corners of each simplex, of shape
            `(n, d + 1)`.
        values: The values at the vertices, of shape `(m, *value_shape)`. They may be trained.
        method: `"linear"`, `"cubic"` or `"nearest"`.
        extrapolate: The value outside the mesh.

    Example:
        >>> s = ji.triangulated([[0, 0], [1, 0], [0, 1]], [0, 2, 4])
        >>> print(s.simplices.shape, s(0.5, 0.5))
        (1, 3) 3.0

    See Also:
        `triangulated` makes one.

    References:
        G. Farin, "Triangular Bernstein–Bézier patches", Computer Aided Geometric Design 3 (1986),
        83–127.
    """

    points: Float[Array, "sites d"]
    simplices: Int[Array, "simplices corners"]
    values: Inexact[Array, "sites *value"]
    _domain: Float[Array, "d 2"]
    _search: Locator | SiteFinder
    _factors: Float[Array, "simplices factors"] | None  # Of the barycentric coordinates
    _stencils: Stencils | None  # Of a cubic's slopes
    method: Method = eqx.field(static=True)
    extrapolate: str | float = eqx.field(static=True)
    _delaunay: bool = eqx.field(static=True)

    # If points were dropped or merged: the site that each given point became, or −1 for none.
    _site_of: Int[Array, " given"] | None = None
    # The mask of `with_values`. Where it is false, `values` holds zeros.
    _kept: Bool[Array, " sites"] | None = None

    _FIXED_FIELDS: ClassVar = (
        "points",
        "simplices",
        "_domain",
        "_search",
        "_factors",
        "_stencils",
        "_site_of",
        "_kept",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError(
            "MeshInterpolant has no public constructor. Call triangulated(points, values), with "
            "simplices= for a mesh of your own."
        )

    def with_values(self, values: Data, *, where: Data | None = None) -> "MeshInterpolant":
        """Interpolate other values at the same points, without triangulating them again.

        Args:
            values: The new values, of shape `(m, *value_shape)`, which may be traced. They have a
                row for each point that `triangulated` was given, and are masked and merged as the
                first values were. A row for each of this object's `points` is accepted too.
            where: For `method="linear"`, a boolean mask of shape `(m,)`, which may be traced. A
                simplex with a corner at which it is false counts as outside the mesh, whatever that
                corner's value. By default the mask is this form's own, if it has one.

        Returns:
            A `MeshInterpolant` on the same mesh.

        Raises:
            ValueError: If a shape is wrong, if a value that is kept is not finite, or if `where` is
                given for another method. Traced values that are not finite give NaN.

        Example:
            >>> s = ji.triangulated([[0, 0], [1, 0], [0, 1], [2, 2]], [0, 0, 0, 0])
            >>> s = s.with_values([0, 2, 4, jnp.nan], where=[True, True, True, False])
            >>> print(s(0.5, 0.5), s(1.0, 1.0))
            3.0 nan

        See Also:
            `triangulated` makes a new mesh.
        """
        check_one_function(self)
        y, sites = as_values("values", values, precision(self.points, values)), len(self.points)
        given = sites if self._site_of is None else len(self._site_of)
        if y.shape[:1] not in ((given,), (sites,)):
            raise ValueError(_explain_rows(y.shape, given, len(self.simplices)))
        site_of = None if len(y) == sites else self._site_of
        if where is not None and self.method != "linear":
            raise ValueError(
                f'with_values takes where= only for method="linear", since "{self.method}" also '
                "reads points beyond a query's simplex. Mesh again with the mask: "
                f'triangulated(points, values, method="{self.method}", where=where).'
            )
        mask = None if where is None else check_mask(where, y.shape[:1], "values")
        with computing_now() if concrete(site_of, mask, self._kept) else nullcontext():
            used = _rows_in_use(site_of, mask, self._kept if mask is None else None)
        fix = keep_finite_fix("with_values" if self.method == "linear" else "triangulated", mask)
        check_values("values", values, y, fix, used)
        if used is None:
            return with_fields(self, values=stored_values(y))
        with computing_now() if concrete(y, used) else nullcontext():
            at_sites, kept = values_at_sites(y, used, site_of, sites)
        return with_fields(self, values=at_sites, _kept=self._kept if mask is None else kept)

    def integrate(self) -> Inexact[Array, "*value"]:
        """Compute the exact integral over the mesh, without any simplices that a mask drops.

        A fill outside the mesh does not count.

        Returns:
            An array of shape `value_shape`. It is linear in the values.

        Raises:
            ValueError: For `method="nearest"`, whose pieces are not the simplices.

        Example:
            >>> print(ji.triangulated([[0, 0], [1, 0], [0, 1]], [0, 2, 4]).integrate())
            1.0

        See Also:
            `TensorSpline.integrate` integrates a function on a grid.
        """
        check_one_function(self)
        if self.method == "nearest":
            raise ValueError(
                'A function with method="nearest" is constant around each point, and not made of '
                'pieces on the mesh. Integrate one with method="linear" instead.'
            )
        return _integral(self)

    def _order(self, nu: tuple[int, ...]) -> tuple[int, ...]:
        return nu

    def _covers(self, xs: list[Array]) -> Bool[Array, "*query"]:
        return jnp.ones_like(xs[0], bool) if self.method == "nearest" else self._place_of(xs) >= 0

    def _evaluate(self, xs: list[Array], nu: tuple[int, ...]) -> Array:
        at = MeshInterpolant._at_site if self.method == "nearest" else MeshInterpolant._on_simplex
        search, components = MeshInterpolant._place_of, math.prod(self.values.shape[1:])
        return in_pieces(search, at, self, self._domain, xs, components=components, nu=nu)

    def _place_of(self, xs: Point) -> Int[Array, "*query"]:
        """The nearest site; or the simplex, which is negative outside."""
        if isinstance(self._search, SiteFinder):
            finite = [jnp.where(jnp.isfinite(x), x, 0) for x in xs]
            return nearest_site(self._search, self.points, finite)
        return locate(Mesh(self.points, self.simplices, self._search, self._kept), xs)

    def _at_site(self, site: Array, xs: Point, nu: tuple[int, ...]) -> Array:
        values = take(self.values, site).astype(jnp.result_type(self.values, *xs))
        return undefined_unless_finite(xs, 0 * values if any(nu) else values)

    def _on_simplex(self, simplex: Array, xs: Point, nu: tuple[int, ...]) -> Array:
        assert isinstance(self._search, Locator)
        inside, not_flat = simplex >= 0, self._search.tree.simplices[0]
        piece, corner = self._piece(jnp.where(inside, simplex, not_flat))
        vanishes = sum(nu) > _DEGREES[self.method]
        piece = piece if vanishes else partial_derivative(piece, nu)
        values = piece(*(jnp.where(inside, x, stand_in) for x, stand_in in zip(xs, corner)))
        values = 0 * values if vanishes else values
        if self.extrapolate == "nan":
            return undefined_in_any([~inside], xs, values)
        outside = 0 * values  # Values that are NaN from bad input stay so.
        if isinstance(self.extrapolate, float) and not any(nu):
            outside += self.extrapolate
        values = select(inside, values, outside)
        return undefined_in_any([jnp.isnan(x) for x in xs], xs, values)

    def _piece(self, simplex: Array) -> tuple[Callable[..., Array], list[Array]]:
        """The function on each query's simplex, and the coordinates of one of its corners."""
        assert self._factors is not None
        points, factors, stencils = frozen((self.points, self._factors, self._stencils))
        sites = columns(self.simplices, simplex)
        corners = [columns(points, site) for site in sites]
        weights = partial(elements.barycentric, columns(factors, simplex), corners)
        if stencils is None:
            values = several_rows(self.values, sites)
            return lambda *xs: weighted_sum(values, weights(xs)), corners[0]
        data = values_and_slopes(stencils, self.values, sites)
        values, slopes = [own[0] for own in data], [own[1:] for own in data]
        return lambda *xs: elements.clough_tocher(weights(xs), corners, values, slopes), corners[0]


def _explain_rows(shape: tuple[int, ...], sites: int, simplices: int) -> str:
    fix = "List them in the order of the points."
    if sites in shape:
        fix = "Put components on the last axes, or map a batch with jax.vmap."
    elif shape[:1] == (simplices,):
        fix = "Values belong to the corners, not the simplices: average those around each point."
    return f"values must have a row for each of the {sites} points, but it has shape {shape}. {fix}"


def keep_finite_fix(function: str, where: Numbers | None) -> str:
    mask = "np.isfinite(values).reshape(len(values), -1).all(1)"
    mask = mask if where is None else f"where & {mask}"
    return f"Leave the missing points out: call {function} with where={mask}."


def _rows_in_use(site_of: Array | None, where: Numbers | None, kept: Array | None) -> Numbers:
    """The rows of new values that count, given a mask of the rows or one of the sites, or None."""
    if site_of is None:
        return kept if where is None else where
    return _rows_with_a_site(site_of, where, kept)


@compiled()
def _rows_with_a_site(site_of: Array, where: Array | None, kept: Array | None) -> Array:
    used = site_of >= 0 if where is None else (site_of >= 0) & where
    return used if kept is None else used & take(kept, jnp.maximum(site_of, 0))


@compiled("sites")
def values_at_sites(
    values: Array, used: Numbers, site_of: Numbers | None, sites: int
) -> tuple[Array, Bool[Array, " sites"]]:
    """The mean of the rows that each site has in use, or zero; and whether it has any."""
    values = poison_unless_finite(select(used, values, 0))
    if site_of is None:
        return values, used
    site_of = jnp.maximum(site_of, 0)
    counts = sum_at(site_of, used.astype(jnp.int32), sites)
    totals = long_sum_at(site_of, values, sites)
    return totals / leading(jnp.maximum(counts, 1).astype(values.real.dtype), totals), counts > 0


@compiled()
def _integral(s: MeshInterpolant) -> Array:
    points, stencils = frozen((s.points, s._stencils))
    sites = list(jnp.unstack(s.simplices, axis=1))
    corners = [columns(points, site) for site in sites]
    volumes = elements.volume(corners)
    if s._kept is not None:
        volumes = jnp.where(take(s._kept, s.simplices).all(axis=1), volumes, 0)
    if stencils is None:
        means = add_all(several_rows(s.values, sites)) / len(sites)
    else:
        # A flat triangle may have an edge of no length, so a solid one stands in for it.
        assert isinstance(s._search, Locator)
        solid = take(s.simplices, s._search.tree.simplices[0])
        sites = [jnp.where(volumes > 0, site, solid[k]) for k, site in enumerate(sites)]
        data = values_and_slopes(stencils, s.values, sites)
        values, slopes = [own[0] for own in data], [own[1:] for own in data]
        corners = [columns(points, site) for site in sites]
        means = elements.mean_of_clough_tocher(corners, values, slopes)
    return sum_of(means * leading(volumes, means), axis=0)


def stored_values(values: Numbers) -> Array:
    """Concrete ones have been checked. Traced ones are all NaN if any is bad."""
    return stored(values) if concrete(values) else _poisoned(values)


@compiled()
def _poisoned(values: Array) -> Array:
    return poison_unless_finite(values)
