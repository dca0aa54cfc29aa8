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
# Of the difference to each neighbour, in the slope along each axis.
SlopeWeights = Float[np.ndarray, "2 neighbours sites"]
PerNeighbour = Float[np.ndarray, "neighbours sites"]
PerSite = Float[np.ndarray, " sites"]

# Of a term's values at the neighbours, the share that the terms before it must leave unexplained.
_LEAST_SHARE, _CLEAR_SHARE = 1e-4, 0.1
_NEARER = 8


def squared_distances(offsets: Offsets) -> PerNeighbour:
    """But infinite in a spare place."""
    squares = offsets[0] ** 2 + offsets[1] ** 2
    return np.where(squares > 0, squares, np.inf)


class OrthonormalBasis:
    """Polynomials that are zero at the site: their weighted values, and their slopes there."""

    def __init__(self, linear_terms: Offsets) -> None:
        self.values: list[PerNeighbour] = []
        self._slopes: list[np.ndarray] = []
        for term, direction in zip(linear_terms, np.eye(2)):
            self._add(term, direction[:, None], 1e-12, passes=2)

    def add_curved(self, term: PerNeighbour, least_share: float, passes: int) -> PerSite:
        """Add a term that has no slope at the site. Returns the share of it that is new."""
        return self._add(term, np.zeros((2, 1)), least_share, passes)

    def slope_weights(self) -> SlopeWeights:
        """Those of the weighted differences, for the least-squares fit by the terms so far."""
        return np.einsum("tkn,tjn->jkn", np.array(self.values), np.array(self._slopes))

    def _add(self, term: np.ndarray, slope: np.ndarray, least: float, passes: int) -> np.ndarray:
        """By Gram and Schmidt."""
        whole, term = np.sqrt(column_dots(term, term)), term.copy()
        for earlier, its_slope in passes * list(zip(self.values, self._slopes)):
            along = column_dots(earlier, term)
            term -= along * earlier
            slope = slope - along * its_slope
        rest = np.sqrt(column_dots(term, term))
        factor = (rest > least * whole) / np.where(rest > 0, rest, 1)
        self.values.append(factor * term)
        self._slopes.append(factor * slope)
        return rest / np.where(whole > 0, whole, 1)


def cubic_fit_weights(
    offsets: Offsets, surrounded: Bool[np.ndarray, " sites"]
) -> tuple[SlopeWeights, PerSite]:
    """The weights of a cubic's slopes, and the least new share of any quadratic term.

    The weights of the fit fall steeply beyond the nearer half of the neighbours. At a site that is
    `surrounded` a gentler fall is as accurate, and magnifies noise less.
    """
    squares = squared_distances(offsets)
    nearer = np.sort(squares, axis=0)[:_NEARER]
    usual = nearer.max(axis=0, where=nearer < np.inf, initial=0)
    weights = 1 / (np.where(surrounded, 0.7, 0.3) + squares / usual) ** 2
    basis = OrthonormalBasis(weights[None] * offsets)

    # In the coordinates u and v the neighbours spread alike in all directions.
    first, second = basis.values
    u, v = (own / np.where(weights > 0, weights, 1) for own in (first, second))
    quadratics = [first * u, first * v, second * v]
    shares = [basis.add_curved(term, _LEAST_SHARE, passes=2) for term in quadratics]
    for term in [*(quadratic * u for quadratic in quadratics), quadratics[2] * v]:
        basis.add_curved(term, _CLEAR_SHARE, passes=1)
    return basis.slope_weights() * weights, np.min(shares, axis=0)
