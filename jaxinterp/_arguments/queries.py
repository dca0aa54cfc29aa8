"""Convert the points at which a curve is evaluated to the precision of that curve.

Rounding a query is harmless except in three cases, which are handled before it is rounded:

1. The curve jumps, and rounding could carry the query across the jump (`given_precision.py`).
2. The domain is tiny beside its distance from zero, so that rounding moves the query by a visible
   part of it. That raises an error.
3. The curve is periodic and the query is many periods away. It is first reduced to one period in
   two-word arithmetic, like the argument of a sine (`far_points.py`; Dekker, 1971).

References:
    T. J. Dekker, "A floating-point technique for extending the available precision", Numerische
    Mathematik 18 (1971), 224–242.
"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._kernels.even.grid import EvenGrid
from .._kernels.grids import Grid
from .._xla.targets import on_accelerator
from .advice import float64_fix, origin_fix
from .far_points import SplitPoints, with_rounding_error, wrapped_limits, wrapped_queries
from .given_precision import Jumps, given_eps, onto_jumps
from .host import Numbers, computing_now, concrete, ends_on_host, entry, needs_reading, require
from .inputs import Data, as_numbers, as_real, precision
from .rounding import may_round, resolves_domain, rounding_error


class QueryConverter:
    """Turns what the user passed into real points, for a curve that is defined on `grid`.

    A periodic curve gives the `margin`: how many points of the grid lie beyond each of its ends.
    A curve with `jumps` gets queries of another precision moved onto those that they stand for.
    """

    def __init__(self, grid: Grid, margin: int | None = None, jumps: Jumps | None = None) -> None:
        self.source, self.dtype, self.jumps = grid, grid.dtype, jumps
        self.margin, self._even_margin = margin, margin or 0
        if isinstance(grid, EvenGrid) and margin:
            self.margin = 0

    @cached_property
    def grid(self) -> Numbers:
        """The grid as an array. Of an even grid, only the two ends of the domain are needed."""
        if not isinstance(self.source, EvenGrid):
            return self.source
        ends = [self.source[self._even_margin], self.source[-1 - self._even_margin]]
        return np.array(ends) if concrete(*ends) else jnp.stack(ends)

    def __call__(self, name: str, value: Data) -> Numbers:
        given, queries = self._given_and_rounded(name, value)
        if self.margin is None or not self._needs_range_reduction(given):
            return queries
        return self._reduced_to_one_period(name, wrapped_queries, (given, queries))

    def limits(self, names: tuple[str, str], a: Data | None, b: Data | None) -> list[Numbers]:
        """Convert the limits of an integral. Both move by the same number of periods."""
        start = (None, None) if a is None else self._given_and_rounded(names[0], a)
        stop = (None, None) if b is None else self._given_and_rounded(names[1], b)
        if self.margin is None or b is None or not self._needs_range_reduction(start[0]):
            return [start[1], stop[1]]
        return list(self._reduced_to_one_period(names[0], wrapped_limits, start, stop))

    def _given_and_rounded(self, name: str, value: Data) -> tuple[Numbers, Numbers]:
        """Returns the numbers as they were given, and in the precision of the computation."""
        # The common cases come first: a scalar call takes only tens of microseconds in all.
        if type(value) is float:
            given = queries = value
        elif isinstance(value, jax.Array) and value.dtype == self.dtype:
            return value, value
        else:
            given = as_numbers(name, value)
            queries = as_real(name, given, precision(value, self.source))
            if self.jumps is not None and given.dtype != self.dtype:
                eps = given_eps(precision(self.source), value)
                queries = onto_jumps(queries, self.source, self.jumps, eps)
            if not may_round(given.dtype, queries.dtype):
                return given, queries
        if self._domain_is_ill_resolved and concrete(given):
            self._check_rounding(name, given)
        return given, queries

    def _needs_range_reduction(self, given: Numbers | None) -> bool:
        """Whether the queries have more digits than the grid, and may be periods away from it."""
        low, high = self._safe_range
        if type(given) is float:
            return self.dtype.itemsize < 8 and not low <= given <= high
        if given is None or not may_round(given.dtype, precision(self.source)):
            return False
        if not concrete(given) or on_accelerator(given):
            return True
        points = np.asarray(given)
        return bool(points.size) and not low <= points.min() <= points.max() <= high

    @cached_property
    def _safe_range(self) -> tuple[float, float]:
        """The range in which rounding first does no harm. It is empty if the grid is traced."""
        if self.dtype.itemsize == 8:
            return -(2.0**53), 2.0**53
        if not concrete(self.grid) or self.margin is None:
            return np.inf, -np.inf
        low, high = ends_on_host(self.grid, self.margin).astype(float).tolist()
        return 2 * low - high, 2 * high - low

    def _reduced_to_one_period(
        self, name: str, wrap: Callable[..., Any], *points: tuple[Numbers, Numbers]
    ) -> Any:
        readable = concrete(self.grid, *(given for given, _ in points))
        with computing_now() if readable else nullcontext():
            moved, known = wrap(*(self._in_two_words(*p) for p in points), self.grid, self.margin)
            require(
                known,
                lambda *at: self._too_many_periods_message(name, points[0][0], known.shape, at),
            )
        return moved

    def _in_two_words(self, given: Numbers, rounded: Numbers) -> SplitPoints:
        if type(given) is float:
            with np.errstate(over="ignore"):
                given, rounded = np.asarray(given), np.asarray(given, precision(self.source))
        return with_rounding_error(given, rounded)

    def _too_many_periods_message(
        self, name: str, given: Numbers, shape: tuple[int, ...], at: tuple[int, ...]
    ) -> str:
        dtype, point = precision(self.source), entry(name, np.broadcast_to(given, shape), *at)
        return (
            f"{point} is too many periods away for {dtype}, whose rounding of the period moves it "
            f"by over a thousandth of one. Wrap it with the exact period first: np.mod({name}, "
            "period)." + float64_fix(dtype)
        )

    @cached_property
    def _domain_is_ill_resolved(self) -> bool:
        """Whether the grid is tiny beside its distance from zero."""
        if not needs_reading(resolves_domain, self.grid, at_once=True):
            return False
        return not resolves_domain(np.asarray(self.grid))

    def _check_rounding(self, name: str, given: Numbers) -> None:
        grid = np.asarray(self.grid)
        low, high = float(grid.min()), float(grid.max())
        given, dtype = np.asarray(given), precision(self.source)
        near = given[(given >= 2 * low - high) & (given <= 2 * high - low)]
        if (rounding_error(near, near.astype(dtype)) > 1e-3 * (high - low)).any():
            raise ValueError(
                f"{dtype} cannot hold {name}: rounding moves it by over a thousandth of the domain "
                f"[{low}, {high}]. " + origin_fix(name, dtype)
            )
