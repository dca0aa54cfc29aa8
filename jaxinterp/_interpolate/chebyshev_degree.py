"""Choose the degree of a Chebyshev series.

The search runs in NumPy: every round has a new size, which JAX would compile afresh.
"""

from collections.abc import Callable

import numpy as np

_SIZES = [2**k for k in range(5, 17)]
# Multiples of the golden ratio fall on no Chebyshev grid, so no alias can hide from them.
_PROBES = 2 * (np.arange(1, 257) * (5**0.5 - 1) / 2 % 1) - 1


def converged_coefficients(
    f: Callable[[np.ndarray], np.ndarray], domain: np.ndarray, kind: int, tol: float
) -> np.ndarray:
    """Double the points until the upper half of the terms adds only noise, or less than `tol`."""
    eps, (low, high) = float(np.finfo(domain.dtype).eps), domain.astype(float)

    def at(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.clip((low + high) / 2 + (high - low) / 2 * u, low, high)
        values = f(x.astype(domain.dtype))
        return x, values.astype(np.result_type(values, float))

    expected, previous = at(_PROBES)[1], np.array(np.inf)
    for size in _SIZES:
        n = size + (kind == 2)
        x, values = at(np.sin(np.arange(n - 1, -n, -2) * np.pi / (2 * size)))
        c = _transform(values, kind)
        scale = np.maximum(np.abs(values).max(axis=0), np.abs(expected).max(axis=0))
        tail = _tail(c, size // 2)
        # Noise is the rounding of f and of x, or else a small tail that doubling did not shrink.
        steepness = np.abs(np.diff(values, axis=0).T / np.minimum(np.diff(x), -1e-300)).max(-1).T
        noise = np.minimum(4 * eps * (scale + np.abs(x).max() * steepness), eps**0.5 * scale)
        stalled = (tail > 0.8 * previous) & (tail <= eps ** (2 / 3) * scale)
        allowed = np.maximum(np.maximum(noise, stalled * tail), tol * scale / 4)
        if (tail <= allowed).all():
            c = c[: _length(c, eps, allowed, tol * scale / 4)]
            probed = np.moveaxis(np.polynomial.chebyshev.chebval(_PROBES, c), -1, 0)
            if (np.abs(probed - expected) <= 4 * allowed).all():
                return c
        previous = tail
    raise ValueError(
        f"chebyshev did not converge with {_SIZES[-1]:,} points: the last terms still add "
        f"{np.max(tail / np.where(scale > 0, scale, 1)):.1e} of f's size. f may have a kink, a "
        "jump or noise. Split the domain there, pass a larger tol= or a degree=, or use "
        "adaptive_spline."
    )


def _transform(values: np.ndarray, kind: int) -> np.ndarray:
    """Coefficients from values at descending points, by an FFT of their mirror image."""
    n = len(values)
    mirrored = np.concatenate([values, values[::-1] if kind == 1 else values[-2:0:-1]])
    c = 2 * np.fft.fft(mirrored, axis=0, norm="forward")[:n]
    if kind == 1:
        c = (c.T * np.exp(-0.5j * np.pi * np.arange(n) / n)).T
    c[[0] if kind == 1 else [0, -1]] /= 2
    return c if np.iscomplexobj(values) else c.real


def _tail(c: np.ndarray, start: int) -> np.ndarray:
    """About the largest value of the terms from `start` on."""
    terms = np.concatenate([np.zeros_like(c[:start]), c[start:]])
    waves = np.fft.fft(terms, 2 * len(c), axis=0)
    return np.abs(waves[1:] + waves[:0:-1]).max(axis=0) / 2


def _length(c: np.ndarray, eps: float, allowed: np.ndarray, negligible: np.ndarray) -> int:
    """How many terms matter. The rest are level with the noise, or sum to a `negligible` size."""
    sizes, limit = np.abs(c), len(c) // 2
    floor = np.maximum(2 * sizes[limit:].max(axis=0), eps * sizes.max(axis=0))
    matters = (sizes > floor) & (np.cumsum(sizes[::-1], axis=0)[::-1] > negligible)
    length = 1 + int(np.nonzero(matters)[0].max(initial=0))
    # Many terms that are each below the floor can still add up.
    while length < limit and not (_tail(c, length) <= 2 * allowed).all():
        length += (limit - length + 7) // 8
    return length
