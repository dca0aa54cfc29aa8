"""Choose the degree of a Chebyshev or Fourier series.

The search runs in NumPy: every round has a new size, which JAX would compile afresh.
"""

from collections.abc import Callable

import numpy as np

from .host_bases import Basis, Fourier

_SIZES = [2**k for k in range(5, 17)]
# Multiples of the golden ratio fall on no grid, so no alias can hide from them.
_PROBES = 2 * (np.arange(1, 257) * (5**0.5 - 1) / 2 % 1) - 1
# A result must also hold on a grid of this size, between whose points only a narrow feature hides.
_SURVEY = 2**15


def converged_coefficients(
    f: Callable[[np.ndarray], np.ndarray], domain: np.ndarray, basis: Basis, tol: float
) -> np.ndarray:
    """Double the points until the upper half of the terms adds only noise, or less than `tol`."""
    eps = float(np.finfo(domain.dtype).eps)

    def at(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = onto_domain(u, domain)
        values = f(x.astype(domain.dtype))
        return x, values.astype(np.result_type(values, float))

    probed, surveyed = at(_PROBES)[1], at(basis.points(_SURVEY))[1]
    previous = np.array(np.inf)
    for size in _SIZES:
        x, values = at(basis.points(size))
        c = basis.transform(values)
        scale = np.maximum(np.abs(values).max(axis=0), np.abs(surveyed).max(axis=0))
        rest = tail_size(c, size // 2)
        noise = rounding_noise(x, values, scale, eps)
        allowed = allowed_tail(noise, rest, previous, scale, eps, tol)
        if (rest <= allowed).all():
            c = c[: significant_terms(c, len(c) // 2, eps, allowed, tol * scale / 4)]
            misses = np.tensordot(basis.matrix(_PROBES, len(c)), c) - probed
            misses = np.concatenate([misses, basis.at_points(c, _SURVEY) - surveyed])
            # Rounding reaches further among so many more points than the tail shows.
            if (np.abs(misses) <= 4 * allowed + 16 * eps * scale).all():
                return basis.flat(c)
        previous = rest
    name, or_else = "chebyshev", ""
    if isinstance(basis, Fourier):
        name, or_else = "fourier", ", or not be periodic"
    raise ValueError(
        f"{name} did not converge with {len(x) // 2 * 2:,} "
        f"points: the last terms add {np.max(rest / np.where(scale > 0, scale, 1)):.1e} of f. "
        f"f may have a kink, a jump, a narrow feature or noise{or_else}. "
        "Split the domain there, pass a larger tol= or a degree=, or use adaptive_spline."
    )


def onto_domain(u: np.ndarray, domain: np.ndarray) -> np.ndarray:
    low, high = domain.astype(float)
    return np.clip((low + high) / 2 + (high - low) / 2 * u, low, high)


def rounding_noise(x: np.ndarray, values: np.ndarray, scale: np.ndarray, eps: float) -> np.ndarray:
    """What the rounding of f and of x adds to each component."""
    slopes = np.abs(np.diff(values, axis=0)).T / np.maximum(np.abs(np.diff(x)), 1e-300)
    return np.minimum(4 * eps * (scale + np.abs(x).max() * slopes.max(-1).T), eps**0.5 * scale)


def allowed_tail(
    noise: np.ndarray,
    rest: np.ndarray,
    previous: np.ndarray,
    scale: np.ndarray,
    eps: float,
    tol: float,
) -> np.ndarray:
    """The tail to settle for. A small one that doubling did not shrink is noise too."""
    stalled = (rest > 0.8 * previous) & (rest <= eps ** (2 / 3) * scale)
    return np.maximum(np.maximum(noise, stalled * rest), tol * scale / 4)


def tail_size(c: np.ndarray, start: int) -> np.ndarray:
    """About the largest value of the terms from `start` on."""
    terms = np.concatenate([np.zeros_like(c[:start]), c[start:]])
    waves = np.fft.fft(terms, 2 * len(c), axis=0)
    return np.abs(waves[1:] + waves[:0:-1]).max(axis=(0, 1)) / 2


def significant_terms(
    c: np.ndarray, limit: int, eps: float, allowed: np.ndarray, negligible: np.ndarray
) -> int:
    """How many terms matter. The rest are as small as those from `limit` on, or `negligible`."""
    sizes = np.abs(c).sum(axis=1)
    floor = np.maximum(2 * sizes[limit:].max(axis=0), eps * sizes.max(axis=0))
    matters = (sizes > floor) & (np.cumsum(sizes[::-1], axis=0)[::-1] > negligible)
    count = min(1 + int(np.nonzero(matters)[0].max(initial=0)), limit)
    # Many terms that are each below the floor can still add up.
    while count < limit and not (tail_size(c, count) <= 2 * allowed).all():
        count += (limit - count + 7) // 8
    return count
