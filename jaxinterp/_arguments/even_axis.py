"""An axis that is known to be even, and when a spline can keep it in place of its points."""

from collections.abc import Callable, Iterator
from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from .._kernels.even.grid import EvenGrid, Layout
from .._kernels.even.lookup import is_resolved, longest_axis
from .._kernels.even.points import step_of
from .._kernels.tolerances import PART_OF_A_STEP, doubt_on_even_axis
from .._xla.arrays import with_derivative_of
from .._xla.compiled import as_working_arrays, compiled
from .advice import float64_fix
from .checks import check_count, check_finite, check_scalar, check_single
from .host import Numbers, computing_now, concrete
from .inputs import Data, as_numbers, as_real, precision


def _on_the_points(name: str) -> Callable[..., Array]:
    return lambda axis, *other: getattr(axis.__jax_array__(), name)(*other)


def _is_numeric(other: Any) -> bool:
    return isinstance(other, int | float | complex | np.number | np.ndarray | jax.Array)


@final
class EvenAxis(EvenGrid):
    """The points of `linspace(start, stop, n)`, in a form that is known to be evenly spaced.

    Pass it in place of x, an axis, breakpoints or knots. A spline then finds the interval of each
    query by arithmetic, which is faster than a search.

    `np.asarray` and `jnp.asarray` give the points. Arithmetic and ordering comparisons give plain
    arrays, but `==` compares two axes as objects. The axis that a spline stores always increases,
    and its `len` and `asarray` give the breakpoints or knots.

    Args:
        start: The first point, a scalar. It may be traced, and gradients reach it.
        stop: The last point, a scalar above or below `start`. It may be traced too.
        n: The number of points, which must be a concrete integer.

    Raises:
        ValueError: If `n` is below 1, or if the ends are not finite real scalars that differ.
            Traced values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> axis = ji.EvenAxis(0, 2, 5)
        >>> print(jnp.asarray(axis), axis.step, ji.linear_spline(axis, lambda x: x**2)(1.25))
        [0.  0.5 1.  1.5 2. ] 0.5 1.625

    See Also:
        `cubic_spline`, `grid_spline`, `interp` and `resampler` all take one.
    """

    start: Float[Array, ""]
    stop: Float[Array, ""]
    n: int = eqx.field(static=True)
    _layout: Layout = eqx.field(static=True, repr=False)

    def __init__(self, start: Data, stop: Data, n: int) -> None:
        if isinstance(n, float):
            raise ValueError(
                f"n, the number of points, must be an integer, but it is {n}. The arguments are "
                "those of linspace: for a step h, n is round((stop - start) / h) + 1."
            )
        self.n = n = check_count("n, the number of points,", n, at_least=1, at_most=2**30)
        self._layout = Layout(0, n)
        given = [_check_end("start", start), _check_end("stop", stop)]
        dtype = precision(start, stop)
        _check_length("This axis", n, dtype)
        ends = [as_real(name, end, dtype) for name, end in zip(("start", "stop"), given)]
        if concrete(*given) and n > 1:
            _check_spacing("This axis", given[0], given[1], n, dtype)
        # Python numbers and integers go on adapting to the precision of the data.
        adapts = not any(map(_has_precision, (start, stop)))
        self.start, self.stop = (_as_leaf(end, adapts) for end in ends)

    @property
    def step(self) -> Float[Array, ""]:
        """The signed distance from each point to the next, or NaN if there is one point."""
        return _step(self)

    @property
    def weak_type(self) -> bool:
        """Whether it adapts to the precision of the data, as Python numbers do."""
        return all(getattr(end, "weak_type", type(end) is float) for end in (self.start, self.stop))

    def __jax_array__(self) -> Float[Array, " n"]:
        return as_numbers("The axis", self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.__jax_array__(), dtype)

    __add__, __radd__ = _on_the_points("__add__"), _on_the_points("__radd__")
    __sub__, __rsub__ = _on_the_points("__sub__"), _on_the_points("__rsub__")
    __mul__, __rmul__ = _on_the_points("__mul__"), _on_the_points("__rmul__")
    __truediv__, __rtruediv__ = _on_the_points("__truediv__"), _on_the_points("__rtruediv__")
    __pow__, __rpow__ = _on_the_points("__pow__"), _on_the_points("__rpow__")
    __mod__, __rmod__ = _on_the_points("__mod__"), _on_the_points("__rmod__")
    __floordiv__, __rfloordiv__ = _on_the_points("__floordiv__"), _on_the_points("__rfloordiv__")
    __matmul__, __rmatmul__ = _on_the_points("__matmul__"), _on_the_points("__rmatmul__")
    __neg__, __pos__ = _on_the_points("__neg__"), _on_the_points("__pos__")
    __abs__ = _on_the_points("__abs__")
    __lt__, __le__ = _on_the_points("__lt__"), _on_the_points("__le__")
    __gt__, __ge__ = _on_the_points("__gt__"), _on_the_points("__ge__")

    def __eq__(self, other: Any) -> Any:
        """Elementwise with numbers and arrays. With anything else it compares as a module."""
        return self.__jax_array__() == other if _is_numeric(other) else super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        return self.__jax_array__() != other if _is_numeric(other) else not self == other

    __hash__ = EvenGrid.__hash__

    def __iter__(self) -> Iterator[Array]:
        return iter(self.__jax_array__())

    def __getitem__(self, key: Any) -> Array:
        entry = key[1] if isinstance(key, tuple) and key[:1] == (...,) and len(key) == 2 else key
        one_entry = type(entry) is int and (entry is not key or self.ndim == 1)
        if one_entry and -len(self) <= entry < len(self):
            mark = self._mark(entry % len(self))
            if mark in (0, self._last_mark):
                return self.stop if mark else self.start
        return self.__jax_array__()[key]


def _check_end(name: str, value: Data) -> Numbers:
    end = check_scalar(name, as_numbers(name, value))
    check_finite(name, end, "An axis needs two finite ends.")
    return end


def _has_precision(value: Any) -> bool:
    floating = jnp.issubdtype(getattr(value, "dtype", int), jnp.floating)
    return floating and not getattr(value, "weak_type", False)


def _as_leaf(end: Numbers, adapts: bool) -> Array:
    if not concrete(end):
        return lax.full_like(1.0, end) if adapts else end
    with computing_now():
        return jnp.asarray(float(end) if adapts else end)


def _check_length(name: str, n: int, dtype: np.dtype) -> None:
    if n - 1 > 2 ** (np.finfo(dtype).nmant + 1):
        raise ValueError(
            f"{name} has {n:,} points, and {dtype} cannot tell more than {2**24 + 1:,} even ones "
            "apart. Use fewer points, or split the data." + float64_fix(dtype)
        )


def _check_spacing(name: str, start: Numbers, stop: Numbers, n: int, dtype: np.dtype) -> None:
    """The ends differ, and so much that `dtype` can hold the points between them."""
    given = np.array([start, stop], float)
    if given[0] == given[1]:
        raise ValueError(
            f"{name} has {n} points, but its start and stop are both {given[0]}. The arguments are "
            "those of linspace: EvenAxis(start, stop, n)."
        )
    low, high = np.sort(given).astype(dtype)
    step, offset = np.ptp(given) / (n - 1), np.abs(given).min()
    with np.errstate(over="ignore", invalid="ignore"):
        good = n > longest_axis(dtype) or is_resolved(low, high, n)
    if (
        good
        and offset * np.finfo(dtype).eps > PART_OF_A_STEP * step
        and offset > 16 * np.ptp(given)
    ):
        exact = np.linspace(given[0], given[1], n)
        good = np.abs(exact.astype(dtype) - exact).max() <= PART_OF_A_STEP * step
    if not good:
        raise ValueError(
            f"{name} runs from {given[0]} to {given[1]} in steps of {step:.3g}, and {dtype} cannot "
            "hold its points. Subtract one origin from its ends and from the queries, as in "
            "EvenAxis(0, stop - start, n); or use fewer points, or other units."
            + float64_fix(dtype)
        )


@compiled()
def _step(axis: EvenAxis) -> Array:
    if axis.n == 1:
        return jnp.full_like(axis.start, jnp.nan)
    smooth = (axis.stop - axis.start) / (axis.n - 1)
    return with_derivative_of(smooth, step_of(lax.stop_gradient(axis)))


def kept_axis(name: str, x: Any, dtype: np.dtype, period: Numbers = None) -> EvenAxis | None:
    """`x` in this precision, if it is an even axis that a spline can keep.

    With a period, the seam must be known to be one step.
    """
    if not (isinstance(x, EvenAxis) and x._is_plain):
        return None
    axis = kept_knots(name, x, dtype)
    return axis if axis is None or period is None or _closes_evenly(axis, period) else None


def kept_knots(name: str, x: Any, dtype: np.dtype) -> EvenAxis | None:
    """As `kept_axis`, but it may be the breakpoints or knots of another spline."""
    if not isinstance(x, EvenAxis):
        return None
    x = as_working_arrays(x)
    check_single(x.shape[:-1], "axes", "cubic_spline(p, y)")
    _check_length(name, x.n, dtype)
    if not 2 <= x.n < longest_axis(dtype):
        return None
    if concrete(x):
        _check_spacing(name, _check_end("start", x.start), _check_end("stop", x.stop), x.n, dtype)
    return x._with(start=as_real(name, x.start, dtype), stop=as_real(name, x.stop, dtype))


def kept_if_rising(name: str, x: Any, dtype: np.dtype, *, plain: bool = True) -> EvenAxis | None:
    """For breakpoints and knots. One that falls is left for the checks of arrays to refuse."""
    axis = kept_axis(name, x, dtype) if plain else kept_knots(name, x, dtype)
    if axis is not None and concrete(axis) and np.asarray(axis.start) > np.asarray(axis.stop):
        return None
    return axis


def _closes_evenly(axis: EvenAxis, period: Numbers) -> bool:
    if not concrete(axis, period):
        return False
    low, high = np.sort([np.asarray(axis.start), np.asarray(axis.stop)])
    end, n = low + np.asarray(period), axis.n
    doubt = doubt_on_even_axis(low, end, float(np.finfo(low.dtype).eps))
    last = float(end) - (float(end) - float(low)) / n
    if not (abs(last - float(high)) <= doubt / 2 and is_resolved(low, end, n + 1)):
        return False
    if doubt <= PART_OF_A_STEP * (end - low) / n:
        return True
    # Queries at its points would be too far from those of the closed axis to be snapped to them.
    listed = axis._with(start=low, stop=high)
    return np.array_equal(listed, np.asarray(closed_axis(listed, np.asarray(period)))[:-1])


def closed_axis(axis: EvenGrid, period: Numbers) -> EvenGrid:
    """A rising axis, with its first point again one period on."""
    return axis._with(stop=axis.start + period, n=axis.n + 1, _layout=Layout(0, axis.n + 1))


def even_breakpoints(
    low: float, high: float, n: int, dtype: np.dtype
) -> EvenAxis | Float[Array, " n"]:
    """For a static domain, with no checks. It is an array where the precision is too coarse."""
    with np.errstate(over="ignore", invalid="ignore"):
        start, stop = np.array([low, high]).astype(dtype)
        if n < longest_axis(dtype) and is_resolved(start, stop, n):
            return EvenAxis(0, 1, n)._with(start=jnp.asarray(start), stop=jnp.asarray(stop))
    return jnp.linspace(low, high, n, dtype=dtype)
