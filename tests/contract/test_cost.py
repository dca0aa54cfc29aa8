"""Costs that can be read from a program without timing it."""

from functools import partial

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp._forms.abstract.interpolant import grid_of

from ..helpers import MODES, uneven
from ..programs import wide_steps
from .methods import every_method

N = 1201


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


@pytest.mark.sweep
@pytest.mark.parametrize("case", FITS.values(), ids=FITS)
@pytest.mark.on_cpu
def test_sweeps_take_linear_time(case):
    assert wide_steps(*case, steps=N // 2, size=N) == []


def euler(s, start):
    return jax.lax.scan(lambda z, _: (z + s(z) + s(z / 2, 1), None), start, length=50)[0].sum()


@pytest.mark.sweep
@pytest.mark.parametrize(
    "mode", ["extend", *(pytest.param(mode, marks=pytest.mark.sweep) for mode in MODES[1:])]
)
@pytest.mark.parametrize("start", [0.5, np.ones(3)], ids=["scalar", "several"])
@pytest.mark.parametrize("fit", [ji.cubic_spline, ji.interpolating_spline])
@pytest.mark.on_cpu
def test_a_step_of_a_loop_touches_few_knots(fit, start, mode):
    """Forward and backward, with the gradient in the knots too, unless they set a period."""

    def loss(s, start):
        if mode == "periodic":
            free, fixed = eqx.partition(s, ji.trainable(s))
            s = eqx.combine(free, jax.lax.stop_gradient(fixed))
        return euler(s, start)

    s = jax.eval_shape(partial(fit, extrapolate=mode), X, X)
    assert wide_steps(jax.grad(loss, (0, 1)), s, start, steps=50, size=N // 2) == []
    assert wide_steps(loss, s, start, steps=50, size=N // 2) == []


@every_method
def test_a_grid_that_a_batch_shares_stays_one_array(method):
    def grid(x, y):
        return grid_of((method.cheaper or method.fit)(x, y))

    x = uneven(9, 1, 3)
    shared = jax.eval_shape(jax.vmap(grid, (None, 0), None), x, np.ones((5, 9)))
    assert shared.ndim == 1
