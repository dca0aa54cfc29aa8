"""The weights of the slopes at the sites of a plane mesh, prepared on the host.

A slope is a weighted sum of the differences to some sites nearby, so it is linear in the values.
Those sites are sought along the edges of the mesh, and so never lie across a hole or a crack.

Each site first gets the slopes of a least-squares cubic through its nearest neighbours. Where those
would magnify noise, as they do across a survey line, kriging on a wider stencil takes their place.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import equinox as eqx
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from .geometry import Simplices, Sites
from .kriging import kriging_weights, most_informative
from .local_fits import PerSite, cubic_fit_weights, squared_distances
from .neighbourhoods import Graph, Ring, SiteNumbers, within_steps
from .noise_gain import allowed_gain, gain_of_least_bending, gains_along

_STENCIL, _FITS_AT_ONCE, _KRIGINGS_AT_ONCE = 16, 8192, 128
# The gain up to which a least-squares cubic is kept; and that if its stencil surrounds the site.
_SAFE_GAIN, _SAFE_GAIN_IF_SURROUNDED = 7.0, 15.0
# Even in slivers, the gain may be only so many times that of least bending.
_EXCESS_IN_SLIVERS = 20.0
# A mesh with too few sites for any cubic has no wider stencil, and keeps its quadratic for longer.
_A_FEW, _SAFE_GAIN_OF_A_FEW = 9, 32.0
# The share of each quadratic term that must be new, for a fit to count as exact for quadratics.
_DETERMINED_SHARE = 0.04
# Kriging expects mostly noise within this many times the longest edge over the allowed gain.
_NOISY_DISTANCE = 1.4
# A kriged cubic may exceed the allowed gain by this factor, and a quadratic that of least bending.
_EXCESS_OF_A_CUBIC, _EXCESS_OF_A_QUADRATIC = 1.6, 1.5


class Stencils(eqx.Module):
    sites: Int[Array, "sites stencil"]
    weights: Float[Array, "sites stencil 2"]


# The sites and the weights of some stencils.
_Rows = tuple[Int[np.ndarray, "some stencil"], Float[np.ndarray, "some stencil 2"]]


def stencils_of(sites: Sites, simplices: Simplices) -> Stencils:
    """Spare places in a stencil hold its own site."""
    points, count = sites.T.astype(float, order="C"), len(sites)
    unit = 2.0 ** np.frexp(np.ptp(points, axis=1).max())[1]
    graph = Graph(points / unit, simplices)
    shortest, varied = graph.rings()
    stencils, weights = np.repeat(shortest[:, :1], _STENCIL, axis=1), np.zeros((count, _STENCIL, 2))
    surrounded, gains = np.zeros(count, bool), np.zeros(count)

    def fit(own: SiteNumbers) -> None:
        found = _by_least_squares(graph, shortest, own)
        stencils[own], weights[own], gains[own], surrounded[own] = found

    _in_blocks(fit, np.flatnonzero(graph.degrees), _FITS_AT_ONCE)
    limits = np.where(surrounded, _SAFE_GAIN_IF_SURROUNDED, _SAFE_GAIN)
    unsafe = gains > (_SAFE_GAIN_OF_A_FEW if count <= _A_FEW else limits)
    if len(doubtful := np.flatnonzero(unsafe & ~surrounded & np.isfinite(gains))):
        unsafe[doubtful] = ~_is_safe_but_in_slivers(graph, doubtful, weights[doubtful])

    def krige(extents: PerSite, own: SiteNumbers) -> None:
        stencils[own], weights[own] = _by_kriging(graph, varied, own, extents[own])

    if unsafe.any():
        _in_blocks(partial(krige, _extents(graph)), np.flatnonzero(unsafe), _KRIGINGS_AT_ONCE)
    return Stencils(stencils, (weights / unit).astype(sites.dtype))  # type: ignore[arg-type]


def _in_blocks(work: Callable[[SiteNumbers], None], sites: SiteNumbers, size: int) -> None:
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(work, (sites[k : k + size] for k in range(0, len(sites), size))))


def _by_least_squares(graph: Graph, ring: Ring, own: SiteNumbers) -> tuple[np.ndarray, ...]:
    """The stencils, their weights, their gains, and which sites they surround.

    A gain is infinite if the fit determines no quadratic. An inner site is surrounded if its
    stencil reaches about as far as all its edges.
    """
    others, edges = within_steps(ring, own, 2, _STENCIL), graph.edges_of(own)
    nearest = squared_distances(graph.offsets(own, others)).T.argsort()[:, :_STENCIL]
    stencils = np.take_along_axis(others, nearest, axis=1)
    offsets = graph.offsets(own, stencils)
    reach = np.sqrt((offsets[0] ** 2 + offsets[1] ** 2).max(axis=0))
    surrounded = graph.is_inner[own] & (edges.largest(edges.lengths) <= 1.25 * reach)
    weights, share = cubic_fit_weights(offsets, surrounded)
    gains = edges.largest(gains_along(edges, weights))
    return stencils, weights.T, np.where(share > _DETERMINED_SHARE, gains, np.inf), surrounded


def _is_safe_but_in_slivers(
    graph: Graph, own: SiteNumbers, weights: Float[np.ndarray, "some stencil 2"]
) -> Bool[np.ndarray, " some"]:
    """Whether the gain is safe if each edge counts only as far as it spans a gap.

    The long edges on the hull of well-spread sites run close beside other sites. Their triangles
    have next to no area, and a wide stencil would cost accuracy in all the others.
    """
    from scipy.spatial import KDTree

    edges = graph.edges_of(own)
    gains = gains_along(edges, weights.T)
    bounded = edges.largest(gains) <= _EXCESS_IN_SLIVERS * gain_of_least_bending(edges)
    high = np.flatnonzero(gains > _SAFE_GAIN)
    middles = graph.points[:, edges.ends[high]] - edges.vectors[:, high] / 2
    tree = KDTree(graph.points.T[graph.degrees > 0], balanced_tree=False, compact_nodes=False)
    gains[high] *= 2 * tree.query(middles.T)[0] / edges.lengths[high]
    return bounded & (edges.largest(gains) <= _SAFE_GAIN)


def _extents(graph: Graph) -> PerSite:
    """For each site, the longer side of the box around its part of the mesh."""
    parts = graph.parts()
    order = parts.argsort(kind="stable")
    points, starts = graph.points[:, order], np.flatnonzero(np.diff(parts[order], prepend=-1))
    low, high = (bound.reduceat(points, starts, axis=1) for bound in (np.minimum, np.maximum))
    return (high - low).max(axis=0)[parts]


def _by_kriging(graph: Graph, ring: Ring, own: SiteNumbers, extents: PerSite) -> _Rows:
    """With the polynomial of the highest degree whose gain is allowed."""
    edges = graph.edges_of(own)
    longest, least_bending = edges.largest(edges.lengths), gain_of_least_bending(edges)
    allowed = allowed_gain(least_bending, longest / extents)
    nugget = (_NOISY_DISTANCE / allowed) ** 3

    # With the two spanning edges a plane has a bounded gain. The choice −1 is a spare place.
    spanning, others = edges.spanning(), within_steps(ring, own, 3, _STENCIL)
    is_repeat = (others == spanning[:, :1]) | (others == spanning[:, 1:])
    others = np.c_[spanning, np.where(is_repeat, own[:, None], others), own]
    metric = edges.total(edges.vectors[:, None] * edges.vectors[None]) / longest**2
    chosen = most_informative(graph.offsets(own, others) / longest, nugget, metric, _STENCIL)
    stencils = np.take_along_axis(others, chosen.T, axis=1)

    limits = (
        np.inf,
        np.maximum(allowed, _EXCESS_OF_A_QUADRATIC * least_bending),
        _EXCESS_OF_A_CUBIC * allowed,
    )
    fits = kriging_weights(graph.offsets(own, stencils) / longest, nugget)
    best = np.zeros((2, _STENCIL, len(own)))
    for limit, (weights, determined) in zip(limits, fits):
        is_allowed = edges.largest(gains_along(edges, weights / longest)) <= limit
        best = np.where(determined & is_allowed, weights / longest, best)
    return stencils, best.T
