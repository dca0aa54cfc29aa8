"""The slopes at the sites of a plane mesh, from a polynomial that is fitted around each.

A slope is a weighted sum of the differences to some sites nearby, so it is linear in the values.
Those sites are sought along the edges of the mesh, and so never lie across a hole or a crack.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import stack, unstack, weighted_sum
from ..._xla.gathers import columns, several_rows
from ..._xla.indexing import take
from ..._xla.materialise import materialise
from ..._xla.operation import Operation
from ..._xla.targets import Target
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

_STENCIL, _EDGES_FOLLOWED, _SITES_AT_ONCE = 16, 8, 4096


class Stencils(eqx.Module):
    sites: Int[Array, "sites stencil"]
    weights: Float[Array, "sites stencil 2"]


def values_and_slopes(
    stencils: Stencils, values: Inexact[Array, "sites *value"], sites: Sequence[Array]
) -> list[list[Array]]:
    """For each array of sites: the values, and the slopes along both axes."""
    found = _values_and_slopes(values, stencils, list(sites))
    return [found[k : k + 3] for k in range(0, len(found), 3)]


def _at(values: Array, stencils: Stencils, site: Array) -> list[Array]:
    own, *others = several_rows(values, [site, *columns(stencils.sites, site)])
    rises = [other - own for other in others]
    along = unstack(take(stencils.weights, site), site.ndim + 1)
    return [own, *(weighted_sum(rises, unstack(weights, site.ndim)) for weights in along)]


def _for_each_query(values: Array, stencils: Stencils, sites: list[Array]) -> list[Array]:
    kinds = [unstack(kind, 0) for kind in _at(values, stencils, stack(sites, axis=0))]
    return [one for three in zip(*kinds) for one in three]


def _for_each_site_if_fewer(
    _: Target, values: Array, stencils: Stencils, sites: list[Array]
) -> list[Array]:
    if len(sites) * sites[0].size <= len(values):
        return _for_each_query(values, stencils, sites)
    every_site = jnp.arange(len(values), dtype=jnp.int32)
    table = materialise(stack(_at(values, stencils, every_site), axis=1))
    return [one for site in sites for one in columns(table, site)]


_values_and_slopes = Operation(
    _for_each_query,
    variants=dict.fromkeys(("cpu", "accelerator"), _for_each_site_if_fewer),
    differentiate_variant=True,
    queries=1,
    multiple_results=True,
)


def stencils_of(sites: Sites, simplices: Simplices) -> Stencils:
    """On the host. Spare places in a stencil hold its own site."""
    points, count = sites.T.astype(float, order="C"), len(sites)
    unit = 2.0 ** np.frexp(np.ptp(points, axis=1).max())[1]
    fit_around = partial(_fit_around, points / unit, ring := _nearest_neighbours(points, simplices))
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
    reached = ring[own]
    for _ in range(steps - 1):
        reached = np.sort(ring[reached].reshape(len(own), -1), axis=1)
        reached[:, 1:][reached[:, 1:] == reached[:, :-1]] = len(ring)
        reached.sort(axis=1)
        reached = reached[:, : max((reached < len(ring)).any(axis=0).sum(), _STENCIL)]
        reached = np.where(reached < len(ring), reached, own[:, None].astype(np.int32))
    return reached
