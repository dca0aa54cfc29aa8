"""Costs that can be read from a program without timing it."""

import math
import re

import jax
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp._core.interpolant import grid_of

from .helpers import uneven
from .methods import every_method

N = 1201


def wide_steps(f, *args):
    """The operations on N or more numbers in the compiled loops of about N steps.

    XLA may copy a whole array at each step of a loop that updates it, which takes quadratic time.
    """
    text = jax.jit(f).lower(*args).compile().as_text()
    bodies = dict(re.findall(r"^%(\S+) \(.*?\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL))
    loops = re.findall(r'body=%([^\s,]+).*"known_trip_count":\{"n":"(\d+)"', text)
    long = [bodies[name] for name, steps in loops if int(steps) > N // 2]
    assert long, "the loops were not found"
    return [
        name
        for name, shape in re.findall(
            r"%(\S+) = \w+\[([\d,]+)\]\S* (?:copy|fusion)\(", "".join(long)
        )
        if math.prod(map(int, shape.split(","))) >= N and "dynamic-update-slice" not in name
    ]


X = np.arange(float(N))
FITS = {
    "vector values": (ji.cubic_spline, X, np.ones((N, 3))),
    "periodic": (lambda x, y: ji.cubic_spline(x, y, bc_type="periodic"), X, np.ones(N)),
    "shared grid": (jax.vmap(ji.cubic_spline, (None, 0)), X, np.ones((5, N))),
    "own grids": (jax.vmap(ji.cubic_spline), np.tile(X, (5, 1)), np.ones((5, N, 2))),
    "gradient": (
        jax.grad(lambda x, y: ji.cubic_spline(x, y)(0.5).sum(), (0, 1)),
        X,
        np.ones((N, 2)),
    ),
    "banded": (ji.interpolating_spline, X, np.ones((N, 3))),
}


@pytest.mark.parametrize("case", FITS.values(), ids=FITS)
def test_sweeps_take_linear_time(case):
    assert wide_steps(*case) == []


@every_method
def test_a_grid_that_a_batch_shares_stays_one_array(method):
    def grid(x, y):
        return grid_of((method.cheaper or method.fit)(x, y))

    x = uneven(9, 1, 3)
    shared = jax.eval_shape(jax.vmap(grid, (None, 0), None), x, np.ones((5, 9)))
    assert shared.ndim == 1
