"""Check a mask that is shaped like y, by which each channel keeps its own points."""

from contextlib import nullcontext

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .._xla.arrays import as_columns
from .._xla.reductions import argmax
from .host import Numbers, computing_now, concrete, needs_reading, require


def is_by_channel(where: Numbers | None) -> bool:
    return where is not None and where.ndim > 1


def kept_rows(where: Numbers | None) -> Numbers | None:
    """The points that any channel keeps."""
    if where is None or where.ndim == 1:
        return where
    with computing_now() if concrete(where) else nullcontext():
        return as_columns(where).any(axis=1)


def check_channel_shape(where: Numbers, y: Numbers) -> None:
    if is_by_channel(where) and where.shape != y.shape:
        raise ValueError(
            f"where must be a boolean mask of shape {y.shape[:1]} for all channels, or of y's "
            f"shape {y.shape} for each, but it has shape {where.shape}. To share entries, pass "
            f"np.broadcast_to(where, {y.shape})."
        )


def check_common_ends(where: Numbers | None) -> None:
    """A curve that repeats its domain needs one domain for all channels."""
    if is_by_channel(where) and needs_reading(_keeps_the_ends, where):
        with computing_now():
            good = np.asarray(_keeps_the_ends(jnp.asarray(where)))
        require(
            good,
            lambda *at: (
                "A periodic curve repeats its domain, so each channel must keep the first and the "
                f"last point, but where[:, {', '.join(map(str, at))}] does not. List one cycle "
                "without its repeated end, and pass period= instead."
            ),
        )


def _keeps_the_ends(where: Array) -> Array:
    """A channel with one point is constant, and so has any period."""
    rows = as_columns(where).any(axis=1)
    return (where[argmax(rows)] & where[::-1][argmax(rows[::-1])]) | (where.sum(axis=0) < 2)
