"""Interpolation of scattered data on a mesh."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, Literal, get_args

import jax
import jax.numpy as jnp
import numpy as np

from .._arguments.by_axis import check_sites
from .._arguments.checks import check_choice, check_finite, check_values
from .._arguments.host import Numbers, computing_now, concrete
from .._arguments.inputs import Data, precision
from .._forms.abstract.form import assemble
from .._forms.mesh import MeshInterpolant, Method, keep_finite_fix, stored_values, values_at_sites
from .._kernels.triangulation.buckets import SiteBuckets, site_buckets
from .._kernels.triangulation.elements import factors_of
from .._kernels.triangulation.geometry import Simplices, Sites, geometry_of
from .._kernels.triangulation.locator import locator_of
from .._kernels.triangulation.nearest import site_finder_of
from .._kernels.triangulation.stencils import Stencils, stencils_of
from .._kernels.triangulation.topology import neighbours_of
from .chosen_sites import Chosen, chosen_sites
from .mesh_checks import (
    check_concrete_mask,
    check_fill,
    check_geometry,
    check_mesh_points,
    check_simplices,
    checked_delaunay,
    points_on_host,
    qhull_mesh,
    refuse_foreign_mesh,
    require_every_site,
)


def triangulated(
    points: Data,
    values: Data,
    *,
    method: Method = "linear",
    simplices: Data | None = None,
    extrapolate: Literal["nan", "zero"] | float = "nan",
    where: Data | None = None,
    duplicates: Literal["raise", "mean"] = "raise",
) -> MeshInterpolant:
    """Interpolate scattered data on a mesh of simplices: triangles in 2-D, and tetrahedra in 3-D.

    The mesh is made on the host, so the points must be concrete. The values and the queries may be
    traced. Memory is linear in the points, and a query takes about constant time. The boundary of
    the mesh counts as inside.

    Args:
        points: The data points, of shape `(m, d)`, with d from 2 to 4.
        values: Real or complex values, of shape `(m, *value_shape)`.
        method: `"linear"` and `"nearest"` give the results of SciPy's `griddata`. `"cubic"`, in two
            variables, is Clough and Tocher's C¹ surface with slopes from local least squares, or
            from kriging beside gaps in the points. The default is `"linear"`.
        simplices: Your own mesh, of shape `(n, d + 1)`: the row numbers in `points` of the corners
            of each simplex. It may have holes and concave edges. The default is the Delaunay
            triangulation.
        extrapolate: The value outside the mesh: `"nan"`, `"zero"` or a float. `"nearest"` has no
            outside. The default is `"nan"`.
        where: A concrete boolean mask of shape `(m,)`. The points at which it is false are ignored,
            whatever they hold. A Delaunay mesh then joins the others; your own mesh loses the
            simplices that touch them. For a traced mask, use `with_values`. By default all points
            are used.
        duplicates: With `"mean"`, points that coincide, or that Qhull cannot tell apart, become one
            point with the mean of their values. With `"raise"` they are an error in a Delaunay
            mesh, and stay apart in your own, as they must along a crack. The default is `"raise"`.

    Returns:
        A `MeshInterpolant`. Its `with_values` takes new values without a new triangulation.

    Raises:
        ValueError: If the points are traced, repeat or all lie in a line or a plane; if a number is
            not finite; or if simplices overlap or name points that do not exist. Traced values that
            are not finite give NaN.

    Example:
        >>> s = ji.triangulated([[0, 0], [1, 0], [0, 1]], [0, 2, 4])
        >>> print(s(0.5, 0.5), s(0.6, 0.6))
        3.0 nan

    See Also:
        `rbf` is smooth and extends beyond the points. `jaxinterp.scipy.interpolate.griddata` has
        SciPy's signature.

    References:
        C. B. Barber, D. P. Dobkin and H. Huhdanpaa, "The Quickhull algorithm for convex hulls", ACM
        Transactions on Mathematical Software 22 (1996), 469–483.

        G. Farin, "Triangular Bernstein–Bézier patches", Computer Aided Geometric Design 3 (1986),
        83–127.
    """
    check_choice("method", method, get_args(Method))
    check_choice("duplicates", duplicates, ("raise", "mean"))
    fill = check_fill(extrapolate)
    refuse_foreign_mesh("points", points)
    refuse_foreign_mesh("simplices", simplices)
    given, y = check_sites(points, values, precision(points, values))
    every_point, kept = points_on_host(given), check_concrete_mask(where, len(given))
    fix = "Leave those points out with where=np.isfinite(points).all(1)."
    check_finite("points", every_point, fix, kept)
    check_values("values", values, y, keep_finite_fix("triangulated", kept), kept)

    chosen = chosen_sites(every_point, kept, merge=duplicates == "mean")
    check_mesh_points(chosen.sites, method)
    known: dict[str, Any] = {}
    if simplices is None:
        chosen, mesh, known = _delaunay_mesh(chosen, merge=duplicates == "mean")
    else:
        mesh = chosen.renumbered(check_simplices(simplices, every_point))
    tables = tables_of(chosen.sites, mesh, method, delaunay=simplices is None, **known)
    options = {"method": method, "extrapolate": fill, "_delaunay": simplices is None}
    with computing_now():
        tables = jax.device_put(tables | {"_site_of": chosen.site_of, "_kept": None})
    if chosen.site_of is None:
        return assemble(MeshInterpolant, values=stored_values(y), **tables, **options)
    with computing_now() if concrete(y) else nullcontext():
        at_sites, _ = values_at_sites(y, chosen.site_of >= 0, chosen.site_of, len(chosen.sites))
    return assemble(MeshInterpolant, values=at_sites, **tables, **options)


def on_delaunay_mesh(
    sites: Sites, simplices: Simplices, values: Numbers, method: Method, fill: Any
) -> MeshInterpolant:
    """On a mesh that Qhull has made already, without the points that it left out.

    The values are taken as they are, so a NaN spoils only the simplices that use it.
    """
    check_mesh_points(sites, method)
    used, corners = np.unique(simplices, return_inverse=True)
    sites, values = sites[used], values[used] if len(used) < len(sites) else values
    mesh = check_simplices(corners.reshape(simplices.shape), sites)
    with computing_now():
        tables = jax.device_put(tables_of(sites, mesh, method, delaunay=True))
    options = {"method": method, "extrapolate": fill, "_delaunay": True}
    return assemble(
        MeshInterpolant, values=jnp.array(values), **tables, **options, _site_of=None, _kept=None
    )


def _delaunay_mesh(chosen: Chosen, *, merge: bool) -> tuple[Chosen, Simplices, dict[str, Any]]:
    """The sites, less any that were merged; their mesh; and what `tables_of` need not compute."""
    while True:
        with ThreadPoolExecutor(1) as pool:  # Qhull uses one core, and lets other threads run.
            meanwhile = pool.submit(site_buckets, chosen.sites)
            mesh, neighbours = qhull_mesh(chosen.sites)
        fewer = chosen.without_lost_sites(mesh) if merge else chosen
        if fewer is chosen:
            require_every_site(chosen.sites, mesh, chosen.first_points)
            return chosen, mesh, {"neighbours": neighbours, "buckets": meanwhile.result()}
        chosen = fewer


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
