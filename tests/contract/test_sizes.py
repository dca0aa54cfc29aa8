"""Small and large data take different ways through a kernel, to the same result."""

from unittest import mock

import jax
import numpy as np
import pytest
import scipy.interpolate as si

import jaxinterp as ji
from jaxinterp._xla.lookup_cpu import _Search

from ..helpers import assert_close, noise, uneven
from .problems import PROBLEMS

THRESHOLDS = [
    "_xla.targets._FEW_ENTRIES",
    "_xla.lookup_cpu._FEW_QUERIES",
    "_kernels.linalg.banded_least_squares._DENSE_PRODUCTS",
]


@pytest.mark.sweep
def test_every_method_gives_the_same_as_if_its_data_were_large(monkeypatch):
    expected = {name: problem.gradients for name, problem in PROBLEMS.items()}
    for threshold in THRESHOLDS:
        monkeypatch.setattr(f"jaxinterp.{threshold}", 0)
    jax.clear_caches()
    try:
        for name, problem in PROBLEMS.items():
            found = jax.jit(jax.grad(problem.loss, (0, 1, 2)))(*problem.args)
            for one, other in zip(*map(jax.tree.leaves, (found, expected[name])), strict=True):
                np.testing.assert_allclose(one, other, rtol=1e-8, atol=1e-8, err_msg=name)
    finally:
        jax.clear_caches()


SEARCHING = ["linear_spline", "cubic_spline", "step_spline", "interpolating_spline"]


@pytest.mark.sweep
@pytest.mark.on_cpu
@pytest.mark.parametrize("name", SEARCHING)
def test_many_queries_get_the_same_from_the_look_up_s_table(name):
    """Only curves of more than 16 pieces use it, and those of the other sweeps have fewer."""
    x, few = uneven(24, 1, 3), np.linspace(1, 3, 256)
    problem, many = PROBLEMS[name], np.tile(few, 256)
    f = jax.jit(jax.value_and_grad(problem.loss, 1))
    with mock.patch.object(_Search, "by_table", autospec=True, side_effect=_Search.by_table) as spy:
        expected = f(x, np.sin(x), few)
        assert not spy.called
        found = f(x, np.sin(x), many)
        assert spy.called
    for total, once in zip(found, expected):
        assert_close(total, 256 * once, 1e-10)


ENDS = [None, [(1, 0.7)], [(2, -1.3)]]


@pytest.mark.parametrize(
    ("n", "columns"),
    [(5, 1), *(pytest.param(*size, marks=pytest.mark.sweep) for size in [(150, 16), (17_000, 1)])],
)
@pytest.mark.parametrize(("low", "high"), [(0, 0), (1, 2), (2, 1), (0, 1), (2, 0)])
def test_cubics_with_each_kind_of_end(n, columns, low, high):
    x, y, xq = uneven(n), noise(n, columns), np.linspace(0, 1, 50)
    ends = ENDS[low], ENDS[high]
    theirs = [(end[0][0], np.full(columns, end[0][1])) if end else "not-a-knot" for end in ends]
    expected = si.CubicSpline(x, y, bc_type=theirs)(xq)
    for fit in (ji.cubic_spline, ji.interpolating_spline):
        assert_close(fit(x, y, bc_type=ends)(xq), expected, 1e-11)
        assert_close(fit(x[::-1], y[::-1], bc_type=ends)(xq), expected, 1e-11)


@pytest.mark.parametrize("size", [8, pytest.param(150, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_one_bad_entry_of_a_traced_table_spoils_all_of_it(size, bad):
    axes, table = (uneven(size), uneven(size + 1)), noise(size, size + 1)
    table[size // 2, -1] = bad
    assert np.isnan(jax.jit(ji.grid_spline)(axes, table).coefficients).all()
    # Under `grad` the solver's verdict is concrete, and must not blame the axes.
    assert np.isnan(jax.grad(lambda t: ji.interpolating_spline(axes[0], t)(0.5).sum())(table)).all()
