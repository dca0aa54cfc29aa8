"""Periodic curves in float32, at Julian dates and Unix times that float32 cannot hold."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, noise, one_by_one

X, Y = np.arange(4) / 4, np.arange(4.0)
DAY, PHASES = 2460000, np.array([0.1, 0.2, 0.6])
CURVES = {
    "linear_spline": partial(ji.linear_spline, X, Y, period=1),
    "with an offset": partial(ji.linear_spline, X + 0.3, Y, period=1),
    "step_spline": partial(ji.step_spline, X, Y, period=1),
    "interpolating_spline": partial(ji.interpolating_spline, X, Y, period=1),
    "closed": partial(ji.cubic_spline, [*X, 1], [*Y, 0], bc_type="periodic"),
    "mode": partial(ji.pchip, [*X, 1], [*Y, 0], extrapolate="periodic"),
    "fourier": partial(ji.fourier, Y, (0, 1)),
}
FIELDS = {
    "grid_spline": partial(ji.grid_spline, ([0, 1], X), [Y, 2 * Y], period=(None, 1)),
    "grid_series": partial(
        ji.grid_series, [Y, 2 * Y], [(0, 1), (0, 1)], basis=("chebyshev", "fourier")
    ),
}


@pytest.fixture(autouse=True)
def _float32():
    with jax.enable_x64(False):
        yield


def test_julian_dates():
    s = CURVES["linear_spline"]()
    assert_close(s(DAY + PHASES), [0.4, 0.8, 2.4], 1e-6)
    assert_close(s(DAY + 0.1), 0.4, 1e-6)
    assert_close(s([-DAY + 0.1, np.nan, 0.2]), [0.4, np.nan, 0.8], 1e-6)


@one_by_one("make", CURVES, ["fourier"])
def test_every_periodic_curve(make):
    s = make()
    assert_close(s(DAY + PHASES), s(PHASES), 1e-5)
    assert_close(jax.jit(lambda s: s(DAY + PHASES, 1))(s), s(PHASES, 1), 1e-5)
    assert_close(s.integrate(DAY + PHASES, DAY + 2.7), s.integrate(PHASES, 2.7), 1e-5)


@one_by_one("make", FIELDS, [])
def test_every_periodic_axis(make):
    s = make()
    assert_close(s(0.3, DAY + PHASES), s(0.3, PHASES), 1e-5)
    assert_close(s([0.3, DAY + 0.1]), s(0.3, 0.1), 1e-5)
    assert_close(s.on_grid(0.3, DAY + PHASES), s(0.3, PHASES), 1e-5)
    assert_close(s.section(1, DAY + 0.1)(0.3), s(0.3, 0.1), 1e-5)
    box = np.array([(0, 1), (0.1, 0.6)])
    assert_close(s.integrate(box + np.array([[0], [DAY]])), s.integrate(box), 1e-5)


def test_a_period_that_was_rounded_is_refused_and_its_fix_is_right():
    period = 0.7
    s, xq = ji.linear_spline(period * X, Y, period=period), period * (DAY + PHASES)
    with pytest.raises(ValueError, match=r"xq\[0\] = .* too many periods.*np\.mod\(xq, period\)"):
        s(xq)
    assert np.isnan(jax.jit(lambda s: s(xq))(s)).all()
    assert_close(s(np.mod(xq, period)), [0.4, 0.8, 2.4], 1e-6)
    assert_close(s(period * (100 + PHASES)), [0.4, 0.8, 2.4], 1e-4)


@pytest.mark.sweep
def test_a_long_integral_needs_no_exact_period():
    s = ji.linear_spline(0.7 * X, Y, period=0.7)
    assert_close(s.integrate(-1e7, 1e7), 1.5 * 2e7, 1e-6)
    assert np.isnan(s.integrate(1e7, np.inf))


@pytest.mark.sweep
def test_unix_times_as_integers():
    s, seconds = ji.linear_spline([0, 15, 30, 45], Y, period=60), 1_700_000_040 + np.array([6, 36])
    for found in (s(seconds), s(jnp.asarray(seconds)), jax.jit(s)(seconds.astype(np.uint32))):
        assert_close(found, [0.4, 2.4], 1e-6)
    with jax.enable_x64(True):
        s = ji.linear_spline([0, 15, 30, 45], Y, period=60)
        assert_close(s(seconds + 60 * 10**16), [0.4, 2.4])
        narrow = ji.linear_spline(*np.float32([X + 0.3, Y]), period=1)
        assert_close(narrow(DAY + 0.3 + PHASES), [0.4, 0.8, 2.4], 1e-5)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "fit", [partial(ji.fit_spline, breakpoints=5), partial(ji.smoothing_spline, penalty=1e-3)]
)
def test_fits_to_sparse_observations(fit):
    """They are months apart, so that rounding hardly moves them beside their spacing."""
    x, period = DAY + np.cumsum(30 + 5 * noise(40)), 0.75
    y, weights = np.sin(2 * np.pi * x / period), np.r_[0.0, np.ones(39)]
    with jax.enable_x64(True):
        expected = np.asarray(fit(x, y, weights=weights, period=period)(PHASES))
    assert_close(fit(x, y, weights=weights, period=period)(PHASES), expected, 1e-4)
    traced = jax.jit(lambda w, period: fit(x, y, weights=w, period=period)(PHASES))
    assert_close(traced(weights, period), expected, 1e-4)
