"""Turn what the user passed into arrays of one precision.

Concrete data stay on the host, so that they can be checked even inside `jax.jit`.
"""

import datetime
import numbers
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, Protocol, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from .._kernels.even.grid import EvenGrid
from .._kernels.even.points import all_points
from .advice import float64_fix, mask_depth, times_fix
from .host import Numbers, computing_now, concrete, needs_reading
from .rounding import check_grid_rounding, may_round, unchanged


class SupportsArray(Protocol):
    """An array of JAX, NumPy, pandas or any library that NumPy can read."""

    def __array__(self) -> np.ndarray: ...


# What users may pass: an array, a number, or nested lists of those.
Data: TypeAlias = SupportsArray | Sequence[Any] | complex

_SINGLE, _DOUBLE = np.dtype("float32"), np.dtype("float64")
# Of float32. XLA takes the subnormal numbers below the smallest for zero.
_SMALLEST, _LARGEST, _EPS = 1.2e-38, 3.4e38, 2.0**-23
_COMPLEX: dict[np.dtype, np.dtype] = {
    _SINGLE: np.dtype("complex64"),
    _DOUBLE: np.dtype("complex128"),
}


def as_numbers(name: str, value: Data) -> Numbers:
    """An array of the same values. Masked and missing entries become NaN, or false in a mask."""
    if isinstance(value, jax.Array):
        return value
    if isinstance(value, EvenGrid):
        with computing_now() if concrete(value) else nullcontext():
            return all_points(value)
    if mask_depth(value):
        value = [as_numbers(name, row) for row in value]  # type: ignore[union-attr]
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        missing = False if value.dtype == bool else np.nan
        value = np.where(np.ma.getmaskarray(value), missing, value.data)
    try:
        array = np.asarray(value)
    except jax.errors.TracerArrayConversionError:
        return jnp.asarray(value)
    except ValueError as error:
        raise ValueError(
            f"{name} has rows of different lengths. Pad them to one length, and mask the padding."
        ) from error
    if jnp.issubdtype(array.dtype, jnp.number) and array.dtype.kind != "m":
        return array
    return array if array.dtype.kind == "b" else _from_objects(name, value, array)


def _from_objects(name: str, value: Any, array: np.ndarray) -> np.ndarray:
    """`array` is what NumPy made of the `value`: objects, times or strings."""
    first = array.flat[0] if array.size else None
    if array.dtype.kind in "mM" or isinstance(first, datetime.date | datetime.timedelta):
        durations = array.dtype.kind == "m" or isinstance(first, datetime.timedelta)
        raise ValueError(times_fix(name, durations))
    if array.dtype.kind == "O" and value is not None and not isinstance(first, str):
        if hasattr(value, "isna"):  # pandas's NA has no truth value, and is no number.
            missing = np.asarray(value.isna())
            is_mask = all(isinstance(item, bool | np.bool_) for item in array[~missing])
            if is_mask and not missing.all():
                return np.where(missing, False, array).astype(bool)
            array = np.where(missing, np.nan, array)
        try:
            return array.astype(float)
        except (TypeError, ValueError):
            pass
    if isinstance(value, str) and value == "auto":
        raise ValueError(f'{name} has no automatic choice, so it cannot be "auto". Pass a value.')
    odd = next((item for item in array.flat if not isinstance(item, numbers.Number)), first)
    raise ValueError(f"{name} must be an array of numbers, but it holds {odd!r}.")


def precision(*values: Any) -> np.dtype:
    """The real dtype to compute in.

    The widest float among the arrays decides. Python numbers, lists of them and integers adapt
    to it, or become JAX's default float if there is nothing else.
    """
    widest = 0
    for value in values:
        if (dtype := float_dtype_of(value)) is not None:
            widest = max(widest, dtype.itemsize // 2 if dtype.kind == "c" else dtype.itemsize)
    return _SINGLE if 0 < widest <= 4 or not jax.enable_x64.value else _DOUBLE


def float_dtype_of(value: Any) -> np.dtype | None:
    """The real or complex dtype of an argument, or None if it adapts to the others."""
    if isinstance(value, list | tuple):
        value = next(iter(jax.tree.leaves(value[:1])), None)
    dtype = getattr(value, "dtype", None)
    if not isinstance(dtype, np.dtype) and hasattr(value, "__array__"):
        dtype = np.asarray(value).dtype
    is_float = dtype is not None and dtype.kind in "fcV"
    return dtype if is_float and not getattr(value, "weak_type", False) else None


def as_values(name: str, value: Data, dtype: np.dtype) -> Numbers:
    """Real or complex numbers, in the precision `dtype`."""
    array = as_numbers(name, value)
    target = _COMPLEX[dtype] if array.dtype.kind == "c" else dtype
    if array.dtype == target and not getattr(array, "weak_type", False):
        return array
    if not concrete(array):
        return array.astype(target)
    wider = array.dtype.kind in "fc" and array.dtype.itemsize > target.itemsize
    if dtype == _SINGLE and wider and needs_reading(_within_float32, array):
        _check_float32_range(name, np.asarray(array), target)
    if isinstance(array, np.ndarray):
        return array.astype(target)
    with computing_now():  # On its own devices, and still concrete under jit.
        return array.astype(target)


def as_real(name: str, value: Data, dtype: np.dtype) -> Numbers:
    """Real numbers, in the precision `dtype`."""
    array = as_values(name, value, dtype)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, but it is {array.dtype}. Pass {name}.real.")
    return array


def as_grid(name: str, value: Data, dtype: np.dtype, *, at_least: int = 1) -> Numbers:
    """A real 1-D array of positions, which rounding to `dtype` must not displace."""
    given = as_numbers(name, value)
    if given.ndim != 1:
        raise ValueError(
            f"{name} must be 1-D, but it has shape {given.shape}. Pass {name}.ravel() for a column "
            "of shape (n, 1); for a batch of grids, map the whole call with jax.vmap."
        )
    if len(given) < at_least:
        raise ValueError(f"{name} needs at least {at_least} point(s), but it has {len(given)}.")
    grid = as_real(name, given, dtype)
    if may_round(given.dtype, dtype) and needs_reading(unchanged, given, grid):
        check_grid_rounding(name, np.asarray(given), np.asarray(grid))
    return grid


def _check_float32_range(name: str, given: np.ndarray, target: np.dtype) -> None:
    """Nothing overflows, and nothing underflows that would count beside the largest value."""
    sizes = np.abs(given[np.isfinite(given)])
    size = sizes.max(initial=0)
    if size > _LARGEST or (0 < size < _SMALLEST and given.ndim):
        problem = f"{name} is of size {size:.3g}"
    elif _SMALLEST <= size < _SMALLEST / _EPS and (lost := _largest_lost(sizes)) > _EPS * size:
        problem = f"{name} is of size {size:.3g}, and holds a value of size {lost:.3g}"
    else:
        return
    raise ValueError(
        f"{problem}, outside the range of {target}. Rescale it." + float64_fix(_SINGLE)
    )


def _largest_lost(sizes: Numbers) -> Numbers:
    return sizes.max(where=sizes < _SMALLEST, initial=0)


def _within_float32(array: jax.Array) -> jax.Array:
    sizes = jnp.where(jnp.isfinite(array), jnp.abs(array), 0)
    size = sizes.max(initial=0)
    return (size < _LARGEST) & (_largest_lost(sizes) <= _EPS * size)
