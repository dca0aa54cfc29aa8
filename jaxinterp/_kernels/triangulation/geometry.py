"""The shape of each simplex, on the host and in float64.

Arrays here have the simplices on their last axis, along which NumPy is quick.
"""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

Sites = Float[np.ndarray, "sites d"]
Simplices = Int[np.ndarray, "simplices corners"]

_EPS = float(np.finfo(float).eps)
# A simplex that is no lower than this share of its shortest edge is small, but not flat.
_THIN = 1e-3


class Geometry(NamedTuple):
    """With dx the way from corner 0, the barycentric coordinates from 1 on solve U λ = M dx.

    U is upper triangular with ones on its diagonal. Unlike a product with the `gradients`, that
    solve reproduces a plane to rounding in the thinnest simplex.
    """

    corners: Float[np.ndarray, "corners d simplices"]
    projections: Float[np.ndarray, "d d simplices"]  # M
    shears: Float[np.ndarray, "d d simplices"]  # U, above the diagonal
    gradients: Float[np.ndarray, "corners d simplices"]  # Of each barycentric coordinate
    solid: Bool[np.ndarray, " simplices"]  # The others are flat, and no query is placed in them.
    # Along each axis, how far from a solid simplex a point of the mesh may seem to lie.
    slack: Float[np.ndarray, " d"]


def geometry_of(sites: Sites, simplices: Simplices) -> Geometry:
    eps, points = float(np.finfo(sites.dtype).eps), sites.astype(float)
    extent, rounding = np.ptp(points, axis=0), eps * np.abs(points).max(axis=0)
    corners = np.stack([points.T.take(column, axis=1) for column in simplices.T])
    # Each axis is measured by its own extent, so that no unit matters.
    edges = (corners[1:] - corners[0]) / extent[:, None]
    projections, shears, has_volume = _orthogonalised(edges)
    gradients = _gradients(projections, shears)

    # The least height of each simplex, in roundings of the coordinates.
    steepest = np.einsum("kjn,j->kn", np.abs(gradients), rounding / extent).max(axis=0)
    height = has_volume / np.where(has_volume, steepest, 1)
    flat = has_volume & (height <= 2)
    flat[flat] = _is_thin(edges[..., flat], gradients[..., flat])
    solid = _with_every_site(has_volume & ~flat, has_volume, simplices)
    slack = (2.5 if eps > _EPS else 16) + 2.5 * height[~solid].max(initial=0)

    per_length = solid / extent[:, None]
    own = projections * per_length, shears * solid, gradients * per_length
    return Geometry(corners, *own, solid, slack * rounding)


def column_dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("jn,jn->n", a, b)


def _orthogonalised(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """M and U by Gram and Schmidt, twice over; and whether the edges are independent."""
    rests, shears = edges.copy(), np.zeros_like(edges)
    projections, independent = np.empty_like(edges), np.ones(edges.shape[2], bool)
    for k, rest in enumerate(rests):
        for i in 2 * list(range(k)):
            along = column_dots(projections[i], rest)
            shears[i, k] += along
            rest -= along * rests[i]
        square = column_dots(rest, rest)
        independent &= square > (8 * _EPS) ** 2 * column_dots(edges[k], edges[k])
        projections[k] = rest * (independent / np.where(independent, square, 1))
    return projections, shears, independent


def _gradients(projections: np.ndarray, shears: np.ndarray) -> np.ndarray:
    d, rows = len(projections), projections.copy()
    for i in reversed(range(d)):
        for k in range(i + 1, d):
            rows[i] -= shears[i, k] * rows[k]
    rows = np.concatenate([-rows.sum(axis=0)[None], rows])
    # A face that is parallel to an axis stays so, or a query on it would belong to neither side.
    sizes = np.abs(rows)
    return rows * (sizes > 16 * _EPS * sizes.max(axis=1, keepdims=True))


def _is_thin(edges: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    every_edge = [*edges, *(a - b for a, b in itertools.combinations(edges, 2))]
    shortest = np.linalg.norm(every_edge, axis=1).min(axis=0)
    return _THIN * shortest * np.linalg.norm(gradients, axis=1).max(axis=0) >= 1


def _with_every_site(solid: np.ndarray, has_volume: np.ndarray, simplices: Simplices) -> np.ndarray:
    """A site that only thin simplices have keeps those, or its value would be lost."""
    used = np.zeros(simplices.max() + 1, bool)
    used[simplices[solid]] = True
    return solid | (has_volume & ~used[simplices].all(axis=1))


def barycentric(geometry: Geometry, simplex: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The coordinates of each point, a column, in its own simplex."""
    offsets = points - geometry.corners[0].take(simplex, axis=1)
    coordinates = np.einsum("kjn,jn->kn", geometry.gradients.take(simplex, axis=2), offsets)
    coordinates[0] += 1
    return coordinates
