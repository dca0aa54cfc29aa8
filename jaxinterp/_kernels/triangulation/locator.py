"""The tables in which `locate` searches, prepared on the host."""

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float, Int

from . import box_tree
from .box_tree import BoxTree
from .buckets import Buckets, SiteBuckets, emptied_beyond, site_buckets, with_entries
from .geometry import Geometry, Simplices, Sites, barycentric
from .topology import OUTSIDE, UNKNOWN, across_flat_simplices

_LONGEST_WALK_ON_HOST = 32
# As a share of the extent, a bound on how far Qhull's hull is from convex.
_ROUGHNESS_OF_HULL = 1e-10


class Locator(eqx.Module):
    gradients: Float[Array, "simplices corners*d"]
    neighbours: Int[Array, "simplices corners"]
    slack: Float[Array, " d"]  # A query that is so near to the mesh is inside.
    reach: Float[Array, " d"]  # The mesh reaches no further than this beyond a face of its hull.
    buckets: Buckets
    tree: BoxTree


def locator_of(
    sites: Sites,
    simplices: Simplices,
    neighbours: Simplices,
    geometry: Geometry,
    *,
    convex: bool,
    prepared: SiteBuckets | None,
) -> Locator:
    """`prepared` is `site_buckets(sites)`, if that is at hand."""
    neighbours, solid = across_flat_simplices(neighbours, geometry), np.flatnonzero(geometry.solid)
    if not convex:
        neighbours[neighbours == OUTSIDE] = UNKNOWN
    simplex_at = np.full(len(sites), -1)
    simplex_at[simplices[solid]] = solid[:, None]
    if prepared is None or simplex_at.min() < 0:
        prepared = site_buckets(sites, among=simplex_at >= 0)
    entries = np.array(prepared.buckets.entries)
    is_start = entries >= 0
    starts, centres = simplex_at[entries[is_start]], prepared.centres.compress(is_start, axis=1)
    entries[is_start] = _walk_on_host(geometry, neighbours, starts, centres)

    buckets = with_entries(prepared.buckets, entries)
    tree = box_tree.box_tree_of(geometry, sites.dtype)
    if (neighbours == UNKNOWN).any():  # Queries in a hole would all have to search the tree.
        buckets = emptied_beyond(buckets, np.asarray(tree.boxes[len(tree.simplices) :]))
    gradients = geometry.gradients.reshape(-1, len(simplices)).T
    reach = 4 * geometry.slack + _ROUGHNESS_OF_HULL * np.ptp(sites.astype(float), axis=0)
    return Locator(
        gradients.astype(sites.dtype),  # type: ignore[arg-type]
        neighbours.astype(np.int32),  # type: ignore[arg-type]
        geometry.slack.astype(sites.dtype),  # type: ignore[arg-type]
        reach.astype(sites.dtype),
        buckets,
        tree,
    )


def _walk_on_host(
    geometry: Geometry, neighbours: Simplices, simplex: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """Towards each column of `points`. Wherever a walk stops is a valid start."""
    walking = np.arange(len(simplex))
    for _ in range(_LONGEST_WALK_ON_HOST):
        coordinates = barycentric(geometry, simplex[walking], points.take(walking, axis=1))
        outside = coordinates.min(axis=0) < -1e-9
        walking, face = walking[outside], coordinates[:, outside].argmin(axis=0)
        beyond = neighbours[simplex[walking], face]
        walking = walking[beyond >= 0]
        simplex[walking] = beyond[beyond >= 0]
    return simplex
