"""Convert the points at which a curve is evaluated."""

from functools import cached_property

import jax
import numpy as np
from jaxtyping import Array, Float

from .inputs import (
    Data,
    Numbers,
    as_numbers,
    as_real,
    concrete,
    may_round,
    needs_reading,
    origin_fix,
    precision,
    rounding_error,
    unchanged,
)


class QueryConverter:
    """Turns what the user passed into real points, for a curve that is defined on `grid`."""

    def __init__(self, grid: Float[Array, " n"]) -> None:
        self.grid, self.dtype = grid, grid.dtype

    def __call__(self, name: str, value: Data) -> Numbers:
        # The common cases come first: a scalar call takes only tens of microseconds in all.
        if type(value) is float:
            given = queries = value
        elif isinstance(value, jax.Array) and value.dtype == self.dtype:
            return value
        else:
            given = as_numbers(name, value)
            queries = as_real(name, given, precision(value, self.grid))
            if not may_round(given.dtype, queries.dtype):
                return queries
        if self._at_risk and concrete(given):
            self._check_rounding(name, given)
        return queries

    @cached_property
    def _at_risk(self) -> bool:
        """Whether the grid is tiny beside its distance from zero."""
        if not needs_reading(_roomy, self.grid):
            return False
        return not _roomy(np.asarray(self.grid))

    def _check_rounding(self, name: str, given: Numbers) -> None:
        grid = np.asarray(self.grid)
        low, high = float(grid.min()), float(grid.max())
        given, dtype = np.asarray(given), precision(self.grid)
        near = given[(given >= 2 * low - high) & (given <= 2 * high - low)]
        if (rounding_error(near, near.astype(dtype)) > 1e-3 * (high - low)).any():
            raise ValueError(
                f"{dtype} cannot hold {name}: rounding moves it by over a thousandth of the domain "
                f"[{low}, {high}]. " + origin_fix(dtype)
            )


def check_displacement(name: str, given: Numbers, rounded: Numbers) -> None:
    """Rounding moved no coordinate of these scattered points by a thousandth of its range."""
    if not (may_round(given.dtype, rounded.dtype) and needs_reading(unchanged, given, rounded)):
        return
    given, rounded = np.asarray(given), np.asarray(rounded)
    high, low = (
        f(np.where(np.isfinite(given), given, np.nan)) for f in (np.fmax.reduce, np.fmin.reduce)
    )
    moved = (rounding_error(given, rounded).max(axis=0) > 1e-3 * (high - low)) & (high > low)
    if moved.any():
        raise ValueError(
            f"{rounded.dtype} cannot hold {name}: rounding moves coordinate {moved.argmax()} by "
            "over a thousandth of its range. " + origin_fix(rounded.dtype)
        )


def _roomy(grid: Numbers) -> Numbers:
    eps = 2.0**-52 if grid.dtype.itemsize == 8 else 2.0**-23
    span, rounding = abs(grid[-1] - grid[0]), eps * abs(grid[0])
    return (span >= 840 * rounding) | (span <= rounding)  # The latter is an axis of one point.
