"""Checks of options, shapes and values.

Options and shapes always raise. Values raise if they are concrete, and are skipped if they are
traced: the compiled code then finds the same faults and returns NaN. Every check asks whether all
is good, so that NaN cannot pass.
"""

import operator
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from .inputs import Data, Numbers, as_grid, concrete

MASK_FIX = "Leave missing points out with where=, for example where=np.isfinite(y)."
DROP_FIX = "Drop or replace the missing entries."


def check_count(name: str, value: Any, *, at_least: int = 0) -> int:
    """`value` as a Python int."""
    try:
        count = operator.index(value)
    except TypeError:
        hint = "" if concrete(value) else " It sets shapes, so it must be static under jax.jit."
        raise ValueError(f"{name} must be an integer, but it is {value!r}.{hint}") from None
    if count < at_least:
        raise ValueError(f"{name} must be at least {at_least}, but it is {count}.")
    return count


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
    if concrete(good) and not (good := np.asarray(good)).all():
        raise ValueError(explain(*map(int, np.unravel_index(good.argmin(), good.shape))))


def entry(name: str, array: Numbers, *index: int) -> str:
    """One entry, for a message: "x[2] = 1.5"."""
    place = f"[{', '.join(map(str, index))}]" if index else ""
    return f"{name}{place} = {np.asarray(array)[index]!s}"


def check_finite(name: str, array: Numbers, fix: str = DROP_FIX, kept: Numbers = None) -> None:
    """Every entry is finite, in the rows that are `kept`."""
    if not concrete(array, kept):
        return
    good = np.isfinite(np.asarray(array))
    if kept is not None:
        good[~np.asarray(kept)] = True
    require(good, lambda *at: f"{name} must be finite, but {entry(name, array, *at)}. {fix}")


def check_non_negative(name: str, array: Numbers, note: str) -> None:
    if concrete(array):
        values = np.asarray(array)
        require(
            (values >= 0) & (values < np.inf),
            lambda *at: (
                f"{name} must be finite and not negative, but {entry(name, values, *at)}. {note}"
            ),
        )


def check_ordered(name: str, x: Numbers, kept: Numbers = None) -> None:
    """The points that are `kept` strictly increase or strictly decrease."""
    if not concrete(x, kept):
        return
    points = np.asarray(x) if kept is None else np.asarray(x)[np.asarray(kept)]
    rising, falling = points[1:] > points[:-1], points[1:] < points[:-1]
    if rising.all():
        return

    def explain(j: int) -> str:
        index = np.arange(len(x)) if kept is None else np.flatnonzero(kept)
        pair = f"{entry(name, x, index[j + 1])} follows {entry(name, x, index[j])}"
        fix = f"Sort the data: order = np.argsort({name}); pass {name}[order] and y[order]."
        if points[j] == points[j + 1]:
            fix = "Drop or average repeated points, or use smoothing_spline, which takes them."
            if points.dtype == np.float32:
                fix += " If they differed before rounding to float32, enable x64."
        return f"{name} must strictly increase or strictly decrease, but {pair}. {fix}"

    require(falling if falling.sum() > rising.sum() else rising, explain)


def increasing(mesh: Numbers) -> Numbers:
    return mesh[1:] > mesh[:-1]


def check_mesh(
    breakpoints: Data, dtype: np.dtype, ordered: Callable[[Numbers], Numbers] = increasing
) -> Numbers:
    """Finite breakpoints, with each piece `ordered`."""
    name = "breakpoints"
    mesh = as_grid(name, breakpoints, dtype, at_least=2)
    check_finite(name, mesh)
    if concrete(mesh):
        require(
            ordered(np.asarray(mesh)),
            lambda j: (
                f"{name} must strictly increase, but {entry(name, mesh, j + 1)} follows "
                f"{entry(name, mesh, j)}. Sort them and drop repeats."
            ),
        )
    return mesh
