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


def _roomy(grid: Numbers) -> Numbers:
    eps = 2.0**-52 if grid.dtype.itemsize == 8 else 2.0**-23
    return abs(grid[-1] - grid[0]) >= 840 * eps * abs(grid[0])
