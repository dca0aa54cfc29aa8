"""Convert the points at which a curve is evaluated."""

from functools import cached_property

import jax
import numpy as np
from jaxtyping import Array, Float

from .inputs import ORIGIN_FIX, Data, Numbers, as_numbers, as_real, concrete, precision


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
            if queries.dtype in (np.float64, given.dtype):
                return queries
        if self._at_risk and concrete(given):
            self._check_rounding(name, given)
        return queries

    @cached_property
    def _at_risk(self) -> bool:
        """Whether the grid is in float32, and tiny beside its distance from zero."""
        if self.dtype != np.float32 or not concrete(self.grid):
            return False
        first, last = np.asarray(self.grid)[[0, -1]].tolist()
        return abs(last - first) < 1e-4 * abs(first)

    def _check_rounding(self, name: str, given: Numbers) -> None:
        grid = np.asarray(self.grid)
        low, high = float(grid.min()), float(grid.max())
        inside = np.clip(np.asarray(given, float), low, high)
        if (np.abs(inside - inside.astype(np.float32)) > 1e-3 * (high - low)).any():
            raise ValueError(
                f"float32 cannot hold {name}: rounding moves it by over a thousandth of the domain "
                f"[{low}, {high}]. " + ORIGIN_FIX
            )
