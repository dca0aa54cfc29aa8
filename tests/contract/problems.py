"""Curves and functions of several variables in one shape, so that each test is written once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np

from ..helpers import noise, one_by_one, uneven
from .fields import AUTOMATIC, AXES, FIELDS, POINTS, TABLE
from .methods import METHODS, Method

X = uneven(9, 1.0, 3.0)
Y, XQ = np.sin(2 * X) + 0.1 * noise(9), np.linspace(1.02, 2.97, 8)


@dataclass(eq=False)
class Problem:
    """`fit(grid, values)(queries)`, with data for it. A table's grid is a tuple of axes."""

    method: Method
    grid: Any
    values: np.ndarray
    queries: np.ndarray

    def __post_init__(self):
        if self.method.even:
            self.grid = jax.tree.map(lambda x: np.linspace(x[0], x[-1], len(x)), self.grid)

    @property
    def is_curve(self):
        return self.queries.ndim == 1

    @property
    def fit(self):
        return self.method.cheaper or self.method.fit

    @property
    def args(self):
        return self.grid, self.values, self.queries

    @property
    def nodes(self):
        """The queries at which the values are given."""
        return self.grid if self.is_curve else np.stack(np.meshgrid(*self.grid, indexing="ij"), -1)

    @property
    def on_the_ends(self):
        """The lowest node, one query and the highest node."""
        nodes = self.nodes.reshape(-1, *self.queries.shape[1:])
        return np.stack([nodes[0], self.queries[3], nodes[-1]])

    def along_the_first_axis(self, order):
        """`nu` for a derivative of that order."""
        return order if self.is_curve else (order, 0)

    def __call__(self, grid, values, queries):
        return self.fit(grid, values)(queries)

    def loss(self, grid, values, queries):
        return (self(grid, values, queries) ** 2).sum()

    @cached_property
    def gradients(self):
        """Of the loss in each argument, on one device and under the tests' own settings."""
        return jax.device_get(jax.jit(jax.grad(self.loss, (0, 1, 2)))(*self.args))


PROBLEMS = {name: Problem(method, X, Y, XQ) for name, method in METHODS.items()}
PROBLEMS |= {f"field_{name}": Problem(field, AXES, TABLE, POINTS) for name, field in FIELDS.items()}


def problems(*quick):
    return one_by_one("problem", PROBLEMS, quick)


def whole_fits(*quick):
    """For the tests of `method.fit` itself, and not of a cheaper stand-in."""
    automatic = {"field_automatic": Problem(AUTOMATIC, AXES, TABLE, POINTS)}
    return one_by_one("problem", PROBLEMS | automatic, quick)


def copies(count, tree):
    return jax.tree.map(lambda array: np.repeat(array[None], count, axis=0), tree)


def scaled(factor, tree, dtype=float):
    return jax.tree.map(lambda array: (factor * array).astype(dtype), tree)
