"""Small and large data take different ways through a kernel, to the same result."""

import jax
import numpy as np
import pytest
import scipy.interpolate as si

import jaxinterp as ji
from jaxinterp._xla import reductions, running
from jaxinterp._xla.arrays import rough_reciprocal

from ..helpers import assert_close, noise, uneven
from ..problems import PROBLEMS

THRESHOLDS = [
    "_xla.sites._FEW_ENTRIES",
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


@pytest.mark.parametrize("shape", [(20, 3), (1200, 16)])
def test_reductions(shape):
    a = noise(*shape)
    a[3, 1] = np.nan

    @jax.jit
    def each(a):
        return (
            reductions.largest_magnitudes(a, 1j * a),
            reductions.extremes(a, a),
            reductions.total(a, axis=0),
            running.running_sum(a),
            running.running_maximum(a[:, 0]),
            running.compaction(a[:, 0] > 0),
            (reductions.all_of(a < 99), reductions.any_of(a > 99), reductions.any_of(a > 0)),
        )

    kept = np.flatnonzero(a[:, 0] > 0)
    expected = (
        [np.abs(a).max(axis=0)] * 2,
        [a.min(axis=0), a.max(axis=0)],
        a.sum(axis=0),
        a.cumsum(axis=0),
        np.maximum.accumulate(a[:, 0]),
        (np.pad(kept, (0, len(a) - len(kept)), "edge"), len(kept)),
        (False, False, True),
    )
    for found, wanted in zip(*map(jax.tree.leaves, (each(a), expected)), strict=True):
        assert_close(np.float64(found), np.float64(wanted))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rough_reciprocals_are_close_and_always_usable(dtype):
    info = np.finfo(dtype)
    usual = np.geomspace(info.tiny, 0.99 / info.tiny, 500).astype(dtype)
    product = np.float64(rough_reciprocal(usual)) * usual
    assert product.min() >= 1 - info.eps and product.max() <= 1.125 + info.eps
    extreme = np.asarray(rough_reciprocal(np.array([0, info.max, np.inf], dtype)))
    assert np.isfinite(extreme).all() and (extreme > 0).all()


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
