"""One axis of a table: its options, checked, and the B-spline through the values along it."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .._core.checks import check_choice, check_finite, check_ordered, check_spline_degree
from .._core.compiled import compiled
from .._core.functions import sample
from .._core.inputs import Data, Numbers, as_grid
from .._core.modes import Mode, check_mode
from .._core.periods import check_period
from .._core.series import RawSeries, check_series, check_within_period, prepare
from .._forms.bspline import BSpline, spline
from .._kernels.splines import bspline, slopes
from .._kernels.undefined import all_finite, poison_unless_finite
from .._xla.arrays import leading, with_derivative_of, zero_padded
from .bspline import interpolating_spline
from .ends import check_no_ends, conditions, is_closed
from .local import AKIMA, slopes_by

MethodName = Literal["nearest", "linear", "cubic", "quintic", "pchip", "akima"]

_DEGREES = {"nearest": 0, "linear": 1, "cubic": 3, "quintic": 5, "pchip": 3, "akima": 3}
_RULES: dict[Any, Callable[..., Array]] = {"pchip": slopes.pchip, "akima": AKIMA[False]}


class GridAxis(NamedTuple):
    x: Numbers
    method: str | int
    degree: int
    bc_type: Any
    period: Numbers | None
    mode: Mode

    def through(self, y: Numbers) -> BSpline:
        """The curve along this axis, for a function, or for values on the first axis of y."""
        if len(self.x) == 1 and self.period is None:
            return _constant(self.x, sample(y, self.x) if callable(y) else y)
        if self.method in (*_RULES, "nearest"):
            raw = check_series(self.x, None, {"y": y}, period=self.period)
            return _nearest(raw) if self.method == "nearest" else _hermite(raw, _RULES[self.method])
        if self.closed and not callable(y):  # Earlier axes may have rounded the two faces apart.
            y = jnp.asarray(y).at[-1].set(y[0])
        return interpolating_spline(
            self.x, y, self.degree, bc_type=self.bc_type, period=self.period
        )

    @property
    def closed(self) -> bool:
        return is_closed(self.bc_type)

    @property
    def needs_function(self) -> bool:
        return any(
            isinstance(leaf, str) and leaf == "complete" for leaf in jax.tree.leaves(self.bc_type)
        )


def check_axis(
    axis: int, x: Data, dtype: np.dtype, tables: dict[str, Any], options: tuple[Any, ...]
) -> GridAxis:
    """`options` are the method, the end conditions, the period and the mode.

    `tables` has `values` and `where`, as given.
    """
    name = f"axes[{axis}]"
    method, bc_type, period, extrapolate = options
    if isinstance(method, str):
        check_choice("method, if not a degree,", method, get_args(MethodName))
    degree = _DEGREES[method] if isinstance(method, str) else check_spline_degree(method)
    x, period = as_grid(name, x, dtype), check_period(period, dtype)
    check_finite(name, x)
    check_ordered(name, x, period=period, carried=tables, axis=axis)
    closed = is_closed(bc_type)
    mode = check_mode(extrapolate, periodic=closed or period is not None)
    if period is not None:
        check_no_ends(bc_type)
        check_within_period(name, x, None, period)
    elif bc_type is not None and method in (*_RULES, "nearest"):
        raise ValueError(
            f'method="{method}" takes no end conditions, but bc_type for {name} is {bc_type!r}. '
            "Give None for that axis, or period= if it is periodic."
        )
    elif len(x) == 1:
        degree, bc_type = 0, None
    elif not closed and method not in _RULES:
        low, high = conditions(bc_type, degree, callable(tables["values"]))
        if any(np.ndim(value) for value in [*low.values(), *high.values()]):
            raise ValueError(
                f"The derivatives in bc_type for {name} must be scalars. For ones that vary along "
                'a face, pass the table as a function, with bc_type="complete".'
            )
        natural = isinstance(bc_type, str) and bc_type == "natural" and 2 * len(x) <= degree
        if natural or (not (low or high) and len(x) <= degree):
            degree, bc_type = len(x) - 1, None
    return GridAxis(x, method, degree, bc_type, period, mode)


def _just_above(x: Array, least: float = 0.0) -> Array:
    fixed = jax.lax.stop_gradient(x)
    step = max(least, float(jnp.finfo(x.dtype).tiny))
    above = jnp.maximum(jnp.nextafter(fixed, jnp.inf), fixed + step)
    return with_derivative_of(x, above)


@compiled()
def _constant(x: Array, y: Array) -> BSpline:
    """On the narrowest domain that is not empty, nor overflows a distance in its own units."""
    high = _just_above(x, least=float(jnp.finfo(x.dtype).tiny) ** 0.5)
    return spline(jnp.append(x, high), poison_unless_finite(y, all_finite(x)), 0, "extend")


@compiled()
def _nearest(raw: RawSeries) -> BSpline:
    """Halfway between two points the lower one holds, as in `step_spline`."""
    x, (y,), _ = prepare(raw)
    return spline(
        jnp.concatenate([x[:1], _just_above(x[:-1] / 2 + x[1:] / 2), x[-1:]]), y, 0, "extend"
    )


@compiled("rule")
def _hermite(raw: RawSeries, rule: Callable[..., Array]) -> BSpline:
    """On doubled knots, the coefficients lie a third of the way along each point's tangents."""
    series, slope = slopes_by(rule, raw)
    thirds = leading(zero_padded(series.widths, (1, 1)) / 3, slope)
    c = jnp.stack([series.y - thirds[:-1] * slope, series.y + thirds[1:] * slope], axis=1)
    return spline(
        bspline.clamped(jnp.repeat(series.x, 2), 2), jax.lax.collapse(c, 0, 2), 3, "extend"
    )
