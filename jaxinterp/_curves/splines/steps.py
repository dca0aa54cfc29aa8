"""Curves that hold each datum until another takes over."""

from typing import Any, Literal, get_args

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._arguments.checks import check_choice, entry, require
from ..._arguments.curve_data import RawSeries, check_series, prepare
from ..._arguments.functions import Function
from ..._arguments.inputs import (
    Data,
    Numbers,
    as_numbers,
    concrete,
    float64_fix,
    may_round,
    needs_reading,
    rounding_error,
    unchanged,
)
from ..._arguments.modes import Extrapolate, check_mode
from ..._forms.piecewise import PiecewisePolynomial, from_terms
from ..._kernels.extrapolation.modes import Mode
from ..._kernels.nans import poison
from ..._xla.arrays import select
from ..._xla.compiled import compiled
from ..._xla.reductions import all_of

Kind = Literal["previous", "next", "nearest"]


def step_spline(
    x: Data,
    y: Data | Function,
    *,
    kind: Kind = "previous",
    where: Data | None = None,
    period: Data | None = None,
    extrapolate: Extrapolate | None = None,
) -> PiecewisePolynomial:
    """The piecewise constant that gives the previous, the next or the nearest datum.

    It returns every datum exactly at its own point, and `"extend"` holds the end data. Halfway
    between two points, `"nearest"` gives the lower one's. The other arguments are as for
    `cubic_spline`.

    Example:
        >>> print(ji.step_spline([0, 1, 2], [5, 7, 9])([0.9, 1.0, 2.0, 3.0]))
        [5. 7. 9. 9.]
    """
    check_choice("kind", kind, get_args(Kind))
    raw = check_series(x, where, {"y": y}, period=period)
    raw = raw._replace(columns=(checked_labels("y", y, raw.columns[0], raw.where),))
    return _steps(raw, kind, check_mode(extrapolate, periodic=period is not None))


def checked_labels(name: str, given: Data | Function, values: Numbers, kept: Numbers) -> Numbers:
    """`values`, after checking that rounding changed no integer that is `kept`."""
    if callable(given):
        return values
    labels = _integers(name, given)
    if labels is None or not may_round(labels.dtype, values.dtype):
        return values
    if not concrete(labels, kept):
        return _poisoned_if_rounded(labels, values, kept)
    if needs_reading(unchanged, labels, values):
        exact = rounding_error(np.asarray(labels), np.nan_to_num(np.asarray(values))) == 0
        if kept is not None:
            exact[~np.asarray(kept)] = True
        require(
            exact,
            lambda *at: (
                f"{values.dtype} cannot hold each datum exactly: {entry(name, labels, *at)} rounds "
                f"to {np.asarray(values)[at]:.0f}. Interpolate their numbers, and look the result "
                f"up in labels: labels, {name} = np.unique({name}, return_inverse=True)."
                + float64_fix(values.dtype)
            ),
        )
    return values


def _integers(name: str, given: Any) -> Numbers | None:
    """The data if they are integers. A gap among them makes them floats, so there it is 0."""
    numbers = as_numbers(name, given)
    if numbers.dtype.kind in "iu":
        return numbers
    if isinstance(numbers, np.ndarray) and np.isnan(numbers).any():
        entries = np.asarray(given, object)
        entries = np.where(np.isnan(numbers), 0, entries)
        if all(isinstance(item, int | np.integer) for item in entries.flat):
            return entries.astype(np.int64)
    return None


@compiled()
def _poisoned_if_rounded(labels: Array, values: Array, kept: Array | None) -> Array:
    exact = unchanged(labels, values)
    return poison(values, all_of(exact if kept is None else select(kept, exact, True)))


@compiled("kind", "mode")
def _steps(raw: RawSeries, kind: Kind, mode: Mode) -> PiecewisePolynomial:
    x, (y,), _ = prepare(raw)
    inner = {"previous": x[1:], "next": x[:-1], "nearest": x[:-1] / 2 + x[1:] / 2}[kind]
    mesh = jnp.concatenate([x[:1], inner, x[-1:]])
    return from_terms(mesh, [y], mode, steps="previous" if kind == "previous" else "next")
