"""What SciPy's interpolators have in common: `axis`, coordinates, bounds and fill values."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NoReturn, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array
from numpy.lib.array_utils import normalize_axis_index

from ..._arguments.breakpoints import increasing
from ..._arguments.host import (
    Numbers,
    computing_now,
    concrete,
    entry,
    needs_reading,
    on_host,
    require,
    split,
    stored,
)
from ..._arguments.inputs import Data, as_numbers
from ..._arguments.modes import check_mode
from ..._xla.arrays import select

Tree = TypeVar("Tree")
Extrapolation = bool | str | None


class Interpolator(eqx.Module):
    """An immutable pytree. It is compared by identity, so that `jax.jit(f)` can hash it."""

    __eq__: ClassVar[Any] = object.__eq__
    __hash__: ClassVar[Any] = object.__hash__


def unsupported(what: str, advice: str) -> NoReturn:
    raise NotImplementedError(f"jaxinterp does not support {what}. {advice}")


def refused(what: str, advice: str) -> Callable[..., NoReturn]:
    """A method that SciPy has, and that only says what to use instead."""

    def method(*args: Any, **kwargs: Any) -> NoReturn:
        unsupported(what, advice)

    method.__doc__ = f"Not supported. {advice}"
    return method


def library_of(*arrays: Numbers) -> Any:
    """NumPy for data on the host, which then stay concrete under `jit`; otherwise `jax.numpy`."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def readable(tree: Tree, advice: str) -> Tree:
    """The same pytree of NumPy arrays. Under `jax.grad` alone, its values are still known."""
    return jax.tree.map(lambda a: on_host(a if concrete(a) else lax.stop_gradient(a), advice), tree)


def data_first(name: str, y: Data, axis: int) -> tuple[Numbers, int]:
    """The array with its `axis` in front, and that axis counted from zero."""
    values = as_numbers(name, y)
    axis = normalize_axis_index(axis, values.ndim, name)
    return (library_of(values).moveaxis(values, axis, 0) if axis else values), axis


def queries_at(axis: int, values: Array, x: Data) -> Array:
    """A form's result, with the axes of the queries `x` where SciPy has them."""
    if not axis:
        return values
    count = as_numbers("x", x).ndim
    return jnp.moveaxis(values, range(count), range(axis, axis + count))


def mode_of(extrapolate: Extrapolation, default: Any = "extend") -> Any:
    if extrapolate is None:
        return default
    if isinstance(extrapolate, str) and extrapolate != "periodic":
        raise ValueError(
            f'extrapolate must be True, False, None or "periodic", but it is {extrapolate!r}. '
            "For other modes, use .form.with_extrapolation(mode)."
        )
    return "periodic" if isinstance(extrapolate, str) else "extend" if extrapolate else "nan"


def extrapolation_of(mode: Any) -> bool | str:
    return "periodic" if mode == "periodic" else mode == "extend"


def in_mode(form: Any, extrapolate: Extrapolation) -> Any:
    return form if extrapolate is None else form.with_extrapolation(mode_of(extrapolate))


def ascending(name: str, x: Data, *, strictly: bool = True, for_fit: bool = False) -> Numbers:
    """Points that SciPy wants in order. If they are traced and are not, they become NaN.

    The main API's interpolants check that traced points rise or fall, which leaves only the
    direction. Its least-squares fits take any order, so points `for_fit` are all compared.
    """
    points = as_numbers(name, x)
    if points.ndim != 1 or points.dtype.kind == "c" or not points.size:
        raise ValueError(
            f"{name} must be a real 1-D array, but it is {points.dtype} of shape {points.shape}."
        )
    rises = increasing if strictly else never_falls
    if not concrete(points):
        return jnp.where(
            rises(points).all() if for_fit else points[0] <= points[-1], points, jnp.nan
        )
    if needs_reading(rises, points):
        require(
            rises(np.asarray(points)),
            lambda i: (
                f"{name} must {'be strictly increasing' if strictly else 'not decrease'}, but "
                f"{entry(name, points, i)} and {entry(name, points, i + 1)}. Sort the data"
                + (", and average any repeats." if strictly else ".")
            ),
        )
    return points


def never_falls(x: Numbers) -> Numbers:
    return x[1:] >= x[:-1]


def coordinates(xi: Any, ndim: int) -> list[Numbers]:
    """An array for each variable: from a tuple of those, or from points on an array's last axis."""
    xi = xi[0] if isinstance(xi, tuple) and len(xi) == 1 else xi
    if isinstance(xi, tuple):
        xs = [x if type(x) in (int, float) else as_numbers("xi", x) for x in xi]
    else:
        points = as_numbers("xi", xi)
        if points.ndim < 2 and not points.size % ndim:
            points = points.reshape(-1, ndim)
        xs = split(points, -1) if points.ndim else [points]
    if len(xs) != ndim:
        raise ValueError(
            f"The points have {len(xs)} coordinate(s), but the function has {ndim} variable(s). "
            f"Pass an array of shape (..., {ndim}), or a tuple of {ndim} arrays."
        )
    return xs


def require_within(
    name: str,
    x: Numbers,
    grid: Numbers,
    advice: str,
    margin: int = 0,
    error: type[Exception] = ValueError,
) -> None:
    """Raise for a concrete point beyond the ends of a concrete grid. NaN passes."""

    def explain(*at: int) -> str:
        low, high = np.asarray(grid)[[margin, -1 - margin]]
        return f"{entry(name, x, *at)} is out of bounds, which are {low} and {high}. {advice}"

    if concrete(x, grid):
        with computing_now():
            points = as_numbers(name, x).astype(jnp.result_type(grid, float))
            require(~((points < grid[margin]) | (points > grid[-1 - margin])), explain, error)


def outside_of(xs: Sequence[Numbers], grids: Sequence[Numbers]) -> Array:
    points = zip(jnp.broadcast_arrays(*xs), grids)
    return jnp.stack([(x < grid[0]) | (x > grid[-1]) for x, grid in points]).any(axis=0)


class Fill(eqx.Module):
    """A fill value. A known real number is a form's own mode, and so costs nothing."""

    array: Array | None
    mode: Any = eqx.field(static=True)

    def __init__(self, fill_value: Data) -> None:
        value = as_numbers("fill_value", fill_value)
        is_plain = concrete(value) and value.shape == () and value.dtype.kind != "c"
        self.array = None if is_plain else stored(value)
        self.mode = check_mode(float(value)) if is_plain else "nan"

    @property
    def value(self) -> Array | float:
        if self.array is not None:
            return self.array
        return {"nan": np.nan, "zero": 0.0}.get(self.mode, self.mode)

    def check_suits(self, values: Numbers) -> None:
        if np.iscomplexobj(self.value) and not np.iscomplexobj(values):
            raise ValueError("fill_value is complex, but the data are real. Make them complex.")

    def put(self, outside: Array, values: Array) -> Array:
        """`values`, whose leading axes are those of `outside`, with the fill there."""
        self.check_suits(values)
        fill = jnp.broadcast_to(jnp.asarray(self.value, values.dtype), values.shape)
        return select(~outside, values, fill)
