"""The slopes of a least-squares polynomial through each of many sites, on the host.

The terms are made orthonormal on the neighbours one after another, and a term that those do not
determine is left out. So the slopes are exact for planes always, for quadratics unless all the
neighbours lie on one conic, and usually for cubics.
"""

import numpy as np
from jaxtyping import Bool, Float

from .geometry import column_dots

# From each site to its neighbours. A spare place holds zeros.
Offsets = Float[np.ndarray, "2 neighbours sites"]
PerNeighbour = Float[np.ndarray, "neighbours sites"]

# Of a term's values at the neighbours, the share that the terms before it must leave unexplained.
LEAST_SHARE, CLEAR_SHARE = 1e-4, 0.1
_NEARER = 8


def squared_distances(offsets: Offsets) -> PerNeighbour:
    """But infinite in a spare place."""
    squares = offsets[0] ** 2 + offsets[1] ** 2
    return np.where(squares > 0, squares, np.inf)


class _Basis:
    """Polynomials that are zero at the site: their weighted values, and their slopes there."""

    def __init__(self, offsets: Offsets, degree: int) -> None:
        squares = squared_distances(offsets)
        nearer = np.sort(squares, axis=0)[:_NEARER]
        usual = nearer.max(axis=0, where=nearer < np.inf, initial=0)
        # The weights fall steeply beyond the nearer half of the neighbours. A plane needs none.
        self.weights = 1 / (0.3 + squares / usual) ** (2 if degree > 1 else 0)
        self.values: list[PerNeighbour] = []
        self.slopes: list[np.ndarray] = []
        for offset, direction in zip(offsets, np.eye(2)):
            self._add(self.weights * offset, direction[:, None], 1e-12, passes=2)
        self.share = np.ones(len(usual))  # The least of a quadratic term
        if degree > 1:
            self._add_curved_terms(degree)

    def _add_curved_terms(self, degree: int) -> None:
        # In the coordinates u and v the neighbours spread alike in all directions.
        first, second = self.values
        u, v = (own / np.where(self.weights > 0, self.weights, 1) for own in (first, second))
        no_slope, quadratics = np.zeros((2, 1)), [first * u, first * v, second * v]
        for term in quadratics:
            self.share = np.minimum(self.share, self._add(term, no_slope, LEAST_SHARE, passes=2))
        if degree > 2:
            for term in [*(quadratic * u for quadratic in quadratics), quadratics[2] * v]:
                self._add(term, no_slope, CLEAR_SHARE, passes=1)

    def _add(self, term: np.ndarray, slope: np.ndarray, least: float, passes: int) -> np.ndarray:
        """By Gram and Schmidt. Returns the share of the term that is new."""
        whole, term = np.sqrt(column_dots(term, term)), term.copy()
        for earlier, its_slope in passes * list(zip(self.values, self.slopes)):
            along = column_dots(earlier, term)
            term -= along * earlier
            slope = slope - along * its_slope
        rest = np.sqrt(column_dots(term, term))
        factor = (rest > least * whole) / np.where(rest > 0, rest, 1)
        self.values.append(factor * term)
        self.slopes.append(factor * slope)
        return rest / np.where(whole > 0, whole, 1)


def slope_weights(offsets: Offsets, degree: int) -> tuple[Offsets, Float[np.ndarray, " sites"]]:
    """Of the difference to each neighbour; and the least new share of a quadratic term."""
    basis = _Basis(offsets, degree)
    weights = np.einsum("tkn,tjn->jkn", np.array(basis.values), np.array(basis.slopes))
    return weights * basis.weights, basis.share


def is_telling(offsets: Offsets) -> Bool[np.ndarray, "neighbours sites"]:
    """Marks five neighbours that determine a quadratic if any do, by pivoting."""
    values, sites = np.array(_Basis(offsets, degree=2).values), np.arange(offsets.shape[2])
    marked = np.zeros(offsets.shape[1:], bool)
    for _ in range(len(values)):
        squares = (values**2).sum(axis=0)
        pivot = squares.argmax(axis=0)
        marked[pivot, sites] = True
        direction = (values[:, pivot, sites] / np.sqrt(squares[pivot, sites] + 1e-30))[:, None]
        values -= direction * (direction * values).sum(axis=0)
    return marked
