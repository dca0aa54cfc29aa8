"""Functions on a mesh of triangles or their kin."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Literal, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Inexact, Int

from .._arguments.advice import without_points_fix
from .._arguments.checks import check_finite
from .._arguments.functions import partial_derivative
from .._arguments.host import Numbers, concrete
from .._arguments.inputs import Data, as_values, precision
from .._kernels.extrapolation.boxes import undefined_in_any, undefined_unless_finite
from .._kernels.nans import poison_unless_finite
from .._kernels.triangulation import elements
from .._kernels.triangulation.locate import Mesh, locate
from .._kernels.triangulation.locator import Locator
from .._kernels.triangulation.nearest import SiteFinder, nearest_site
from .._kernels.triangulation.slopes import values_and_slopes
from .._kernels.triangulation.stencils import Stencils
from .._xla.arrays import select, weighted_sum
from .._xla.compiled import compiled
from .._xla.gathers import columns, several_rows
from .._xla.indexing import take
from .._xla.linearity import frozen
from .._xla.locality import in_pieces
from .._xla.searches import Point
from .abstract.form import with_fields
from .abstract.multivariate import AbstractScattered, check_one_function

Method = Literal["linear", "nearest", "cubic"]
_DEGREES = {"linear": 1, "cubic": 3}


@final
class MeshInterpolant(AbstractScattered):
    """A function through `values` at the `points`, in pieces on a mesh. `triangulated` makes it.

    Each row of `simplices` lists the points at the corners of one piece. The `domain` is the box
    around the points. `method` and `extrapolate` are those of the fit. `values` may be trained or
    replaced. The mesh is a constant, to differentiation too: for another, call `triangulated`.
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

    _FIXED_FIELDS: ClassVar = ("points", "simplices", "_domain", "_search", "_factors", "_stencils")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError(
            "MeshInterpolant has no public constructor. Call triangulated(points, values), with "
            "simplices= for a mesh of your own."
        )

    def with_values(self, values: Data) -> "MeshInterpolant":
        """The function through other values at the same points, without any meshing.

        They may be traced, and have any shape `(len(points), *value_shape)`.
        """
        check_one_function(self)
        y = as_values("values", values, precision(self.points, values))
        if y.shape[:1] != self.points.shape[:1]:
            raise ValueError(_explain_rows(y.shape, len(self.points), len(self.simplices)))
        check_values(y, delaunay=self._delaunay)
        return with_fields(self, values=stored_values(y))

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
        return locate(Mesh(self.points, self.simplices, self._search), xs)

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


def check_values(values: Numbers, *, delaunay: bool) -> None:
    keep = "keep = np.isfinite(values).reshape(len(values), -1).all(1)"
    check_finite("values", values, without_points_fix(keep, delaunay=delaunay))


def stored_values(values: Numbers) -> Array:
    """Concrete ones have been checked. Traced ones are all NaN if any is bad."""
    if not concrete(values):
        return _poisoned(values)
    with jax.core.eval_context():
        return values if isinstance(values, jax.Array) else jnp.array(values)


@compiled()
def _poisoned(values: Array) -> Array:
    return poison_unless_finite(values)
