"""A curve from means or totals over cells."""

from typing import Literal, get_args

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from ..._arguments.checks import check_choice, check_flag, check_values
from ..._arguments.curve_data import OrderedData
from ..._arguments.edges import check_edges, ordered_edges
from ..._arguments.host import fetching_flags_once
from ..._arguments.inputs import Data, as_numbers, as_values, precision
from ..._arguments.modes import Extrapolate, check_mode
from ..._forms.piecewise import PiecewisePolynomial, from_terms
from ..._kernels.even.grid import EvenGrid
from ..._kernels.extrapolation.modes import Mode
from ..._kernels.grids import Grid, points_of
from ..._kernels.nans import poison_unless_finite
from ..._kernels.splines import histograms
from ..._xla.arrays import leading, quotient
from ..._xla.compiled import compiled

Method = Literal["quadratic", "nonnegative"]


@fetching_flags_once
def histogram_spline(
    edges: Data,
    means: Data,
    *,
    method: Method = "quadratic",
    totals: bool = False,
    periodic: bool = False,
    extrapolate: Extrapolate | None = None,
) -> PiecewisePolynomial:
    """Fit a continuous piecewise quadratic that has given means over intervals (a histospline).

    Args:
        edges: The edges of n cells, of shape `(n + 1,)`, strictly increasing or strictly
            decreasing. Contiguous bounds of shape `(n, 2)` are accepted too.
        means: The mean over each cell, of shape `(n, *value_shape)`.
        method: `"quadratic"` has a continuous slope, and is exact for a parabola. `"nonnegative"`
            has kinks, and stays at or above zero if the data do. The default is `"quadratic"`.
        totals: Whether the data are integrals over the cells, such as counts, instead of means. The
            default is `False`.
        periodic: Whether the edges span one period of a periodic curve. The default is `False`.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"zero"`.

    Returns:
        A `PiecewisePolynomial` of degree 2.

    Raises:
        ValueError: If the edges are out of order, a number is not finite, or the shapes do not
            match. Traced values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> rain = ji.histogram_spline([0, 1, 2, 3], [6, 0, 6], method="nonnegative")
        >>> print(rain(1.5), rain.integrate(0, 1))
        0.0 6.0

    See Also:
        `rebinner` maps means to other cells, and `cell_edges` makes edges from centres.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    check_choice("method", method, get_args(Method))
    totals, periodic = check_flag("totals", totals), check_flag("periodic", periodic)
    dtype = precision(edges, means)
    y = as_values("means", means, dtype)
    given = edges if isinstance(edges, EvenGrid) else as_numbers("edges", edges)
    if y.ndim == 1 and given.shape == (len(y) - 1,):
        raise ValueError(
            f"There are {len(y) - 1} edges and {len(y)} means, so they look swapped. After "
            "counts, edges = np.histogram(a), call histogram_spline(edges, counts, totals=True)."
        )
    x = check_edges("edges", edges, dtype)
    if y.shape[:1] != (len(x) - 1,):
        raise ValueError(
            f"{len(x)} edges make {len(x) - 1} cell(s), so means needs that many rows, but it has "
            f"shape {y.shape}. For centres, pass cell_edges(centres)."
        )
    check_values("means", means, y, "Fill that cell, or merge it with a neighbour.")
    mode = (
        "zero" if extrapolate is None and not periodic else check_mode(extrapolate, periodic=True)
    )
    return _fit(x, y, method, totals, periodic, mode)


@compiled("method", "totals", "periodic", "mode")
def _fit(
    edges: Grid, y: Array, method: Method, totals: bool, periodic: bool, mode: Mode
) -> PiecewisePolynomial:
    breakpoints, falling = ordered_edges(edges)
    y = poison_unless_finite(jnp.where(falling, lax.rev(y, [0]), y), jnp.isfinite(breakpoints[0]))
    means = quotient(y, leading(jnp.diff(points_of(breakpoints)), y)) if totals else y
    smooth = method == "quadratic"
    rule = histograms.smooth_edge_values if smooth else histograms.nonnegative_edge_values
    on_edges = rule(OrderedData(breakpoints, (), len(breakpoints)).widths, means, periodic=periodic)
    return from_terms(
        breakpoints, histograms.quadratic_terms(means, on_edges), mode, on_edges[-1], len(y)
    )
