"""Refuse positions that rounding to the working precision would displace."""

import jax
import numpy as np

from .advice import origin_fix
from .host import Numbers, needs_reading


def may_round(given: np.dtype, target: np.dtype) -> bool:
    return given != target and given.itemsize >= target.itemsize


def unchanged(given: jax.Array, rounded: jax.Array) -> jax.Array:
    return rounded.astype(given.dtype) == given


def rounding_error(given: np.ndarray, rounded: np.ndarray) -> np.ndarray:
    """How far each finite entry moved. Integers are compared as such, since no float holds all."""
    if given.dtype.kind in "iu" and given.dtype.itemsize == 8:
        back = np.minimum(rounded, np.iinfo(given.dtype).max * (1 - 2.0**-53), dtype=float)
        return np.abs((given - back.astype(given.dtype)).astype(np.int64)).astype(float)
    finite = np.isfinite(given)
    return np.abs(np.where(finite, given, 0).astype(float) - np.where(finite, rounded, 0))


def check_grid_rounding(name: str, given: np.ndarray, rounded: np.ndarray) -> None:
    """Refuse points so far from zero that rounding moves them by 1% of their usual spacing."""
    error = rounding_error(given, rounded)
    worst = int(error.argmax())
    if error[worst] == 0:
        return
    points = given - given.min() if given.dtype.kind in "iu" else given[np.isfinite(given)]
    points = points.astype(float)
    # The middle half, so that padding does not pass for a wide range.
    quartiles = [len(points) // 4, -1 - len(points) // 4]
    low, high = np.partition(points, quartiles)[quartiles]
    if error[worst] < 2e-6 * (high - low):
        return
    gaps = np.diff(np.unique(points))
    if gaps.size and error[worst] > 0.01 * np.median(gaps):
        raise ValueError(
            f"{rounded.dtype} cannot hold these points: {name}[{worst}] = {given[worst].item()!r} "
            f"rounds to {float(rounded[worst])!r}, and they are about {np.median(gaps):.3g} apart. "
            + origin_fix(name, rounded.dtype)
        )


def check_displacement(name: str, given: Numbers, rounded: Numbers) -> None:
    """Rounding moved no coordinate of these scattered points by a thousandth of its range."""
    if not (may_round(given.dtype, rounded.dtype) and needs_reading(unchanged, given, rounded)):
        return
    given, rounded = np.asarray(given), np.asarray(rounded)
    finite = np.where(np.isfinite(given), given, np.nan)
    low, high = np.fmin.reduce(finite), np.fmax.reduce(finite)
    moved = (rounding_error(given, rounded).max(axis=0) > 1e-3 * (high - low)) & (high > low)
    if moved.any():
        raise ValueError(
            f"{rounded.dtype} cannot hold {name}: rounding moves coordinate {moved.argmax()} by "
            "over a thousandth of its range. " + origin_fix(name, rounded.dtype)
        )


def resolves_domain(grid: Numbers) -> Numbers:
    """Whether no query near the grid can round by a thousandth of its span."""
    eps = 2.0**-52 if grid.dtype.itemsize == 8 else 2.0**-23
    span, rounding = abs(grid[-1] - grid[0]), eps * abs(grid[0])
    return (span >= 840 * rounding) | (span <= rounding)  # The latter is an axis of one point.
