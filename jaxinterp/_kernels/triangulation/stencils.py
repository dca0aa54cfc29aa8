"""The weights of the slopes at the sites of a plane mesh, prepared on the host.

A slope is a weighted sum of the differences to some sites nearby, so it is linear in the values.
Those sites are sought along the edges of the mesh, and so never lie across a hole or a crack.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float, Int

from .geometry import Simplices, Sites
from .local_fits import (
    CLEAR_SHARE,
    LEAST_SHARE,
    Offsets,
    is_telling,
    slope_weights,
    squared_distances,
)
from .topology import adjacent_sites

_STENCIL, _EDGES_FOLLOWED, _SITES_AT_ONCE = 16, 8, 8192


class Stencils(eqx.Module):
    sites: Int[Array, "sites stencil"]
    weights: Float[Array, "sites stencil 2"]


def stencils_of(sites: Sites, simplices: Simplices) -> Stencils:
    """Spare places in a stencil hold its own site."""
    points, count = sites.T.astype(float, order="C"), len(sites)
    unit = 2.0 ** np.frexp(np.ptp(points, axis=1).max())[1]
    ring = _nearest_neighbours(points, simplices)
    fit_around = partial(_fit_around, points / unit, ring)
    stencils, weights = np.repeat(ring[:, :1], _STENCIL, axis=1), np.zeros((count, _STENCIL, 2))

    def fit_block(own: np.ndarray) -> None:
        """Each attempt is for the sites at which the one before found no quadratic."""
        for attempt in _ATTEMPTS:
            if len(own):
                stencils[own], weights[own], share = fit_around(own, attempt)
                own = own[share <= attempt.enough]

    used = np.flatnonzero(ring[:, 1] != ring[:, 0])
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(fit_block, np.array_split(used, -(-len(used) // _SITES_AT_ONCE))))
    return Stencils(stencils, (weights / unit).astype(sites.dtype))  # type: ignore[arg-type]


class _Attempt(NamedTuple):
    steps: int  # How many edges away the neighbours may be
    priority: Callable[[Offsets], np.ndarray]  # The lowest are chosen.
    degree: int
    enough: float  # Of `slope_weights`'s share


_ATTEMPTS = (
    _Attempt(2, squared_distances, 3, CLEAR_SHARE),
    # The nearest may lie on two survey lines.
    _Attempt(
        3,
        lambda offsets: np.where(is_telling(offsets), 0, squared_distances(offsets)),
        3,
        LEAST_SHARE,
    ),
    # All may lie on one curve, across which only the farthest tell the slope.
    _Attempt(3, lambda offsets: -np.hypot(*offsets), 1, 0),
)


def _fit_around(
    points: np.ndarray, ring: np.ndarray, own: np.ndarray, attempt: _Attempt
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    def offsets(others: np.ndarray) -> Offsets:
        return points.take(others.T, axis=1) - points[:, None, own]

    others = _within_steps(ring, own, attempt.steps)
    chosen = attempt.priority(offsets(others)).T.argsort()[:, :_STENCIL]
    stencils = np.take_along_axis(others, chosen, axis=1)
    weights, share = slope_weights(offsets(stencils), attempt.degree)
    return stencils, weights.T, share


def _nearest_neighbours(points: np.ndarray, simplices: Simplices) -> np.ndarray:
    """For each site a row: the site itself, and the ends of its shortest edges."""
    starts, ends = adjacent_sites(simplices, points.shape[1])
    degrees = np.diff(starts)
    site = np.repeat(np.arange(len(degrees)), degrees)
    excess = np.flatnonzero(degrees[site] > _EDGES_FOLLOWED)
    lengths = np.hypot(*(points[:, ends[excess]] - points[:, site[excess]]))
    ends[excess] = ends[excess[np.lexsort([lengths, site[excess]])]]
    place = np.arange(len(ends)) - starts[site]
    ring = np.repeat(np.arange(len(degrees), dtype=np.int32)[:, None], 1 + _EDGES_FOLLOWED, axis=1)
    followed = place < _EDGES_FOLLOWED
    ring[site[followed], 1 + place[followed]] = ends[followed]
    return ring


def _within_steps(ring: np.ndarray, own: np.ndarray, steps: int) -> np.ndarray:
    """For each of these sites a row of those that so many edges reach, each once."""
    reached, none = ring[own], np.int32(len(ring))
    for _ in range(steps - 1):
        reached = ring.take(reached, axis=0).reshape(len(own), -1)
        reached.sort(axis=1)
        is_repeat = reached[:, 1:] == reached[:, :-1]
        np.maximum(reached[:, 1:], is_repeat * none, out=reached[:, 1:])
        reached.sort(axis=1)
        reached = reached[:, : max((reached.min(axis=0) < none).sum(), _STENCIL)]
        reached = np.where(reached < none, reached, own[:, None].astype(np.int32))
    return reached
