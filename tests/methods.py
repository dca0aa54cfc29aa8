"""Every fitting function. One line here puts a method through the whole contract suite."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import pytest

import jaxinterp as ji


class Method(NamedTuple):
    fit: Callable  # (x, y) -> form
    fewest: int = 2  # points
    interpolates: bool = True


def periodic(fit):
    return lambda x, y: fit(x, jnp.asarray(y).at[-1].set(y[0]), bc_type="periodic")


METHODS = {
    "linear_spline": Method(ji.linear_spline),
    "cubic_spline": Method(ji.cubic_spline),
    "natural": Method(partial(ji.cubic_spline, bc_type="natural")),
    "periodic": Method(periodic(ji.cubic_spline), interpolates=False),
    "hermite_spline": Method(lambda x, y: ji.hermite_spline(x, y, y / x.max())),
    "pchip": Method(ji.pchip),
    "akima": Method(ji.akima),
}

every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
