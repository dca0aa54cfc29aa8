"""Checks of options, shapes and values.

Options and shapes always raise. Values raise if they are concrete, and are skipped if they are
traced: the compiled code then finds the same faults and returns NaN. Every check asks whether all
is good, so that NaN cannot pass.
"""

import operator
from collections.abc import Callable, Collection
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._xla.arrays import select
from .inputs import Data, Numbers, as_grid, as_numbers, concrete, mask_depth, needs_reading

DROP_FIX = "Drop or replace the missing entries."
# Programs grow with these, and beyond them take minutes to compile and keep no digit.
HIGHEST_SPLINE_DEGREE, HIGHEST_ORDER, HIGHEST_TAYLOR_ORDER = 64, 64, 1000


def check_count(name: str, value: Any, *, at_least: int = 0, at_most: int | None = None) -> int:
    """`value` as a Python int."""
    try:
        count = operator.index(value)
    except TypeError:
        hint = "" if concrete(value) else " It sets shapes, so it must be static under jax.jit."
        raise ValueError(f"{name} must be an integer, but it is {value!r}.{hint}") from None
    if count < at_least:
        raise ValueError(f"{name} must be at least {at_least}, but it is {count}.")
    if at_most is not None and count > at_most:
        raise ValueError(f"{name} is {count}, beyond the limit of {at_most}. Lower it.")
    return count


def check_spline_degree(degree: Any, at_least: int = 0) -> int:
    return check_count("degree", degree, at_least=at_least, at_most=HIGHEST_SPLINE_DEGREE)


def check_positive(name: str, value: Any) -> float:
    """`value` as a Python float."""
    if not (concrete(value) and np.ndim(value) == 0 and np.isrealobj(value) and 0 < value < np.inf):
        raise ValueError(f"{name} must be a positive number, but it is {value!r}.")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not (isinstance(value, str | int | np.integer) and value in choices):
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, but it is {value!r}.")


def check_rows(name: str, values: Numbers, grid_name: str, grid: Numbers) -> None:
    """`values` has one row for each row of `grid`."""
    n = len(grid)
    if values.shape[:1] == (n,):
        return
    fix = f"Give one entry of {name} for each of {grid_name}."
    if n in values.shape:
        axis = values.shape.index(n)
        fix = f"Put the data on the first axis: np.moveaxis({name}, {axis}, 0)."
    raise ValueError(
        f"{grid_name} has shape {grid.shape}, so {name} must have shape ({n}, ...), "
        f"but it has shape {values.shape}. {fix}"
    )


def check_scalar(name: str, value: Numbers) -> None:
    if value.ndim:
        raise ValueError(
            f"{name} must be a scalar, but it has shape {value.shape}. For several, use jax.vmap."
        )


def check_mask(where: Data, shape: tuple[int, ...], name: str) -> Numbers:
    """A boolean for each point at which the array `name` has a value."""
    mask = as_numbers("where", where)
    if mask.dtype != bool or mask.shape != shape:
        raise ValueError(
            f"where must be a boolean mask of shape {shape}, an entry for each point, but it is "
            f"{mask.dtype} of shape {mask.shape}. For vector values, try "
            f"where=np.isfinite({name}).all(axis=-1)."
        )
    return mask


def check_single(stack_shape: tuple[int, ...], things: str, call: str) -> None:
    """Refuse the stack of `things` that `jax.vmap` returns, showing how to `call` each `p`."""
    if stack_shape:
        raise ValueError(
            f"This is a stack of {things} of shape {stack_shape}, as jax.vmap returns. Map over "
            f"it, as in jax.vmap(lambda p: {call})(stack), or pick one with "
            "jax.tree.map(lambda leaf: leaf[0], stack)."
        )


def require(good: Numbers, explain: Callable[..., str]) -> None:
    """Raise `explain(*index)` for the first false entry of `good`, if it is concrete."""
    if needs_reading(jnp.asarray, good) and not (good := np.asarray(good)).all():
        raise ValueError(explain(*map(int, np.unravel_index(good.argmin(), good.shape))))


def entry(name: str, array: Numbers, *index: int) -> str:
    """One entry, for a message: "x[2] = 1.5"."""
    place = f"[{', '.join(map(str, index))}]" if index else ""
    return f"{name}{place} = {np.asarray(array)[index]!s}"


def check_finite(
    name: str, array: Numbers, fix: str | Callable[[], str] = DROP_FIX, kept: Numbers = None
) -> None:
    """Every entry is finite, in the rows that are `kept`."""
    if not needs_reading(_finite, array, kept):
        return
    good = np.isfinite(np.asarray(array))
    if kept is not None:
        good[~np.asarray(kept)] = True
    advice = fix if callable(fix) else lambda: fix
    require(good, lambda *at: f"{name} must be finite, but {entry(name, array, *at)}. {advice()}")


def as_array_code(name: str, given: Any) -> str:
    """For a message, code that makes an array of the argument and keeps any masks within it."""
    if (depth := mask_depth(given)) <= 1:
        return f"np.ma.stack({name})" if depth else name
    inner = as_array_code("row", max(given, key=mask_depth))
    return f"np.ma.stack([{inner} for row in {name}])"


def finite_code(name: str, given: Any, axes: tuple[int, ...]) -> str:
    """For a message, code that finds where the argument is finite along all of these `axes`."""
    masked = isinstance(given, np.ma.MaskedArray) or mask_depth(given) > 0
    if callable(given):
        name = f"jax.vmap({name})(np.asarray(x, float))"
    elif masked:
        name = as_array_code(name, given)
    elif concrete(*jax.tree.leaves(given)) and np.asarray(given).dtype == object:
        name = f"{name}.astype(float)" if hasattr(given, "astype") else f"np.array({name}, float)"
    if not axes:
        return f"np.isfinite({name})"
    filled = ".filled(False)" * masked
    return f"np.isfinite({name}){filled}.all(axis={axes[0] if len(axes) == 1 else axes})"


def leaving_out(keyword: str, name: str, given: Any, ndim: int, *, besides: bool) -> str:
    """How to leave out the rows in which `given` is not finite, `besides` those left out so far."""
    mask = finite_code(name, given, tuple(range(1, ndim)))
    if besides:
        mask = f"{keyword} {'&' if keyword == 'where' else '*'} {mask}"
    return f"Leave the missing points out with {keyword}={mask}."


def _finite(array: Numbers, kept: Numbers) -> Numbers:
    return jnp.isfinite(array if kept is None else select(kept, array, 0))


def _non_negative(array: Numbers) -> Numbers:
    return (array >= 0) & (array < np.inf)


def _monotone(x: Numbers, kept: Numbers) -> Numbers:
    def rises(x: Numbers) -> Numbers:
        if kept is None:
            return increasing(x).all()
        return ((x[1:] > lax.cummax(jnp.where(kept, x, -jnp.inf))[:-1]) | ~kept[1:]).all()

    return rises(x) | rises(-x)


def check_non_negative(name: str, array: Numbers, note: str) -> None:
    if needs_reading(_non_negative, array):
        values = np.asarray(array)
        require(
            _non_negative(values),
            lambda *at: (
                f"{name} must be finite and not negative, but {entry(name, values, *at)}. {note}"
            ),
        )


def check_ordered(
    name: str,
    x: Numbers,
    kept: Numbers = None,
    *,
    period: Numbers = None,
    carried: dict[str, Any] | None = None,
    axis: int = 0,
) -> None:
    """The points that are `kept` strictly increase or strictly decrease.

    `carried` has the arguments, by name and as given, that follow the points along their `axis`.
    """
    if not needs_reading(_monotone, x, kept):
        return
    points = np.asarray(x) if kept is None else np.asarray(x)[np.asarray(kept)]
    rising, falling = points[1:] > points[:-1], points[1:] < points[:-1]
    if rising.all():
        return

    def explain(j: int) -> str:
        index = np.arange(len(x)) if kept is None else np.flatnonzero(kept)
        pair = f"{entry(name, x, index[j + 1])} follows {entry(name, x, index[j])}"
        fix = _ordering_fix(name, points, period, carried or {}, axis, masked=kept is not None)
        if points[j] == points[j + 1]:
            fix = "Drop or average repeated points, or use smoothing_spline, which takes them."
            if points.dtype == np.float32:
                fix += " If they differed before rounding to float32, enable x64."
        return f"{name} must strictly increase or strictly decrease, but {pair}. {fix}"

    require(falling if falling.sum() > rising.sum() else rising, explain)


def _ordering_fix(
    name: str, points: np.ndarray, period: Numbers, carried: dict, axis: int, *, masked: bool
) -> str:
    def assigned(code: str) -> str:
        """An entry of a tuple cannot be assigned to."""
        whole, is_entry, _ = name.partition("[")
        return f"{whole} = list({whole}); " * bool(is_entry) + f"{name} = {code}"

    if period is not None and concrete(period):
        own = "period" if "[" not in name else str(np.asarray(period))
        unwrapped = np.unwrap(points.astype(float), period=float(period))
        steps = np.diff(unwrapped)
        if not masked and np.ptp(unwrapped) < period and ((steps > 0).all() or (steps < 0).all()):
            return (
                f"They cross the seam. Unwrap them: {assigned(f'np.unwrap({name}, period={own})')}."
            )
    taken = [
        f"{other} = np.take({as_array_code(other, given)}, order, axis={axis})"
        for other, given in carried.items()
        if given is not None and not callable(given)
    ]
    steps_to_sort = [f"order = np.argsort({name})", assigned(f"np.take({name}, order)"), *taken]
    return f"Sort the data: {'; '.join(steps_to_sort)}."


def increasing(mesh: Numbers) -> Numbers:
    return mesh[1:] > mesh[:-1]


def check_mesh(
    breakpoints: Data, dtype: np.dtype, ordered: Callable[[Numbers], Numbers] = increasing
) -> Numbers:
    """Finite breakpoints, with each piece `ordered`."""
    name = "breakpoints"
    mesh = as_grid(name, breakpoints, dtype, at_least=2)
    check_finite(name, mesh)
    if needs_reading(ordered, mesh):
        require(
            ordered(np.asarray(mesh)),
            lambda j: (
                f"{name} must strictly increase, but {entry(name, mesh, j + 1)} follows "
                f"{entry(name, mesh, j)}. Sort them and drop repeats."
            ),
        )
    return mesh
