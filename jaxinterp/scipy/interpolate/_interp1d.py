"""`interp1d`."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._arguments.checks import check_fits_a_value, check_rows
from ..._arguments.host import Numbers, concrete, needs_reading, stored
from ..._arguments.inputs import Data, as_grid, as_numbers, as_values, precision
from ..._curves.splines.local import linear_spline
from ..._curves.splines.steps import step_spline
from ..._interp.interp import interp
from ..._xla.indexing import take
from ._conventions import (
    Fill,
    Interpolator,
    ascending,
    data_first,
    never_falls,
    queries_at,
    require_within,
    unsupported,
)
from ._spline_fits import make_interp_spline

_DEGREES = {"zero": 0, "slinear": 1, "quadratic": 2, "cubic": 3}
_LOCAL_KINDS = "linear", "nearest", "nearest-up", "previous", "next"
# With fill_value="extrapolate". There is no point before the first, or after the last.
_EXTENDED: dict[Any, Any] = {"previous": ("nan", "hold"), "next": ("hold", "nan")}


class interp1d(Interpolator):
    """A function of one variable through the points, which it sorts.

    Args:
        x: The points, in any order.
        y: Real or complex values, with the data along `axis`. Up to degree 1 they may hold NaN.
        kind: `"linear"`, `"nearest"`, `"nearest-up"`, `"previous"`, `"next"`; or a spline's degree,
            as a number or as `"zero"`, `"slinear"`, `"quadratic"` or `"cubic"`. The default is
            `"linear"`.
        axis: The axis of `y` that runs along `x`. The default is -1.
        copy: The data are always copied. The default is `True`.
        bounds_error: Whether a query outside raises, or under `jit` gives NaN. The default is true,
            unless `fill_value` is `"extrapolate"`.
        fill_value: The value outside, a pair `(below, above)`, or `"extrapolate"`. Each broadcasts
            against one value of y. The default is NaN.
        assume_sorted: Whether x is known to increase. It saves sorting a traced x. The default is
            `False`.

    Raises:
        ValueError: If the shapes do not match, or a spline's points repeat or are too few.
        NotImplementedError: For any other `kind`.

    Example:
        >>> from jaxinterp.scipy.interpolate import interp1d
        >>> print(interp1d([2, 0], [4, 0], bounds_error=False, fill_value=(-1, 9))([-5, 1, 5]))
        [-1.  2.  9.]

    See Also:
        `jaxinterp.interp` takes a different x for each series. `make_interp_spline` returns a
        spline with derivatives.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """

    x: Array
    _y: Array
    _spline: Any
    _fills: tuple[Fill, ...]
    _kind: Any = eqx.field(static=True)
    _extended: Any = eqx.field(static=True)
    axis: int = eqx.field(static=True)
    bounds_error: bool = eqx.field(static=True)

    def __init__(
        self,
        x: Data,
        y: Data,
        kind: str | int = "linear",
        axis: int = -1,
        copy: bool = True,
        bounds_error: bool | None = None,
        fill_value: Any = np.nan,
        assume_sorted: bool = False,
    ) -> None:
        degree = kind if isinstance(kind, int | np.integer) else _DEGREES.get(kind)
        if degree is None and kind not in _LOCAL_KINDS:
            unsupported(f"kind={kind!r}", f"Pass a degree, or one of {[*_LOCAL_KINDS, *_DEGREES]}.")
        dtype, (values, self.axis) = precision(x, y), data_first("y", y, axis)
        points, values = as_grid("x", x, dtype), as_values("y", values, dtype)
        check_rows("y", values, "x", points)
        points, values = (points, values) if assume_sorted else _sorted(points, values)
        points = ascending("x", points, strictly=degree is not None)
        self.x, self._y = stored(points), stored(values)
        self._kind = {0: "previous", 1: "linear"}.get(degree, kind)  # type: ignore[arg-type]
        is_smooth = degree is not None and degree > 1
        self._spline = make_interp_spline(points, values, degree or 0).form if is_smooth else None

        extends = isinstance(fill_value, str) and fill_value == "extrapolate"
        if extends and bounds_error:
            raise ValueError('bounds_error=True contradicts fill_value="extrapolate". Drop one.')
        self.bounds_error = not extends if bounds_error is None else bool(bounds_error)
        is_a_pair = isinstance(fill_value, tuple) and len(fill_value) == 2
        self._fills = () if extends else tuple(map(Fill, fill_value if is_a_pair else [fill_value]))
        for fill in self._fills:
            check_fits_a_value(
                "fill_value", as_numbers("fill", fill.value), values.shape[1:] or (1,)
            )
        self._extended = _EXTENDED.get(kind, "extend")

    @property
    def y(self) -> Array:
        """The values, in the order of `x`."""
        return jnp.moveaxis(self._y, 0, self.axis)

    @property
    def dtype(self) -> np.dtype:
        """The dtype of the values."""
        return self._y.dtype

    @property
    def fill_value(self) -> Any:
        """The value outside, a pair of them, or `"extrapolate"`."""
        values = tuple(fill.value for fill in self._fills)
        return values[0] if len(values) == 1 else values or "extrapolate"

    @property
    def form(self) -> Any:
        """The same curve in the main API. A fill value that is an array becomes NaN."""
        if self._spline is not None:
            return self._spline.with_extrapolation(self._mode)
        x, y, method = self._table()
        if method == "linear":
            return linear_spline(x, y, extrapolate=self._mode)
        return step_spline(x, y, kind=method, extrapolate=self._mode)

    @property
    def _mode(self) -> Any:
        if self.bounds_error or not self._fills:
            return "nan" if self.bounds_error else self._extended
        return self._fills[0].mode, self._fills[-1].mode

    def _table(self) -> tuple[Array, Array, Any]:
        if self._kind != "nearest-up":
            return self.x, self._y, self._kind
        starts = jnp.concatenate([self.x[:1], self.x[:-1] / 2 + self.x[1:] / 2, self.x[-1:]])
        return starts, jnp.concatenate([self._y, self._y[-1:]]), "previous"

    def __call__(self, x: Data) -> Array:
        """Evaluate the interpolant.

        Args:
            x: The query points, of any shape.

        Returns:
            An array with the axes of `x` in place of `axis`.

        Raises:
            ValueError: If `bounds_error` is set and a query is outside. Under `jit` such a query
                gives NaN.

        Example:
            >>> from jaxinterp.scipy.interpolate import interp1d
            >>> print(interp1d([0, 2], [0, 4])(0.5))
            1.0

        See Also:
            `.form` is the same curve, with derivatives and integrals.
        """
        xq = as_numbers("x", x)
        if self.bounds_error:
            advice = 'Pass bounds_error=False, or fill_value="extrapolate".'
            require_within("x", xq, self.x, advice)
        if self._spline is not None:
            values = self.form(x)
        else:
            points, y, method = self._table()
            flat = x if y.ndim == 1 else xq.ravel()
            values = interp(flat, points, y, method=method, axis=0, extrapolate=self._mode)
            values = values.reshape(xq.shape + y.shape[1:])
        if not self.bounds_error and any(fill.array is not None for fill in self._fills):
            values = self._fills[0].put(xq < self.x[0], values)
            values = self._fills[-1].put(xq > self.x[-1], values)
        return queries_at(self.axis, values, xq)


def _sorted(x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    if not concrete(x):
        order: Numbers = jnp.argsort(x)
        return x[order], take(jnp.asarray(y), order)
    if not needs_reading(never_falls, x) or never_falls(points := np.asarray(x)).all():
        return x, y
    order = np.argsort(points, kind="stable")
    return points[order], y[order]
