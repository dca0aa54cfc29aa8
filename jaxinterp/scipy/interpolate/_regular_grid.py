"""`RegularGridInterpolator` and `interpn`."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._arguments.checks import check_choice, check_finite
from ..._arguments.host import Numbers, concrete, ends_on_host, stored
from ..._arguments.inputs import Data, as_grid, as_numbers, as_values, precision
from ..._forms.abstract.form import with_fields
from ..._forms.tensor_spline import TensorSpline, tensor_spline
from ..._tables.grid_spline import grid_spline
from ..._tables.successive_pchip import successive_pchip
from ..._xla.materialise import materialise
from ._conventions import Fill, Interpolator, coordinates, outside_of, require_within, unsupported

_SPLINES = {"slinear": 1, "cubic": 3, "quintic": 5}
_DEGREES = _SPLINES | {f"{name}_legacy": k for name, k in _SPLINES.items()} | {"pchip": 3}
_METHODS = "linear", "nearest", *_DEGREES


def _ascending_table(points: Sequence[Data], values: Data) -> tuple[list[Numbers], Numbers]:
    dtype = precision(*points, values)
    table = as_values("values", values, dtype)
    axes = [as_grid(f"points[{a}]", x, dtype) for a, x in enumerate(points)]
    if table.shape[: len(axes)] != (lengths := tuple(map(len, axes))):
        raise ValueError(f"The axes have lengths {lengths}, but values has shape {table.shape}.")
    for a, x in enumerate(axes):
        if not concrete(x):
            falls = x[-1] < x[0]
            axes[a], table = (
                jnp.where(falls, x[::-1], x),
                jnp.where(falls, jnp.flip(table, a), table),
            )
        elif np.greater(*ends_on_host(x)):
            axes[a], table = (
                np.asarray(x)[::-1],
                table[(slice(None),) * a + (slice(None, None, -1),)],
            )
    # Otherwise XLA would choose between the table and its reverse again at each query.
    return axes, table if concrete(*axes) else materialise(table)


def _spline_of(axes: Sequence[Numbers], table: Numbers, method: str, mode: Any) -> TensorSpline:
    """For `"pchip"`, the linear one, which only holds the table."""
    check_choice("method", method, _METHODS)
    degree = _DEGREES.get(method, 0)
    if min(map(len, axes)) <= degree:
        raise ValueError(f'method="{method}" needs {degree + 1} points on each axis. Lower it.')
    if method == "pchip" and table.dtype.kind == "c":
        raise ValueError('method="pchip" needs real values. Interpolate each part on its own.')
    if degree > 1 and method != "pchip":
        return grid_spline(axes, table, method=degree, extrapolate=mode)
    # The table is its own coefficients, so a NaN in it spoils only the cells that it touches.
    kind: Any = "nearest" if method == "nearest" else "linear"
    lines = [
        grid_spline([x], np.zeros(len(x), x.dtype), method=kind, extrapolate=mode) for x in axes
    ]
    knots, degrees, modes = zip(*((s.knots[0], s.degree[0], s.extrapolate[0]) for s in lines))
    return tensor_spline(knots, stored(table), degrees, modes)


class RegularGridInterpolator(Interpolator):
    """Interpolation on a rectilinear grid, in any number of variables.

    Args:
        points: For each variable, points that strictly increase or decrease.
        values: The table, of shape `(len(points[0]), len(points[1]), ..., *value_shape)`. For the
            linear and nearest methods it may hold NaN.
        method: `"linear"`, `"nearest"`, `"slinear"`, `"cubic"`, `"quintic"` or `"pchip"`. The
            splines meet their nodes exactly, and so do SciPy's whose names end in `"_legacy"`. The
            default is `"linear"`.
        bounds_error: Whether a query outside raises, or under `jit` gives NaN. The default is
            `True`.
        fill_value: The value outside, if that is no error. `None` extrapolates. The default is NaN.
        solver: Only the default, `None`, is supported. The splines are solved directly, axis by
            axis.
        solver_args: Only the default, `None`, is supported.

    Attributes:
        grid: The axes, in ascending order.

    Raises:
        ValueError: If an axis is out of order or too short, or the shapes do not match.
        NotImplementedError: With `solver` or `solver_args`.

    Example:
        >>> from jaxinterp.scipy.interpolate import RegularGridInterpolator
        >>> print(RegularGridInterpolator(([0, 1], [0, 2]), [[0, 2], [4, 6]])([[0.5, 1.0]]))
        [3.]

    See Also:
        `interpn` fits and evaluates in one call. `jaxinterp.grid_spline` takes a method and a
        period for each axis.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """

    grid: tuple[Array, ...]
    _spline: TensorSpline
    _fill: Fill | None
    method: str = eqx.field(static=True)
    bounds_error: bool = eqx.field(static=True)

    def __init__(
        self,
        points: Sequence[Data],
        values: Data,
        method: str = "linear",
        bounds_error: bool = True,
        fill_value: Data | None = np.nan,
        *,
        solver: Any = None,
        solver_args: Any = None,
    ) -> None:
        if solver is not None or solver_args:
            unsupported("solver and solver_args", "Leave them out: the solve is direct and exact.")
        axes, table = _ascending_table(points, values)
        self.grid, self.method, self.bounds_error = (
            tuple(map(stored, axes)),
            method,
            bool(bounds_error),
        )
        self._fill = None if fill_value is None else Fill(fill_value)
        if self._fill is not None:
            self._fill.check_suits(table)
        self._spline = _spline_of(axes, table, method, self._mode)

    @property
    def _mode(self) -> Any:
        return "nan" if self.bounds_error else "extend" if self._fill is None else self._fill.mode

    @property
    def values(self) -> Array:
        """The table, in the order of `grid`. A cubic or a quintic gives it back up to rounding."""
        spline = self._spline
        return spline.on_grid(*self.grid) if max(spline.degree) > 1 else spline.coefficients

    @property
    def fill_value(self) -> Array | float | None:
        """The value outside, or `None` if the function extrapolates."""
        return None if self._fill is None else self._fill.value

    @property
    def form(self) -> TensorSpline:
        """The same function in the main API. Its `"pchip"` differs between the nodes."""
        if self.method != "pchip":
            return self._spline
        return grid_spline(self.grid, self.values, method="pchip", extrapolate=self._mode)

    def __call__(self, xi: Any, method: str | None = None, *, nu: Any = None) -> Array:
        """Evaluate the interpolant or one of its partial derivatives.

        Args:
            xi: Points of shape `(..., ndim)`, or a tuple with one array for each coordinate, with
                shapes that broadcast.
            method: A method to fit for this call alone. The default is the object's own.
            nu: For `"slinear"`, `"cubic"` and `"quintic"`, the order of the derivative in each
                variable. By default the values are returned.

        Returns:
            An array with the shape of the queries, followed by that of one value.

        Raises:
            ValueError: If the queries do not have `ndim` coordinates, if the method takes no `nu`,
                or if `bounds_error` is set and a query is outside. Under `jit` such a query gives
                NaN.

        Example:
            >>> from jaxinterp.scipy.interpolate import RegularGridInterpolator
            >>> print(RegularGridInterpolator(([0, 1], [0, 2]), [[0, 2], [4, 6]])([[0.5, 1.0]]))
            [3.]

        See Also:
            `.form.on_grid` is faster when the queries form a grid.
        """
        if method is not None and method != self.method:
            spline = _spline_of(self.grid, self.values, method, self._mode)
            return with_fields(self, _spline=spline, method=method)(xi, nu=nu)
        if nu is not None and self.method not in _SPLINES:
            raise ValueError(f'method="{self.method}" takes no nu. Use "slinear" or "cubic".')
        xs, fill = coordinates(xi, len(self.grid)), self._fill
        if self.bounds_error:
            for a, (x, axis) in enumerate(zip(xs, self.grid)):
                check_finite(f"xi[..., {a}]", x, "Pass bounds_error=False.")
                require_within(f"xi[..., {a}]", x, axis, "Pass bounds_error=False.")
            fill = Fill(np.nan)
        if self.method == "pchip":
            values = successive_pchip(self.grid, self.values, xs)
        else:
            values = self._spline(*xs, nu=orders(nu, len(xs)))
        if fill is None or (fill.array is None and nu is None and self.method != "pchip"):
            return values
        return fill.put(outside_of(xs, self.grid), values)


def orders(nu: Any, ndim: int) -> tuple[int, ...] | None:
    if nu is not None and np.shape(nu) != (ndim,):
        raise ValueError(f"nu must list an order for each of {ndim} variable(s), but it is {nu}.")
    return None if nu is None else tuple(nu)


def interpn(
    points: Sequence[Data],
    values: Data,
    xi: Any,
    method: str = "linear",
    bounds_error: bool = True,
    fill_value: Data | None = np.nan,
) -> Array:
    """Fit a `RegularGridInterpolator` and evaluate it, in one call.

    Args:
        points: For each variable, points that strictly increase or decrease.
        values: The table, of shape `(len(points[0]), len(points[1]), ..., *value_shape)`.
        xi: Points of shape `(..., ndim)`, or a tuple of coordinates that broadcast.
        method: `"linear"`, `"nearest"`, `"slinear"`, `"cubic"`, `"quintic"` or `"pchip"`; or
            `"splinef2d"`, the cubic for scalars in two variables, which does not extrapolate. The
            default is `"linear"`.
        bounds_error: Whether a query outside raises, or under `jit` gives NaN. The default is
            `True`.
        fill_value: The value outside, if that is no error. `None` extrapolates. The default is NaN.

    Returns:
        An array with the shape of the queries, and then that of one value.

    Raises:
        ValueError: If an axis is out of order or too short, the shapes do not match, or with
            `bounds_error` a query is outside.

    Example:
        >>> from jaxinterp.scipy.interpolate import interpn
        >>> print(interpn(([0, 1], [0, 2]), [[0, 2], [4, 6]], (0.5, 1.0)))
        3.0

    See Also:
        `RegularGridInterpolator` keeps the fit.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """
    if method == "splinef2d":
        is_a_surface = len(points) == as_numbers("values", values).ndim == 2
        if not is_a_surface or (fill_value is None and not bounds_error):
            raise ValueError('"splinef2d" takes scalars in two variables, and a fill. Use "cubic".')
        method = "cubic"
    return RegularGridInterpolator(points, values, method, bounds_error, fill_value)(xi)
