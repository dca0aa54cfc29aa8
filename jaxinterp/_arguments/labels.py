"""Integer data that are returned as they are, and so must survive rounding."""

from typing import Any

import numpy as np
from jaxtyping import Array

from .._kernels.nans import poison
from .._xla.arrays import select
from .._xla.compiled import compiled
from .._xla.reductions import all_of
from .advice import float64_fix
from .functions import Function
from .host import Numbers, concrete, entry, needs_reading, require
from .inputs import Data, as_numbers
from .rounding import may_round, rounding_error, unchanged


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
    if isinstance(given, np.ndarray) and given.dtype.kind == "f":
        return None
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
