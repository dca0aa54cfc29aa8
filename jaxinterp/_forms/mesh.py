"""Functions on a mesh of triangles or their kin."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Literal, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Inexact, Int

from .._arguments.checks import check_finite
from .._arguments.host import Numbers, concrete, split
from .._arguments.inputs import Data, as_values, precision
from .._kernels.extrapolation.boxes import undefined_in_any
from .._kernels.extrapolation.periods import Domain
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
from .abstract.form import with_fields
from .abstract.multivariate import AbstractMultivariate, check_one_function, domain_of_box

Method = Literal["linear", "nearest", "cubic"]
_DEGREES = {"linear": 1, "cubic": 3}


@final
class MeshInterpolant(AbstractMultivariate):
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

    @property
    def ndim(self) -> int:
        return self._domain.shape[-2]

    @property
    def domain(self) -> tuple[Domain, ...]:
        return domain_of_box(self._domain)

    def with_values(self, values: Data) -> "MeshInterpolant":
        """The function through other values at the same points, without any meshing.

        They may be traced, and have any shape `(len(points), *value_shape)`.
        """
        check_one_function(self)
        y = as_values("values", values, precision(self.points, values))
        if y.shape[:1] != self.points.shape[:1]:
            raise ValueError(_explain_rows(y.shape, len(self.points), len(self.simplices)))
        check_values(y)
        return with_fields(self, values=stored_values(y))

    def _grids(self) -> list[Array]:
        return split(self._domain, -2)

    def _order(self, nu: tuple[int, ...]) -> tuple[int, ...]:
        return nu

    def _covers(self, xs: list[Array]) -> Bool[Array, "*query"]:
        if isinstance(self._search, SiteFinder):
            return jnp.ones_like(xs[0], bool)
        return locate(Mesh(self.points, self.simplices, self._search), xs) >= 0

    def _evaluate(self, xs: list[Array], nu: tuple[int, ...]) -> Array:
        if isinstance(self._search, SiteFinder):
            return self._of_nearest_site(self._search, xs, nu)
        simplex = locate(Mesh(self.points, self.simplices, self._search), xs)
        inside, not_flat = simplex >= 0, self._search.tree.simplices[0]
        piece, corner = self._piece(jnp.where(inside, simplex, not_flat))
        vanishes = sum(nu) > _DEGREES[self.method]
        for axis, order in enumerate(() if vanishes else nu):
            for _ in range(order):
                piece = partial(_slope, piece, axis)
        values = piece([jnp.where(inside, x, stand_in) for x, stand_in in zip(xs, corner)])
        values = 0 * values if vanishes else values
        if self.extrapolate == "nan":
            return undefined_in_any([~inside], xs, values)
        outside = 0 * values  # Values that are NaN from bad input stay so.
        if isinstance(self.extrapolate, float) and not any(nu):
            outside += self.extrapolate
        values = select(inside, values, outside)
        return undefined_in_any([jnp.isnan(x) for x in xs], xs, values)

    def _of_nearest_site(self, finder: SiteFinder, xs: list[Array], nu: tuple[int, ...]) -> Array:
        site = nearest_site(finder, self.points, [jnp.where(jnp.isfinite(x), x, 0) for x in xs])
        values = take(self.values, site).astype(jnp.result_type(self.values, *xs))
        return undefined_in_any(
            [~jnp.isfinite(x) for x in xs], xs, 0 * values if any(nu) else values
        )

    def _piece(self, simplex: Array) -> tuple[Callable[[list[Array]], Array], list[Array]]:
        """The function on each query's simplex, and the coordinates of one of its corners."""
        assert self._factors is not None
        points, factors, stencils = frozen((self.points, self._factors, self._stencils))
        sites = columns(self.simplices, simplex)
        corners = [columns(points, site) for site in sites]
        weights = partial(elements.barycentric, columns(factors, simplex), corners)
        if stencils is None:
            values = several_rows(self.values, sites)
            return lambda xs: weighted_sum(values, weights(xs)), corners[0]
        data = values_and_slopes(stencils, self.values, sites)
        values, slopes = [own[0] for own in data], [own[1:] for own in data]
        return lambda xs: elements.clough_tocher(weights(xs), corners, values, slopes), corners[0]


def _slope(f: Callable[[list[Array]], Array], axis: int, xs: list[Array]) -> Array:
    def along(x: Array) -> Array:
        return f([*xs[:axis], x, *xs[axis + 1 :]])

    return jax.jvp(along, (xs[axis],), (jnp.ones_like(xs[axis]),))[1]


def _explain_rows(shape: tuple[int, ...], sites: int, simplices: int) -> str:
    fix = "List them in the order of the points."
    if sites in shape:
        fix = "Put components on the last axes, or map a batch with jax.vmap."
    elif shape[:1] == (simplices,):
        fix = "Values belong to the corners, not the simplices: average those around each point."
    return f"values must have a row for each of the {sites} points, but it has shape {shape}. {fix}"


def check_values(values: Numbers) -> None:
    fix = (
        "Mesh the other points alone: keep = np.isfinite(values).reshape(len(values), -1).all(1); "
        "triangulated(points[keep], values[keep])."
    )
    check_finite("values", values, fix)


def stored_values(values: Numbers) -> Array:
    """Concrete ones have been checked. Traced ones are all NaN if any is bad."""
    if not concrete(values):
        return _poisoned(values)
    with jax.core.eval_context():
        return values if isinstance(values, jax.Array) else jnp.array(values)


@compiled()
def _poisoned(values: Array) -> Array:
    return poison_unless_finite(values)
