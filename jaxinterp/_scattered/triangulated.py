"""Interpolation of scattered data on a mesh."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal, get_args

import jax
import numpy as np

from .._arguments.by_axis import check_sites
from .._arguments.checks import check_choice
from .._arguments.inputs import Data, precision
from .._forms.abstract.form import assemble
from .._forms.mesh import MeshInterpolant, Method, check_values, stored_values
from .._kernels.triangulation.buckets import SiteBuckets, site_buckets
from .._kernels.triangulation.elements import factors_of
from .._kernels.triangulation.geometry import Simplices, Sites, geometry_of
from .._kernels.triangulation.locator import locator_of
from .._kernels.triangulation.nearest import site_finder_of
from .._kernels.triangulation.stencils import Stencils, stencils_of
from .._kernels.triangulation.topology import neighbours_of
from .mesh_checks import (
    check_fill,
    check_geometry,
    check_mesh_points,
    check_simplices,
    checked_delaunay,
    refuse_foreign_mesh,
)


def triangulated(
    points: Data,
    values: Data,
    *,
    method: Method = "linear",
    simplices: Data | None = None,
    extrapolate: Literal["nan", "zero"] | float = "nan",
) -> MeshInterpolant:
    """Interpolate scattered data on a mesh of triangles, or of their kin in 3 or 4 variables.

    The mesh is made on the host, so the points must be concrete. The values and the queries may be
    traced. Memory is linear in the points, and a query takes about constant time. Every point, and
    all of the boundary, is inside.

    Args:
        points: Shape `(m, d)`, with d from 2 to 4.
        values: Shape `(m, *value_shape)`. For new ones use `with_values`, which does no meshing.
        method: `"linear"` and `"nearest"` give the results of SciPy's `griddata`. `"cubic"`, in
            two variables, is Clough and Tocher's C¹ surface with slopes from local least squares,
            or from kriging beside gaps in the points.
        simplices: Shape `(n, d + 1)`: the points at the corners of each simplex of your own mesh,
            which may have holes and concave edges. By default it is Delaunay's.
        extrapolate: The value outside the mesh: `"nan"`, `"zero"` or a float. `"nearest"` has no
            outside.

    Example:
        >>> s = ji.triangulated([[0, 0], [1, 0], [0, 1]], [0, 2, 4])
        >>> print(s(0.5, 0.5), s(0.6, 0.6))
        3.0 nan
    """
    check_choice("method", method, get_args(Method))
    fill = check_fill(extrapolate)
    refuse_foreign_mesh("points", points)
    refuse_foreign_mesh("simplices", simplices)
    given, y = check_sites(points, values, precision(points, values))
    sites = check_mesh_points(given, method, delaunay=simplices is None)
    check_values(y, delaunay=simplices is None)
    if simplices is None:
        with ThreadPoolExecutor(1) as pool:  # Qhull uses one core, and lets other threads run.
            meanwhile = pool.submit(site_buckets, sites)
            mesh, neighbours = checked_delaunay(sites)
        known: dict[str, Any] = {"neighbours": neighbours, "buckets": meanwhile.result()}
    else:
        mesh, known = check_simplices(simplices, sites), {}
    tables = tables_of(sites, mesh, method, delaunay=simplices is None, **known)
    options = {"method": method, "extrapolate": fill, "_delaunay": simplices is None}
    with jax.core.eval_context():
        tables = jax.device_put(tables)
    return assemble(MeshInterpolant, values=stored_values(y), **tables, **options)


def tables_of(
    sites: Sites,
    simplices: Simplices,
    method: Method,
    *,
    delaunay: bool,
    neighbours: Simplices | None = None,
    stencils: Stencils | None = None,
    buckets: SiteBuckets | None = None,
) -> dict[str, Any]:
    """The arrays of a form but its values, on the host. What is not passed is computed."""
    box = np.stack([sites.min(axis=0), sites.max(axis=0)], axis=1)
    tables = {"points": sites, "simplices": simplices, "_domain": box}
    if method == "nearest":
        edges_from = simplices if delaunay else checked_delaunay(sites)[0]
        buckets = buckets or site_buckets(sites, among=np.unique(edges_from))
        finder = site_finder_of(sites, edges_from, buckets.buckets)
        return tables | {"_search": finder, "_factors": None, "_stencils": None}
    neighbours = neighbours_of(simplices) if neighbours is None else neighbours
    geometry = geometry_of(sites, simplices)
    check_geometry(sites, simplices, neighbours, geometry, delaunay=delaunay)
    with ThreadPoolExecutor(1) as pool:
        mesh = sites, simplices, neighbours, geometry
        locator = pool.submit(locator_of, *mesh, convex=delaunay, prepared=buckets)
        if method == "cubic" and stencils is None:
            stencils = stencils_of(sites, simplices[geometry.solid])
    return tables | {
        "_search": locator.result(),
        "_factors": factors_of(geometry).astype(sites.dtype, order="C"),
        "_stencils": stencils,
    }
