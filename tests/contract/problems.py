"""Curves and functions of several variables in one shape, for the tests that both must pass."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax
import numpy as np

from ..helpers import noise, uneven
from .fields import AXES, FIELDS, POINTS, TABLE
from .methods import METHODS


class Problem:
    """`fit(grid, values)(queries)`, with data for it."""

    def __init__(self, fit: Callable, linear: bool, grid: Any, values: Any, queries: Any):
        self.fit, self.linear = fit, linear
        self.args = self.grid, self.values, self.queries = grid, values, queries

    def __call__(self, grid, values, queries):
        return self.fit(grid, values)(queries)

    def loss(self, grid, values, queries):
        return (self(grid, values, queries) ** 2).sum()

    @cached_property
    def gradients(self):
        """Of the loss in each argument, on one device and under the tests' own settings."""
        return jax.device_get(jax.jit(jax.grad(self.loss, (0, 1, 2)))(*self.args))


X = uneven(9, 1.0, 3.0)
Y, XQ = np.sin(2 * X) + 0.1 * noise(9), np.linspace(1.02, 2.97, 8)

PROBLEMS = {name: Problem(m.cheaper or m.fit, m.linear, X, Y, XQ) for name, m in METHODS.items()}
PROBLEMS |= {
    f"field_{name}": Problem(
        f.fit, f.linear, AXES, TABLE, np.r_[POINTS, POINTS[:1] + 0.1 * np.array([1, -1])]
    )
    for name, f in FIELDS.items()
}
