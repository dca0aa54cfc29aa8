"""The tuned logarithm, reciprocal, reductions and running totals, against NumPy."""

import jax
import numpy as np
import pytest

from jaxinterp._xla import reductions, running
from jaxinterp._xla.arrays import power_of_two_below, rough_reciprocal
from jaxinterp._xla.logarithm import log

from ..helpers import assert_close, noise


@pytest.mark.sweep
def test_logarithm():
    x = np.r_[np.geomspace(1e-307, 1e308, 5000), np.linspace(0.5, 2, 5000), 1 + 1e-12]
    np.testing.assert_allclose(log(x), np.log(x), rtol=1e-15)


@pytest.mark.parametrize("shape", [(20, 3), (1200, 16)])
def test_reductions(shape):
    a = noise(*shape)
    a[3, 1] = np.nan

    @jax.jit
    def each(a):
        return (
            reductions.largest_magnitudes(a, 1j * a),
            reductions.extremes(a, a),
            reductions.sum_of(a, axis=0),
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


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_powers_of_two_are_exact(dtype):
    info = np.finfo(dtype)
    numbers = np.r_[1, 2, 3, np.geomspace(2 * info.tiny, info.max / 2, 500)].astype(dtype)
    expected = np.ldexp(dtype(0.5), np.frexp(numbers)[1])
    np.testing.assert_array_equal(power_of_two_below(jax.numpy.asarray(numbers)), expected)
