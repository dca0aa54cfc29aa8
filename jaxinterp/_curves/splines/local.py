"""Splines in which each piece depends only on the data near it."""

from collections.abc import Callable
from typing import Literal

import jax.numpy as jnp
from jaxtyping import Array, Inexact

from ..._arguments.checks import check_choice
from ..._arguments.curve_data import OrderedData, RawData, check_curve_data, mode_for, order_data
from ..._arguments.functions import Function, derivative_of
from ..._arguments.host import fetching_flags_once
from ..._arguments.inputs import Data
from ..._arguments.modes import Extrapolate
from ..._arguments.slopes import LOCAL_RULES, slopes_by
from ..._forms.piecewise import PiecewisePolynomial, from_terms
from ..._interp.fusion import fused_with_calls
from ..._interp.problem import Method, Options
from ..._kernels.extrapolation.modes import Mode
from ..._kernels.splines import slopes
from ..._kernels.splines.pieces import hermite_terms, without_spare_terms
from ..._xla.arrays import leading
from ..._xla.compiled import compiled
from .channels import with_masks_by_channel


@fetching_flags_once
def linear_spline(
    x: Data,
    y: Data | Function,
    *,
    extrapolate: Extrapolate | None = None,
    where: Data | None = None,
    period: Data | None = None,
) -> PiecewisePolynomial:
    """Interpolate with straight lines between the points.

    Args:
        x: At least two points, of shape `(n,)`, that strictly increase or strictly decrease; or an
            `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        where: A boolean mask that is false for the points to leave out, even if they hold NaN. Its
            shape is `(n,)`, or that of `y` to give each channel its own points. By default all
            points are used.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.

    Returns:
        A `PiecewisePolynomial` of degree 1.

    Raises:
        ValueError: If `x` is out of order, a number is not finite, the shapes do not match, or an
            option is wrong. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> print(ji.linear_spline([0, 1, 3], [0, 2, 3])(2.0))
        2.5

    See Also:
        `interp` fits and evaluates in one call, like `np.interp`. `step_spline` is piecewise
        constant, and `cubic_spline` is smooth.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    raw = check_curve_data(x, where, {"y": y}, period=period)
    mode = mode_for(raw, extrapolate)
    return fused_with_calls(_linear(raw, mode), raw, Options("linear", mode))


@fetching_flags_once
def hermite_spline(
    x: Data,
    y: Data | Function,
    dydx: Data | Function | Literal["backward"] | None = None,
    *,
    extrapolate: Extrapolate | None = None,
    where: Data | None = None,
    period: Data | None = None,
) -> PiecewisePolynomial:
    """Interpolate values and slopes with a piecewise cubic.

    Args:
        x: At least two points, of shape `(n,)`, that strictly increase or strictly decrease; or an
            `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        dydx: The slopes, of the shape of `y`, or a function that gives them. By default `y` must be
            a function, and automatic differentiation gives them. With `"backward"`, each slope is
            that of the chord from the next lower point, and the first is that of the first chord.
            The curve up to any point then uses no later data, as a controlled differential equation
            needs.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        where: A boolean mask that is false for the points to leave out, even if they hold NaN. Its
            shape is `(n,)`, or that of `y` to give each channel its own points. By default all
            points are used.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.

    Returns:
        A `PiecewisePolynomial` of degree 3, with a continuous slope.

    Raises:
        ValueError: If `x` is out of order, a number is not finite, the shapes do not match, or an
            option is wrong. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> print(ji.hermite_spline([0, 2], lambda x: x**3)(1.0))
        1.0
        >>> print(ji.hermite_spline([0, 1, 2], [0, 2, 8], "backward")([0.0, 1.0, 2.0], nu=1))
        [2. 2. 6.]

    See Also:
        `pchip`, `akima` and `cubic_spline` choose the slopes for you. `hermite` fits one
        polynomial.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    if isinstance(dydx, str):
        check_choice("dydx, as a name,", dydx, ("backward",))
        raw = check_curve_data(x, where, {"y": y}, period=period)
        return _by_rule(raw, slopes.backward, mode_for(raw, extrapolate))
    if dydx is None:
        if not callable(y):
            raise ValueError(
                "hermite_spline needs slopes: pass dydx, or a function as y. To estimate them "
                'from the values, pass "backward", or use pchip, akima or cubic_spline.'
            )
        dydx = derivative_of(y)
    raw = check_curve_data(x, where, {"y": y, "dydx": dydx}, period=period)
    return _hermite(raw, mode_for(raw, extrapolate))


@fetching_flags_once
def pchip(
    x: Data,
    y: Data | Function,
    *,
    extrapolate: Extrapolate | None = None,
    where: Data | None = None,
    period: Data | None = None,
) -> PiecewisePolynomial:
    """Interpolate with a piecewise cubic that is monotone between the points (PCHIP).

    The curve never overshoots the data. The slope at a point is a weighted harmonic mean of the
    slopes of its two chords, or zero if those differ in sign. Real and imaginary parts are treated
    separately.

    Args:
        x: At least two points, of shape `(n,)`, that strictly increase or strictly decrease; or an
            `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        where: A boolean mask that is false for the points to leave out, even if they hold NaN. Its
            shape is `(n,)`, or that of `y` to give each channel its own points. By default all
            points are used.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.

    Returns:
        A `PiecewisePolynomial` of degree 3, with a continuous slope.

    Raises:
        ValueError: If `x` is out of order, a number is not finite, the shapes do not match, or an
            option is wrong. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> print(ji.pchip([0, 1, 2, 3], [0, 0, 1, 1])([0.5, 1.5]))
        [0.  0.5]

    See Also:
        `akima` and `cubic_spline` are less flat at the extremes. `fit_spline` fits monotone curves
        to noisy data.

    References:
        F. N. Fritsch and J. Butland, "A method for constructing local monotone piecewise cubic
        interpolants", SIAM Journal on Scientific and Statistical Computing 5 (1984), 300–304.
    """
    raw = check_curve_data(x, where, {"y": y}, period=period)
    return _local_cubic(raw, "pchip", mode_for(raw, extrapolate))


@fetching_flags_once
def akima(
    x: Data,
    y: Data | Function,
    *,
    modified: bool = False,
    extrapolate: Extrapolate | None = None,
    where: Data | None = None,
    period: Data | None = None,
) -> PiecewisePolynomial:
    """Interpolate with Akima's piecewise cubic, which oscillates little beside outliers.

    The slope at a point is a mean of the slopes of its two chords. Each is weighted by how much the
    two chords on the other side differ. Each component is treated separately, and so are real and
    imaginary parts.

    Args:
        x: At least two points, of shape `(n,)`, that strictly increase or strictly decrease; or an
            `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        modified: Whether to use the modified weights of "makima", which also keep flat runs of data
            flat. The default is `False`.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        where: A boolean mask that is false for the points to leave out, even if they hold NaN. Its
            shape is `(n,)`, or that of `y` to give each channel its own points. By default all
            points are used.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.

    Returns:
        A `PiecewisePolynomial` of degree 3, with a continuous slope.

    Raises:
        ValueError: If `x` is out of order, a number is not finite, the shapes do not match, or an
            option is wrong. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> print(ji.akima([0, 1, 2, 3, 4], [0, 0, 0, 1, 2])(0.5))
        0.0

    See Also:
        `pchip` never overshoots, and `cubic_spline` is smoother.

    References:
        H. Akima, "A new method of interpolation and smooth curve fitting based on local
        procedures", Journal of the ACM 17 (1970), 589–602.
    """
    raw = check_curve_data(x, where, {"y": y}, period=period)
    mode = mode_for(raw, extrapolate)
    return _local_cubic(raw, "makima" if modified else "akima", mode)


@fetching_flags_once
def catmull_rom(
    x: Data,
    y: Data | Function,
    *,
    extrapolate: Extrapolate | None = None,
    where: Data | None = None,
    period: Data | None = None,
) -> PiecewisePolynomial:
    """Interpolate with the Catmull–Rom spline, a local cubic that is linear in the values.

    The slope at point j is (y[j+1] − y[j−1]) / (x[j+1] − x[j−1]), and at an end it is the slope of
    the end chord. Each result therefore depends on at most four values. On an even grid this is
    Keys's cubic convolution with a = −½, whose error falls as h³ away from the ends.

    Args:
        x: At least two points, of shape `(n,)`, that strictly increase or strictly decrease; or an
            `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        where: A boolean mask that is false for the points to leave out, even if they hold NaN. Its
            shape is `(n,)`, or that of `y` to give each channel its own points. By default all
            points are used.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.

    Returns:
        A `PiecewisePolynomial` of degree 3, with a continuous slope.

    Raises:
        ValueError: If `x` is out of order, a number is not finite, the shapes do not match, or an
            option is wrong. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> print(ji.catmull_rom([0, 1, 2, 3], [0, 0, 16, 0])(1.5))
        9.0

    See Also:
        `cubic_spline` is smoother and more accurate. `hermite_spline` takes your own slopes.

    References:
        E. Catmull and R. Rom, "A class of local interpolating splines", in Computer Aided Geometric
        Design, Academic Press (1974).
    """
    raw = check_curve_data(x, where, {"y": y}, period=period)
    return _local_cubic(raw, "catmull-rom", mode_for(raw, extrapolate))


def _local_cubic(raw: RawData, method: Method, mode: Mode) -> PiecewisePolynomial:
    form = _by_rule(raw, LOCAL_RULES[method], mode)
    return fused_with_calls(form, raw, Options(method, mode, polynomial_up_to=2))


def from_slopes(
    data: OrderedData, slope: Inexact[Array, "n *value"], mode: Mode, *, polynomial_up_to: int = 0
) -> PiecewisePolynomial:
    """The cubic through the data with these slopes, which are `scaled`.

    Through as many points as `polynomial_up_to`, or fewer, the method gives a line or a parabola.
    """
    width = leading(data.widths, slope)
    y = data.y.astype(jnp.result_type(data.y, slope))
    terms = hermite_terms(y[:-1], y[1:] - y[:-1], width * slope[:-1], width * slope[1:])
    terms = without_spare_terms(terms, data.size, polynomial_up_to)
    return from_terms(data.x, terms, mode, y[-1], data.size - 1)


@compiled("mode")
@with_masks_by_channel
def _linear(raw: RawData, mode: Mode) -> PiecewisePolynomial:
    x, (y,), size = order_data(raw)
    return from_terms(x, [y[:-1], jnp.diff(y, axis=0)], mode, y[-1], size - 1)


@compiled("mode")
@with_masks_by_channel
def _hermite(raw: RawData, mode: Mode) -> PiecewisePolynomial:
    data = order_data(raw)
    return from_slopes(data, data.scaled(data.columns[1]), mode)


@compiled("rule", "mode")
@with_masks_by_channel
def _by_rule(raw: RawData, rule: Callable[..., Array], mode: Mode) -> PiecewisePolynomial:
    data = order_data(raw)
    slope = slopes_by(rule, data, periodic=raw.period is not None)
    return from_slopes(data, slope, mode, polynomial_up_to=2)
