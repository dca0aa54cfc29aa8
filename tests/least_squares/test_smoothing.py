import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.interpolate as si
import scipy.optimize

import jaxinterp as ji

from ..helpers import assert_close, assert_derivatives, noise, table, uneven

X, XQ = uneven(30, 0, 3), np.linspace(-0.2, 3.2, 41)
Y, WEIGHTS = np.sin(3 * X) + 0.2 * noise(30), 0.1 + noise(30, seed=2) ** 2


@pytest.mark.parametrize("penalty", [0.0, 1e-6, 0.01, 10.0])
def test_matches_scipy(penalty):
    ours = ji.smoothing_spline(X, Y, penalty, weights=WEIGHTS)
    theirs = si.make_smoothing_spline(X, Y, WEIGHTS, penalty)
    for nu in range(4):
        assert_close(ours(XQ, nu), theirs(XQ, nu), 1e-9)


def test_huge_penalty_gives_the_line():
    line = np.polyfit(X, Y, 1, w=np.sqrt(WEIGHTS))
    assert_close(ji.smoothing_spline(X, Y, 1e30, weights=WEIGHTS)(XQ), np.polyval(line, XQ))


def test_repeats_merge_and_zero_weights_vanish():
    group = np.random.default_rng(0).permutation(np.r_[np.arange(20), 3, 3, 7, 19, [20] * 6])
    x, w = np.where(group < 20, X[group], np.nan), WEIGHTS * (group < 20)
    total = np.bincount(group, w)[:20]
    expected = si.make_smoothing_spline(X[:20], np.bincount(group, w * Y)[:20] / total, total, 0.01)
    ours = ji.smoothing_spline(x, np.where(group < 20, Y, np.inf), 0.01, weights=w)
    assert_close(ours(XQ), expected(XQ), 1e-10)


def test_automatic_penalty_minimises_the_dense_score_in_any_units():
    def score(log_penalty):
        hat = si.make_smoothing_spline(X, np.eye(30), WEIGHTS, np.exp(log_penalty))(X)
        return WEIGHTS @ (Y - hat @ Y) ** 2 / (30 - np.trace(hat)) ** 2

    start = min(range(-22, 5), key=score)
    best = scipy.optimize.minimize_scalar(score, bracket=(start - 1, start, start + 1))
    expected = si.make_smoothing_spline(X, Y, WEIGHTS, np.exp(best.x))(XQ)
    for unit in (1, 1e-9, 1e9):
        assert_close(
            ji.smoothing_spline(unit * X, Y, weights=unit * WEIGHTS)(unit * XQ), expected, 1e-5
        )


@pytest.mark.sweep
def test_gradient_follows_the_automatic_penalty():
    def value(y):
        return ji.smoothing_spline(X, y, weights=WEIGHTS)(XQ)[20]

    step = 1e-4 * noise(30, seed=5)
    assert_close(jax.jit(jax.grad(value))(Y) @ step, (value(Y + step) - value(Y - step)) / 2, 1e-3)


@pytest.mark.sweep
def test_derivatives_in_weights_and_penalty():
    def loss(weights, penalty):
        return (ji.smoothing_spline(X, Y, penalty, weights=weights)(XQ) ** 2).sum()

    assert_derivatives(loss, WEIGHTS, 0.05)


def test_float32_keeps_the_derivatives_on_dense_data():
    x = np.float32(np.random.default_rng(0).random(20_000))
    y = np.float32(np.sin(6 * x) + 0.1 * noise(20_000))
    single, double = (ji.smoothing_spline(x.astype(t), y.astype(t), 0.1) for t in ("f4", "f8"))
    xq = np.linspace(0, 1, 41)
    assert_close(single(xq), double(xq), 2e-5)
    assert_close(single(xq, 1), double(xq, 1), 1e-4)


@pytest.mark.sweep
def test_published_tables():
    time, acceleration = table("mcycle.csv").T
    s = ji.smoothing_spline(time, acceleration)
    assert -130 < s(21.0) < -105 and 20 < s(31.0) < 45 and abs(s(8.0)) < 6
    day, ppm = table("co2_mauna_loa_weekly.csv")[:, 1:].T
    s = ji.smoothing_spline(day, ppm, weights=np.isfinite(ppm))
    assert 0.1 < np.nanstd(s(day) - ppm) < 0.4 and np.isfinite(s(day)).all()


def test_too_few_distinct_points():
    with pytest.raises(ValueError, match="2 distinct points"):
        ji.smoothing_spline(0 * X, Y, 1.0, weights=WEIGHTS)


@pytest.mark.sweep
def test_automatic_smoothing_never_follows_the_noise():
    def data(seed):
        r = np.random.default_rng(seed)
        x = np.sort(6 * r.random(51))
        return x, np.sin(x) + 0.1 * r.normal(size=51)

    def rms(x, y):
        xq = jnp.linspace(x[0], x[-1], 500, dtype=x.dtype)
        return jnp.sqrt(jnp.mean((ji.smoothing_spline(x, y)(xq) - jnp.sin(xq)) ** 2))

    (x, y), errors = (
        np.float32([data(seed) for seed in range(200)]).swapaxes(0, 1),
        jax.jit(jax.vmap(rms)),
    )
    assert errors(x, y).max() < 0.1
    assert errors(x, np.sin(x)).max() < 0.01
    x[:, 21], y[:, 21] = x[:, 20] + 1e-6, y[:, 20]  # One row logged twice.
    assert errors(x, y).max() < 0.11
