"""Turn what the user passed into arrays of one precision.

Concrete data stay on the host, so that they can be checked even inside `jax.jit`.
"""

import datetime
import numbers
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from .._xla.compiled import compiled
from .._xla.targets import on_accelerator


class ArrayLike(Protocol):
    """An array of JAX, NumPy, pandas or any library that NumPy can read."""

    def __array__(self) -> np.ndarray: ...


# What users may pass: an array, a number, or nested lists of those.
Data: TypeAlias = ArrayLike | Sequence[Any] | complex
# What they become: a tracer, a JAX array or a NumPy array.
Numbers = Any

_SINGLE, _DOUBLE = np.dtype("float32"), np.dtype("float64")
_COMPLEX: dict[np.dtype, np.dtype] = {
    _SINGLE: np.dtype("complex64"),
    _DOUBLE: np.dtype("complex128"),
}


def concrete(*arrays: Numbers) -> bool:
    """Whether the values can be read now."""
    return not any(isinstance(a, jax.core.Tracer) or _partly_elsewhere(a) for a in arrays)


def needs_reading(test: Callable[..., Any], *arrays: Numbers) -> bool:
    """Whether the host should check these values: they are concrete, and not known to be good.

    On an accelerator the `test` runs where they are, and only one flag comes back.
    """
    if not concrete(*arrays):
        return False
    if not any(map(on_accelerator, arrays)):
        return True
    with jax.core.eval_context():
        return not _passes(test, arrays)


@compiled("test")
def _passes(test: Callable[..., Any], arrays: tuple) -> jax.Array:
    return jnp.all(test(*arrays))


def _partly_elsewhere(array: Numbers) -> bool:
    """Whether only other processes hold some of its entries."""
    return isinstance(array, jax.Array) and not (
        array.is_fully_addressable or array.is_fully_replicated
    )


def on_host(array: Numbers, if_traced: str) -> np.ndarray:
    """The values, for a computation that cannot be traced."""
    if isinstance(array, jax.core.Tracer):
        raise ValueError(if_traced)
    if _partly_elsewhere(array):
        raise ValueError(
            "This is sharded over several processes, and no one of them can read it whole. Gather "
            "it first, with jax.experimental.multihost_utils.process_allgather(..., tiled=True)."
        )
    return np.asarray(array)


def split(array: Numbers, axis: int) -> list[Numbers]:
    """`jnp.unstack`, but what is concrete stays so, and what is on the host stays there."""
    if not isinstance(array, jax.Array):
        return list(np.moveaxis(array, axis, 0))
    if isinstance(array, jax.core.Tracer):
        return list(jnp.unstack(array, axis=axis))
    with jax.core.eval_context():
        return list(jnp.unstack(array, axis=axis))


def as_numbers(name: str, value: Data) -> Numbers:
    """An array of the same values. Masked and missing entries become NaN, or false in a mask."""
    if isinstance(value, jax.Array):
        return value
    if mask_depth(value):
        value = [as_numbers(name, row) for row in value]  # type: ignore[union-attr]
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        value = np.where(
            np.ma.getmaskarray(value), False if value.dtype == bool else np.nan, value.data
        )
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
    if array.dtype.kind == "b":
        return array
    first = array.flat[0] if array.size else None
    if array.dtype.kind in "mM" or isinstance(first, datetime.date | datetime.timedelta):
        durations = array.dtype.kind == "m" or isinstance(first, datetime.timedelta)
        raise ValueError(_times_fix(name, durations))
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
    odd = next((item for item in array.flat if not isinstance(item, numbers.Number)), first)
    raise ValueError(f"{name} must be an array of numbers, but it holds {odd!r}.")


def mask_depth(value: Any) -> int:
    """How deep within lists a masked array lies, which NumPy would unmask; or 0 if none does."""
    if not isinstance(value, list | tuple):
        return 0
    kinds = set(map(type, value))
    nested = any(issubclass(kind, list | tuple) for kind in kinds)
    if nested and (inner := max(map(mask_depth, value))):
        return 1 + inner
    return int(any(issubclass(kind, np.ma.MaskedArray) for kind in kinds))


def _origin_of(name: str) -> str:
    """The first of the data's points, for an argument that is measured from the same origin."""
    if name.startswith(("axes[", "coordinates[", "box[")):
        return f"axes{name[name.index('[') : name.index(']') + 1]}[0]"
    return f"{name}[0]" if name in ("points", "nodes", "y", "values") else "x[0]"


def _times_fix(name: str, durations: bool) -> str:
    if durations:
        return (
            f"{name} holds durations. Turn them into numbers first, in the unit of the data, for "
            f'example np.asarray({name}, "m8[ns]") / np.timedelta64(1, "D") for days.'
        )
    return (
        f"{name} holds dates. Turn them into numbers first, with one origin and unit for the data "
        f'and their queries, for example (np.asarray({name}, "M8[us]") - '
        f'np.datetime64({_origin_of(name)})) / np.timedelta64(1, "D") for days since the '
        "first date of the data."
    )


def precision(*values: Any) -> np.dtype:
    """The real dtype to compute in.

    The widest float among the arrays decides. Python numbers, lists of them and integers adapt
    to it, or become JAX's default float if there is nothing else.
    """
    widest = 0
    for value in values:
        if isinstance(value, list | tuple):
            value = next(iter(jax.tree.leaves(value[:1])), None)
        dtype = getattr(value, "dtype", None)
        if not isinstance(dtype, np.dtype) and hasattr(value, "__array__"):
            dtype = np.asarray(value).dtype
        if dtype is not None and dtype.kind in "fcV" and not getattr(value, "weak_type", False):
            widest = max(widest, dtype.itemsize // 2 if dtype.kind == "c" else dtype.itemsize)
    return _SINGLE if 0 < widest <= 4 or not jax.enable_x64.value else _DOUBLE


def as_values(name: str, value: Data, dtype: np.dtype) -> Numbers:
    """Real or complex numbers, in the precision `dtype`."""
    array = as_numbers(name, value)
    target = _COMPLEX[dtype] if array.dtype.kind == "c" else dtype
    if array.dtype == target and not getattr(array, "weak_type", False):
        return array
    if not concrete(array):
        return array.astype(target)
    narrowed = (
        dtype == _SINGLE and array.dtype.kind in "fc" and array.dtype.itemsize > target.itemsize
    )
    if narrowed and needs_reading(_within_float32, array):
        given = np.asarray(array)
        size = np.abs(given[np.isfinite(given)]).max(initial=0)
        if size > 3.4e38 or (0 < size < 1.2e-38 and array.ndim):
            raise ValueError(
                f"{name} is of size {size:.3g}, outside the range of {target}. Rescale it."
                + float64_fix(dtype)
            )
    if isinstance(array, np.ndarray):
        return array.astype(target)
    with jax.ensure_compile_time_eval():  # On its own devices, and still concrete under jit.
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
        _check_rounding(name, np.asarray(given), np.asarray(grid))
    return grid


def may_round(given: np.dtype, target: np.dtype) -> bool:
    return given != target and given.itemsize >= target.itemsize


def rounding_error(given: np.ndarray, rounded: np.ndarray) -> np.ndarray:
    """How far each finite entry moved. Integers are compared as such, since no float holds all."""
    if given.dtype.kind in "iu" and given.dtype.itemsize == 8:
        back = np.minimum(rounded, np.iinfo(given.dtype).max * (1 - 2.0**-53), dtype=float)
        return np.abs((given - back.astype(given.dtype)).astype(np.int64)).astype(float)
    finite = np.isfinite(given)
    return np.abs(np.where(finite, given, 0).astype(float) - np.where(finite, rounded, 0))


def float64_fix(dtype: np.dtype) -> str:
    """A further sentence of advice, unless the precision is the highest already."""
    enable = 'jax.config.update("jax_enable_x64", True)'
    return f" Or use float64 throughout, after {enable}." * (dtype == _SINGLE)


def origin_fix(name: str, dtype: np.dtype) -> str:
    return (
        "Subtract one origin from the data and from their queries, as in "
        f"np.subtract({name}, {_origin_of(name)})." + float64_fix(dtype)
    )


def _within_float32(array: jax.Array) -> jax.Array:
    size = jnp.where(jnp.isfinite(array), jnp.abs(array), 0).max(initial=0)
    return (size == 0) | ((size > 1.2e-38) & (size < 3.4e38))


def unchanged(given: jax.Array, rounded: jax.Array) -> jax.Array:
    return rounded.astype(given.dtype) == given


def _check_rounding(name: str, given: np.ndarray, rounded: np.ndarray) -> None:
    """Refuse points so far from zero that rounding moves them by 1% of their usual spacing."""
    error = rounding_error(given, rounded)
    worst = int(error.argmax())
    if error[worst] == 0:
        return
    points = (
        given - given.min() if given.dtype.kind in "iu" else given[np.isfinite(given)]
    ).astype(float)
    # The middle half, so that padding does not pass for a wide range.
    low, high = np.partition(points, (cut := len(points) // 4, -1 - cut))[[cut, -1 - cut]]
    if error[worst] < 2e-6 * (high - low):
        return
    gaps = np.diff(np.unique(points))
    if gaps.size and error[worst] > 0.01 * np.median(gaps):
        raise ValueError(
            f"{rounded.dtype} cannot hold these points: {name}[{worst}] = {given[worst].item()!r} "
            f"rounds to {float(rounded[worst])!r}, and they are about {np.median(gaps):.3g} apart. "
            + origin_fix(name, rounded.dtype)
        )
