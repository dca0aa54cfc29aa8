"""Curves that hold each datum until another takes over."""

from typing import Literal, get_args

import jax.numpy as jnp

from ..._arguments.checks import check_choice
from ..._arguments.curve_data import RawData, check_curve_data, mode_for, order_data
from ..._arguments.functions import Function
from ..._arguments.host import fetching_flags_once
from ..._arguments.inputs import Data
from ..._arguments.labels import checked_labels
from ..._arguments.modes import Extrapolate
from ..._forms.piecewise import PiecewisePolynomial, from_terms
from ..._interp.fusion import fused_with_calls
from ..._interp.problem import Options
from ..._kernels.even.grid import EvenGrid, Marks
from ..._kernels.extrapolation.modes import Mode
from ..._kernels.grids import Grid
from ..._xla.compiled import compiled
from .channels import with_masks_by_channel

Kind = Literal["previous", "next", "nearest"]


@fetching_flags_once
def step_spline(
    x: Data,
    y: Data | Function,
    *,
    kind: Kind = "previous",
    where: Data | None = None,
    period: Data | None = None,
    extrapolate: Extrapolate | None = None,
) -> PiecewisePolynomial:
    """Interpolate with a piecewise constant: the previous, the next or the nearest value.

    Every value is returned exactly at its own point. The mode `"extend"` holds the end values.

    Args:
        x: At least two points, of shape `(n,)`, that strictly increase or strictly decrease; or an
            `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        kind: `"previous"`, `"next"` or `"nearest"`. Halfway between two points, `"nearest"` gives
            the value of the lower one. The default is `"previous"`.
        where: A boolean mask that is false for the points to leave out, even if they hold NaN. Its
            shape is `(n,)`, or that of `y` to give each channel its own points. By default all
            points are used.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.

    Returns:
        A `PiecewisePolynomial` of degree 0.

    Raises:
        ValueError: If `x` is out of order, a number is not finite, the shapes do not match, or an
            option is wrong. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> print(ji.step_spline([0, 1, 2], [5, 7, 9])([0.9, 1.0, 2.0, 3.0]))
        [5. 7. 9. 9.]

    See Also:
        `linear_spline` is continuous, and `histogram_spline` takes means over intervals.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    check_choice("kind", kind, get_args(Kind))
    raw = check_curve_data(x, where, {"y": y}, period=period)
    raw = raw._replace(columns=(checked_labels("y", y, raw.columns[0], raw.where),))
    mode = mode_for(raw, extrapolate)
    return fused_with_calls(_steps(raw, kind, mode), raw, Options(kind, mode))


@compiled("kind", "mode")
@with_masks_by_channel
def _steps(raw: RawData, kind: Kind, mode: Mode) -> PiecewisePolynomial:
    x, (y,), _ = order_data(raw)
    breakpoints: Grid
    if isinstance(x, EvenGrid):
        marks: Marks = "midpoints" if kind == "nearest" else "points"
        breakpoints = x._laid_out(
            first=-(kind == "next"), size=len(x) + 1, marks=marks, clamped=True
        )
    else:
        inner = {"previous": x[1:], "next": x[:-1], "nearest": x[:-1] / 2 + x[1:] / 2}[kind]
        breakpoints = jnp.concatenate([x[:1], inner, x[-1:]])
    return from_terms(breakpoints, [y], mode, steps="previous" if kind == "previous" else "next")
