"""The twice-differentiable cubic spline."""

from jaxtyping import Array

from ..._arguments.curve_data import RawData, mode_for, order_data
from ..._arguments.end_conditions import BoundaryConditions, Ends, check_with_ends, poison_bad_ends
from ..._arguments.functions import Function
from ..._arguments.host import fetching_flags_once
from ..._arguments.inputs import Data
from ..._arguments.modes import Extrapolate
from ..._arguments.slopes import check_cubic_ends, cubic_slopes, polynomial_up_to
from ..._forms.piecewise import PiecewisePolynomial
from ..._interp.fusion import fused_with_calls
from ..._interp.problem import Options
from ..._kernels.extrapolation.modes import Mode
from ..._xla.compiled import compiled
from .channels import with_masks_by_channel
from .local import from_slopes


@fetching_flags_once
def cubic_spline(
    x: Data,
    y: Data | Function,
    *,
    bc_type: BoundaryConditions = "not-a-knot",
    extrapolate: Extrapolate | None = None,
    where: Data | None = None,
    period: Data | None = None,
) -> PiecewisePolynomial:
    """Interpolate with the cubic spline that has two continuous derivatives.

    The slopes at the points solve a tridiagonal system, so time and memory are linear in the data.
    On smooth data the error falls as h⁴ with the spacing h.

    Args:
        x: At least two points, of shape `(n,)`, that strictly increase or strictly decrease; or an
            `EvenAxis`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        bc_type: The end conditions: `"not-a-knot"`, `"natural"` (zero second derivative),
            `"clamped"` (zero slope), `"complete"` (the slopes of the function `y`) or `"periodic"`.
            Or pass a pair for the low and the high end, each of which is a name, `(1, slope)` or
            `(2, second_derivative)`. The default is `"not-a-knot"`.
        extrapolate: What the curve does outside its domain: `"extend"` (the end pieces), `"linear"`
            (the end tangents), `"hold"` (the end values), `"zero"`, `"nan"`, `"periodic"`, a float
            to fill with, or a pair `(low, high)` of those. The default is `"periodic"` for a
            periodic curve, and otherwise `"extend"`.
        where: A boolean mask that is false for the points to leave out, even if they hold NaN. Its
            shape is `(n,)`, or that of `y` to give each channel its own points. By default all
            points are used. With a mask for each channel, `extrapolate` applies beyond each
            channel's own ends; a channel with one point is constant, and one with none is NaN.
        period: The length of the period, if the data list one period without its repeated end
            point. By default there is none.

    Returns:
        A `PiecewisePolynomial` of degree 3.

    Raises:
        ValueError: If `x` is out of order, a number is not finite, the shapes do not match, or an
            option is wrong. Traced values cannot raise, so under `jit` such faults in the values
            give NaN.

    Example:
        >>> s = ji.cubic_spline([0, 1, 2], [0, 1, 4], bc_type="natural")
        >>> print(f"{s(1.5):.4f} {s(1.0, nu=1):.4f}")
        2.3125 2.0000

    See Also:
        `pchip` and `akima` overshoot less. `interpolating_spline` has any degree,
        `smoothing_spline` suits noisy data, and `interp` handles many series in one call.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    raw, ends, values = check_with_ends(x, y, where, bc_type, 3, period)
    check_cubic_ends(ends, "cubic_spline")
    mode = mode_for(raw, extrapolate, closed=ends.periodic)
    may_be_few = raw.where is not None or len(raw.x) <= 3
    few = polynomial_up_to(ends, values) if may_be_few else 0
    form = _cubic(raw, values, ends, mode, few)
    return fused_with_calls(form, raw, Options("cubic", mode, ends, few), values)


@compiled("ends", "mode", "few")
@with_masks_by_channel
def _cubic(
    raw: RawData, values: list[list[Array]], ends: Ends, mode: Mode, few: int
) -> PiecewisePolynomial:
    data = poison_bad_ends(order_data(raw, store_one_column=False), ends, values)
    return from_slopes(data, cubic_slopes(data, ends, values), mode, polynomial_up_to=few)
