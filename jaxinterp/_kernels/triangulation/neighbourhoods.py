"""The sites around each site of a plane mesh. They are sought along its edges, on the host."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from .geometry import Simplices
from .topology import adjacent_sites

# For each site a row: the site itself, and some that share an edge with it. Spare places repeat.
Ring = Int[np.ndarray, "sites ring"]
SiteNumbers = Int[np.ndarray, " some"]

_EDGES_FOLLOWED = 8


class Edges(NamedTuple):
    """The edges of some sites, listed site by site. Each of those sites has at least one."""

    starts: Int[np.ndarray, " some"]  # Where the list of each site begins.
    owner: Int[np.ndarray, " edges"]  # Whose list each edge is in, counted among those sites.
    ends: Int[np.ndarray, " edges"]
    vectors: Float[np.ndarray, "2 edges"]
    lengths: Float[np.ndarray, " edges"]

    def largest(self, values: Float[np.ndarray, " edges"]) -> Float[np.ndarray, " some"]:
        return np.maximum.reduceat(values, self.starts)

    def best(self, scores: Float[np.ndarray, " edges"]) -> Int[np.ndarray, " some"]:
        """For each site, which edge has the highest score."""
        is_best = scores == self.largest(scores)[self.owner]
        return self.largest(np.where(is_best, np.arange(len(scores)), 0))

    def spanning(self) -> Int[np.ndarray, "some 2"]:
        """The ends of each site's longest edge, and of the edge that leads farthest to its side."""
        longest = self.best(self.lengths)
        (x, y), (along_x, along_y) = self.vectors, self.vectors[:, longest[self.owner]]
        return self.ends[np.c_[longest, self.best(np.abs(x * along_y - y * along_x))]]

    def total(self, values: Float[np.ndarray, "*rows edges"]) -> Float[np.ndarray, "*rows some"]:
        return np.add.reduceat(values, self.starts, axis=-1)


class Graph:
    """The sites and edges of a mesh."""

    def __init__(self, points: Float[np.ndarray, "2 sites"], simplices: Simplices) -> None:
        self.points = points
        self._starts, self._ends = adjacent_sites(simplices, points.shape[1])
        self.degrees = np.diff(self._starts)
        self.is_inner = np.bincount(simplices.ravel(), minlength=points.shape[1]) == self.degrees

    def offsets(self, own: SiteNumbers, others: Int[np.ndarray, "some k"]) -> np.ndarray:
        """Of shape (2, k, some)."""
        return self.points.take(others.T, axis=1) - self.points[:, None, own]

    def edges_of(self, own: SiteNumbers) -> Edges:
        degrees = self.degrees[own]
        starts, owner = np.cumsum(degrees) - degrees, np.repeat(np.arange(len(own)), degrees)
        ends = self._ends[np.arange(len(owner)) + (self._starts[own] - starts)[owner]]
        vectors = self.points.take(ends, axis=1) - self.points[:, own].take(owner, axis=1)
        return Edges(starts, owner, ends, vectors, np.sqrt(vectors[0] ** 2 + vectors[1] ** 2))

    def parts(self) -> Int[np.ndarray, " sites"]:
        """For each site, the number of the connected part of the mesh that it is in."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        entries = np.ones(len(self._ends)), self._ends, self._starts
        graph = csr_array(entries, shape=(len(self.degrees),) * 2)
        return connected_components(graph, connection="strong")[1]

    def rings(self) -> tuple[Ring, Ring]:
        """Two choices of the edges to follow, which differ at the sites that have too many.

        The first has the shortest edges. The second has edges that differ most from one another:
        on a survey line, the shortest all lead along that line and to one side of it.
        """
        site = np.repeat(np.arange(len(self.degrees), dtype=np.int32), self.degrees)
        place = np.arange(len(site)) - self._starts[site]
        followed = place < _EDGES_FOLLOWED
        shortest = np.arange(len(self.degrees), dtype=np.int32)[:, None].repeat(
            1 + _EDGES_FOLLOWED, 1
        )
        shortest[site[followed], 1 + place[followed]] = self._ends[followed]
        varied = shortest.copy()
        if len(hubs := np.flatnonzero(self.degrees > _EDGES_FOLLOWED)):
            edges = self.edges_of(hubs)
            by_length = edges.ends[np.lexsort([edges.lengths, edges.owner])]
            shortest[hubs, 1:] = by_length[edges.starts[:, None] + np.arange(_EDGES_FOLLOWED)]
            varied[hubs, 1:] = edges.ends[_most_varied(edges)]
        return shortest, varied


def _most_varied(edges: Edges) -> Int[np.ndarray, "some followed"]:
    """The shortest edge, and then each time the one that is least like any chosen before it."""
    chosen: list[np.ndarray] = []
    score = -edges.lengths
    for _ in range(_EDGES_FOLLOWED):
        chosen.append(edges.best(score))
        latest = chosen[-1][edges.owner]
        apart = np.hypot(*(edges.vectors - edges.vectors[:, latest]))
        unlikeness = apart / (edges.lengths + edges.lengths[latest])
        score = unlikeness if len(chosen) == 1 else np.minimum(score, unlikeness)
    return np.stack(chosen, axis=1)


def within_steps(
    ring: Ring, own: SiteNumbers, steps: int, fewest: int
) -> Int[np.ndarray, "some k"]:
    """For each of these sites a row of those that so many edges reach, each once.

    A row has at least `fewest` places. Its spare places hold the site itself.
    """
    reached, none = ring[own], np.int32(len(ring))
    for _ in range(steps - 1):
        reached = ring.take(reached, axis=0).reshape(len(own), -1)
        reached.sort(axis=1)
        is_repeat = reached[:, 1:] == reached[:, :-1]
        np.maximum(reached[:, 1:], is_repeat * none, out=reached[:, 1:])
        reached.sort(axis=1)
        reached = reached[:, : max((reached.min(axis=0) < none).sum(), fewest)]
        reached = np.where(reached < none, reached, own[:, None].astype(np.int32))
    return reached
