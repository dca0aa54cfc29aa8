"""Checks of what functions of several variables take: options by axis, boxes, tables and points."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np

from .._kernels.even.grid import EvenGrid
from .checks import check_count
from .host import Numbers, split
from .inputs import Data, as_numbers, as_real, as_values
from .nodes import check_domain
from .rounding import check_displacement

T = TypeVar("T")
# One value for all axes, or one for each.
ByAxis: TypeAlias = T | Sequence[T]

# A query sums Π (degree + 1) terms, and a table's entries are numbered in int32.
MOST_VARIABLES, MOST_TERMS, MOST_NODES = 16, 1 << 16, 2**31 - 1


def is_by_axis(option: Any) -> bool:
    return isinstance(option, list | tuple) or getattr(option, "ndim", 0) > 0


def by_axis(name: str, option: Any, d: int) -> list[Any]:
    """One value of the option for each axis."""
    if not is_by_axis(option):
        return [option] * d
    if len(option) != d:
        message = (
            f"{name} must be one value, or one for each of the {d} axes, but it has {len(option)}."
        )
        if name in ("extrapolate", "bc_type", "breakpoints"):
            message += f" One that is a sequence itself goes inside: {name}=({option!r},) * {d}."
        raise ValueError(message)
    return entries_of(option)


def check_orders(nu: ByAxis[int] | None, d: int) -> tuple[int, ...]:
    return tuple(check_count("nu", order) for order in by_axis("nu", 0 if nu is None else nu, d))


def check_arrays(name: str, arrays: Any) -> list[Data]:
    """A sequence with a 1-D array for each axis."""
    each = [] if isinstance(arrays, EvenGrid) else entries_of(arrays)
    if not each or any(_rank(f"{name}[{a}]", x) != 1 for a, x in enumerate(each)):
        raise ValueError(
            f"{name} must be a sequence of 1-D arrays, one for each variable, as in (x, y), or "
            "(x,) for one. Pass the axes themselves, not their meshgrid; for a batch, use jax.vmap."
        )
    if len(each) > MOST_VARIABLES:
        raise ValueError(
            f"{name} lists {len(each)} variables, beyond the limit of {MOST_VARIABLES}. For "
            "scattered points, a row each, use rbf or fit_tensor_spline."
        )
    return each


def _rank(name: str, x: Any) -> int:
    return x.ndim if isinstance(x, EvenGrid) else as_numbers(name, x).ndim


def entries_of(items: Any) -> list[Any]:
    """The entries of a sequence or an array. What is concrete stays so."""
    if isinstance(items, jax.Array) and items.ndim:
        return split(items, 0)
    return list(items) if np.iterable(items) else []


def check_size(degrees: Sequence[int], shape: Sequence[int]) -> None:
    """A spline with these degrees and this many coefficients is within the limits."""
    if (terms := math.prod(degree + 1 for degree in degrees)) > MOST_TERMS:
        raise ValueError(
            f"With degrees {tuple(degrees)} each query would sum {terms:,} terms, beyond the limit "
            f"of {MOST_TERMS:,}. Lower the degree on some axes, or use rbf."
        )
    check_count("The number of coefficients", math.prod(shape), at_most=MOST_NODES)


def check_box(domain: Any, dtype: np.dtype) -> Numbers:
    """A pair `(low, high)` for each axis, as an array."""
    pairs = entries_of(domain)
    if not pairs or any(as_numbers("domain", pair).shape != (2,) for pair in pairs):
        raise ValueError(
            "domain must be a pair (low, high) for each variable, as in [(0, 1), (-5, 5)], but it "
            f"is {domain!r}. For a table on axes of your own, use grid_spline."
        )
    box = as_numbers("domain", domain)
    check_count("The number of variables", len(box), at_most=MOST_VARIABLES)
    for pair in pairs:
        check_domain(pair, dtype)
    return as_real("domain", box, dtype)


def check_table(values: Data, sizes: tuple[int, ...], dtype: np.dtype) -> Numbers:
    table = as_values("values", values, dtype)
    if (found := table.shape[: len(sizes)]) != sizes:
        fix = 'Lay it out as np.meshgrid(*axes, indexing="ij") does.'
        if found == sizes[::-1] or found == (*sizes[1::-1], *sizes[2:]):
            fix = 'It looks transposed: swap its axes, or make it with meshgrid(indexing="ij").'
        raise ValueError(
            f"The axes have lengths {sizes}, so the shape of values must start with those, but it "
            f"is {table.shape}. {fix}"
        )
    return table


def check_sites(points: Data, values: Data, dtype: np.dtype) -> tuple[Numbers, Numbers]:
    """Scattered points, a row each, and the values at them."""
    given = as_numbers("points", points)
    try:
        values = as_values("values", values, dtype)
    except ValueError as error:
        if not callable(values):  # Only asked now, since a flax parameter is callable too.
            raise
        raise ValueError(
            "values must be numbers, not a function. Pass f(*np.transpose(points))."
        ) from error
    if given.ndim != 2 or not given.size:
        fix = "Pass np.stack([x, y], axis=-1), or x[:, None] for one variable."
        if given.ndim > 2:
            fix = "Flatten it and the values alike, as in np.c_[x.ravel(), y.ravel()]."
        raise ValueError(
            f"points must have shape (m, d), a row for each of m points, but it has {given.shape}. "
            + fix
        )
    if values.shape[:1] != given.shape[:1]:
        fix = "Give one row of values for each point."
        if values.shape[:1] == given.shape[1:]:
            fix = "The points look transposed: pass np.transpose(points), of shape (m, d)."
        raise ValueError(f"points has shape {given.shape}, but values has {values.shape}. {fix}")
    sites = as_real("points", given, dtype)
    check_displacement("points", given, sites)
    return sites, values
