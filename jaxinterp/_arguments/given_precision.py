"""The precision in which the user gave positions, which sets their tolerances.

The rule is in `_kernels/tolerances.py`. Compiled code sees only the working precision, so positions
that were given more coarsely are first moved onto the points that they stand for.
"""

from contextlib import nullcontext
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .._kernels.grids import Grid, snapped_as_given, trimmed
from .._xla.compiled import compiled
from .host import Numbers, computing_now, concrete
from .inputs import float_dtype_of


def given_eps(working: np.dtype, *values: Any) -> float:
    """The machine epsilon of the coarsest float among these arguments and the `working` dtype."""
    dtypes = [working, *map(float_dtype_of, values)]
    floats = [own for own in dtypes if own is not None and jnp.issubdtype(own, jnp.inexact)]
    return max(float(jnp.finfo(own).eps) for own in floats)


def is_coarser(eps: float, working: np.dtype) -> bool:
    return eps > float(np.finfo(working).eps)


class Jumps(NamedTuple):
    """Where on its grid a function may jump: at the ends of its domain, and perhaps `inside`."""

    margin: int  # How many points of the grid lie beyond each end of the domain.
    inside: bool


ENDS = Jumps(0, inside=False)


def onto_jumps(x: Numbers, grid: Grid, jumps: Jumps, eps: float) -> Numbers:
    """x, but on a jump where only rounding to `eps` has moved it off. Concrete values stay so."""
    if not is_coarser(eps, x.dtype):
        return x
    with computing_now() if concrete(x, grid) else nullcontext():
        return _onto_jumps(x, grid, jumps, eps)


@compiled("jumps", "eps", pointwise="x")
def _onto_jumps(x: Array, grid: Grid, jumps: Jumps, eps: float) -> Array:
    return snapped_as_given(trimmed(grid, jumps.margin), x, eps, inside=jumps.inside)
