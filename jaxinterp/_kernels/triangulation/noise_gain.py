"""How much the slopes at a site magnify noise in the values, and how much they may.

The cubic on a triangle depends on the rise that each corner's slope gives along the edges. The gain
of a site is the largest standard deviation of that rise, if each value has a noise of one.
"""

import numpy as np
from jaxtyping import Float

from .local_fits import PerSite, SlopeWeights
from .neighbourhoods import Edges

PerEdge = Float[np.ndarray, " edges"]

# These were tuned on survey lines, rings, spirals, clusters, borders and rounded positions, against
# SciPy's largest error. Any site may have the first gain.
_USUAL_GAIN, _GAIN_ACROSS_THE_MESH = 11.0, 100.0


def gains_along(edges: Edges, weights: SlopeWeights) -> PerEdge:
    """The site's own value has the weight that makes all of them add up to zero."""
    own = weights.sum(axis=1)
    covariance = np.einsum("ikn,jkn->ijn", weights, weights) + own[:, None] * own[None]
    return _deviations(edges, covariance)


def _deviations(edges: Edges, covariance: Float[np.ndarray, "2 2 sites"]) -> PerEdge:
    """Of the rise along each edge, from the covariance of the slopes."""
    (xx, xy), (_, yy) = covariance.take(edges.owner, axis=2)
    x, y = edges.vectors
    return np.sqrt(np.abs(xx * x**2 + 2 * xy * x * y + yy * y**2))


def gain_of_least_bending(edges: Edges) -> PerSite:
    """That of the plane which bends the edges least, as SciPy's slopes nearly do.

    A cubic's bending energy along an edge weights the misfit there by 1 / length³.
    """
    vectors = edges.vectors / edges.largest(edges.lengths)[edges.owner]
    weighted = vectors / np.hypot(*vectors) ** 3
    inverse = np.linalg.pinv(edges.total(weighted[:, None] * vectors[None]).T, hermitian=True).T
    weights = (inverse.take(edges.owner, axis=2) * weighted[None]).sum(axis=1)
    own = edges.total(weights)
    covariance = edges.total(weights[:, None] * weights[None]) + own[:, None] * own[None]
    return edges.largest(_deviations(edges._replace(vectors=vectors), covariance))


def allowed_gain(least_bending: PerSite, share_of_mesh: PerSite) -> PerSite:
    """For sites whose longest edge is this share of the extent of their mesh.

    A lower gain needs a wider stencil, whose error on smooth data grows with the square of the
    width. So where edges span much of the mesh the gain may be higher, up to that of least bending.
    """
    return np.maximum(
        _USUAL_GAIN, np.minimum(least_bending, _GAIN_ACROSS_THE_MESH * share_of_mesh**2)
    )
