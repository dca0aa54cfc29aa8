"""Slopes that allow for noise, by universal kriging with a nugget, on the host.

The difference from a site to its neighbour at x is modelled as a polynomial in x, plus the
remainder of a random function whose generalised covariance is |h|³, plus noise. The slope is then
estimated by generalised least squares. Neighbours that are nearer than nugget^(1/3) show mostly
noise, and get little weight.

Offsets are in units of the site's longest edge.
"""

import numpy as np
from jaxtyping import Float, Int

from .local_fits import Offsets, OrthonormalBasis, PerSite, SlopeWeights

# While neighbours are chosen, the polynomial's terms are random too, with these variances.
_LINEAR_VARIANCE, _QUADRATIC_VARIANCE = 1e4, 80.0
# Neighbours beyond this tell next to nothing, and their covariances would swamp the nugget.
_FARTHEST = 100.0
# Of a term's values at the neighbours, the share that the terms before it must leave unexplained.
_LEAST_SHARE = 1e-9


def _remainder_covariance(length: np.ndarray, other: np.ndarray, dot: np.ndarray) -> np.ndarray:
    """Of f(x) − f(0) − x · ∇f(0) at two offsets, from their lengths and their dot product."""
    square, other_square = length * length, other * other
    apart = np.abs(square + other_square - 2 * dot)
    return apart * np.sqrt(apart) + length * (3 * dot - square) + other * (3 * dot - other_square)


def most_informative(
    offsets: Offsets, nugget: PerSite, metric: Float[np.ndarray, "2 2 sites"], count: int
) -> Int[np.ndarray, "count sites"]:
    """Choose neighbours one by one, each to reduce the slope's variance most in this metric.

    This is a Cholesky factorisation with pivoting. The first two neighbours are always chosen, at
    the latest in the last places. Where too few are left, the choice is −1.
    """
    offsets = offsets * (np.hypot(*offsets) <= _FARTHEST)
    (x, y), sites = offsets, np.arange(offsets.shape[2])
    lengths = np.hypot(x, y)
    is_open = lengths > 0

    def covariance(other: np.ndarray, dot: np.ndarray) -> np.ndarray:
        polynomial = dot * (_LINEAR_VARIANCE + _QUADRATIC_VARIANCE * dot)
        return _remainder_covariance(lengths, other, dot) + polynomial + nugget

    # Both are conditional on the neighbours chosen so far.
    variance = covariance(lengths, lengths**2) + nugget
    with_slope = _LINEAR_VARIANCE * np.einsum("jin,jkn->ikn", _root_of(metric), offsets)
    factor, chosen = np.zeros((count, *x.shape)), np.empty((count, len(sites)), int)
    for k in range(count):
        reduction = (with_slope[0] ** 2 + with_slope[1] ** 2) / variance
        pivot = np.where(is_open, reduction, -1).argmax(axis=0)
        if (left := count - k) <= 2:
            pivot = np.where(is_open[left - 1], left - 1, pivot)
        at = pivot, sites
        chosen[k] = np.where(is_open[at], pivot, -1)
        column = covariance(lengths[at], x * x[at] + y * y[at])
        column -= np.einsum("jkn,jn->kn", factor[:k], factor[:k, pivot, sites])
        deviation = np.sqrt(variance[at])
        factor[k] = column * (is_open[at] / deviation)
        with_slope -= factor[k] * (with_slope[:, pivot, sites] / deviation)[:, None]
        variance = np.maximum(variance - factor[k] ** 2, nugget)
        is_open[at] = False
    return chosen


def _root_of(metric: Float[np.ndarray, "2 2 sites"]) -> Float[np.ndarray, "2 2 sites"]:
    """Cholesky's lower factor, also where rounding has made the metric singular."""
    (xx, xy), (_, yy) = metric
    first = np.sqrt(xx)
    return np.array([[first, 0 * xx], [xy / first, np.sqrt(np.abs(yy - xy**2 / xx))]])


def kriging_weights(offsets: Offsets, nugget: PerSite) -> list[tuple[SlopeWeights, np.ndarray]]:
    """For a plane, a quadratic and a cubic: the weights, and where all the terms are determined."""
    x, y = offsets
    lengths, dots = np.hypot(x, y).T, offsets.T @ offsets.transpose(2, 0, 1)
    used = lengths > 0
    # The site's own noise is in every difference.
    noise = np.eye(len(x)) + used[:, :, None] * used[:, None]
    covariance = _remainder_covariance(lengths[:, :, None], lengths[:, None], dots)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance + nugget[:, None, None] * noise))

    def whitened(terms: list[np.ndarray]) -> np.ndarray:
        return np.ascontiguousarray((whitening @ np.array(terms).T).T)

    basis, determined, fits = OrthonormalBasis(whitened([x, y])), np.ones(len(nugget), bool), []
    for terms in ([], [x * x, x * y, y * y], [x * x * x, x * x * y, x * y * y, y * y * y]):
        for term in whitened(terms) if terms else []:
            determined = determined & (basis.add_curved(term, _LEAST_SHARE, 2) > _LEAST_SHARE)
        fits.append(((whitening.mT @ basis.slope_weights().T).T, determined))
    return fits
