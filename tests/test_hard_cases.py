"""Inputs on which curves could give a wrong number silently."""

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
import scipy.interpolate as si

import jaxinterp as ji

from .helpers import assert_close, noise
from .methods import methods
from .test_contract import X, Y


def test_inverse_beside_a_plateau():
    for dtype in (np.float32, np.float64):
        x, y = np.array([[0, 1, 2, 3], [0, 0.5, 1, 1]], dtype)
        levels = 1 - np.geomspace(1e-17, 1e-3, 10_000).astype(dtype)
        for some in (levels, levels[::100]):
            assert np.abs(ji.pchip(x, y).inverse(some) - 2).max() < 0.05


@pytest.mark.sweep
def test_a_steep_monotone_layer_inverts():
    x, layer = (
        np.linspace(-1.1, 1.1, 999, dtype=np.float32),
        ji.nn.MonotoneSpline(key=jax.random.key(0)),
    )
    for seed in range(50):
        raw = [jnp.float32(10 * noise(9, seed=seed)), jnp.float32(0.3)]
        g = jax.tree.unflatten(jax.tree.structure(layer), raw)
        assert_close(g(g.inverse(g(x))), g(x), 3e-6)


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


@pytest.mark.sweep
def test_a_narrow_feature_is_found_or_refused():
    with pytest.raises(ValueError, match="narrow feature"):
        ji.chebyshev(lambda x: jnp.exp(-((x - 37) ** 2)), (-1e4, 1e4))
    for centre in (0.0, 0.123, -0.7):
        with pytest.raises(ValueError, match="narrow feature"):
            ji.chebyshev(lambda x, c=centre: 1 + jnp.maximum(1 - ((x - c) / 1.5e-4) ** 2, 0) ** 2)
    p = ji.chebyshev(lambda x: 1 + jnp.exp(-(((x - 0.123) / 1e-3) ** 2)))
    assert_close(p(0.123), 2.0, 1e-10)


def exact_not_a_knot(x, y, at):
    """By truncated powers, in 60 digits."""
    with mpmath.workdps(60):
        x, y = ([mpmath.mpf(float(v)) for v in array] for array in (x, y))

        def row(t):
            return [t**k for k in range(4)] + [max(t - knot, 0) ** 3 for knot in x[2:-2]]

        c = mpmath.lu_solve(mpmath.matrix([row(t) for t in x]), y)
        return np.array([float(mpmath.fdot(row(mpmath.mpf(float(t))), c)) for t in at])


@pytest.mark.parametrize(
    "x", [[-1, 0, 1e-4, 1], [-1, 0, 1e-6, 1, 2, 3], [-3, -2, -1, -1e-6, 0, 1], [-1, 0, 1e-5, 1, 2]]
)
def test_close_points_beside_a_not_a_knot_end(x):
    x = np.float32(x)
    y, xq = np.sin(x), np.linspace(x[0], x[-1], 9)
    assert_close(ji.cubic_spline(x, y)(np.float32(xq)), exact_not_a_knot(x, y, xq), 3e-6)


@pytest.mark.sweep
@pytest.mark.compensated
def test_long_sums():
    x = np.arange(10**6 + 1, dtype=np.float32)
    y = np.full_like(x, 0.1)
    for s in (ji.linear_spline(x, y), ji.BSpline(np.pad(x, 1, "edge"), y, 1)):
        assert_close(s.integrate(), 1e5, 1e-6)
        assert_close(s.antiderivative()(x[-1]), 1e5, 1e-6)
    assert_close(ji.smoothing_spline(x % 2, y, 1.0)(0.5), 0.1, 1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "fit", [ji.linear_spline, lambda *a, **k: ji.interpolating_spline(*a, 1, **k)]
)
def test_limits_at_infinity(fit):
    x, both = [0, 1, 2], np.array([-np.inf, np.inf])
    assert fit(x, [0, 1, 0], extrapolate="hold").integrate(*both) == 1
    for mode in ("extend", "linear"):
        s = fit(x, [0, 1, 1], extrapolate=mode)
        assert s(both).tolist() == [-np.inf, 1] and s(both, 1).tolist() == [1, 0]
        assert s.integrate(0, both).tolist() == [np.inf, np.inf]
        assert fit(x, [1, 0, 0], extrapolate=mode).integrate(0, np.inf) == 0.5


@pytest.mark.sweep
def test_limits_of_polynomials():
    x, both = np.array([0.0, 2, -1, 1]), np.array([-np.inf, np.inf])
    for p in (
        ji.newton(x, -(x**3)),
        ji.lagrange(x, -(x**3)),
        ji.ChebyshevSeries([0, -3, 0, -1, 0]),
    ):
        assert p(both).tolist() == [np.inf, -np.inf] and p(both, 1).tolist() == [-np.inf] * 2
        assert p.integrate(0, np.inf) == -np.inf and p(np.inf, 3) == p(0.0, 3)
    assert ji.lagrange(x, 0 * x + 2)(both).tolist() == [2, 2]


@methods("cubic_spline")
def test_a_masked_infinite_query_leaves_gradients_alone(method):
    def loss(x, y, xq):
        p = (method.cheaper or method.fit)(x, y)
        return jnp.where(jnp.isfinite(xq), p(xq) + p.integrate(1.5, xq), 0).sum()

    gradient = jax.jit(jax.grad(loss, (0, 1)))
    with_infinite, alone = (gradient(X, Y, np.array([2.0, a, -a])) for a in (np.inf, np.nan))
    assert np.isfinite(alone).all()
    assert_close(with_infinite, alone)


@pytest.mark.sweep
def test_one_heavy_weight():
    x = np.linspace(0, 1, 30, dtype=np.float32)
    for row in (0, 7, 13, 29):
        for heavy in (1e4, 1e6, 1e8):
            weights = np.where(np.arange(30) == row, heavy, 1)
            assert_close(ji.fit_spline(x, x, 4, weights=weights)(x), x, 1e-5)
    with pytest.raises(ValueError, match="weights differ too much"):
        ji.fit_spline(x, x, 4, weights=np.where(np.arange(30) == 7, 1e20, 1))


def test_integer_times_that_float64_cannot_hold():
    x = 1_700_000_000_000_000_000 + 300 * np.arange(5)
    with pytest.raises(ValueError, match=r"float64 cannot hold these points.*origin"):
        ji.linear_spline(x, np.arange(5.0))
    s = ji.linear_spline(x[0] + 1024 * np.arange(5), np.arange(5.0))
    with pytest.raises(ValueError, match="float64 cannot hold xq"):
        s(x)
    assert ji.linear_spline(x[0] + 10**9 * np.arange(5), np.arange(5.0))(x[0] + 10**9) == 1


@methods("fit_spline")
def test_no_components(method):
    p = method.fit(X, np.zeros((9, 0)))
    assert p(X[:3]).shape == (3, 0) and p.integrate().shape == (0,)


def test_huge_degrees_and_orders():
    s, x = ji.cubic_spline(X, Y), np.arange(200.0)
    for refused in (
        lambda: ji.interpolating_spline(x, x, 99),
        lambda: ji.fit_spline(x, x, 1, 99),
        lambda: ji.taylor(jnp.exp, 0.0, 5000),
        lambda: s.antiderivative(500),
        lambda: ji.ChebyshevSeries(x)(0.5, 150),
    ):
        with pytest.raises(ValueError, match=r"limit of \d+"):
            refused()
    assert s(2.0, 10**6) == s.derivative(10**6)(2.0) == ji.ChebyshevSeries(x)(0.5, 10**6) == 0


@pytest.mark.sweep
def test_a_spline_of_the_highest_degree():
    t, c, xq = np.pad(np.arange(4.0), 64, "edge"), noise(67), np.linspace(0, 3, 7)
    for nu in (0, 2):
        assert_close(ji.BSpline(t, c, 64)(xq, nu), si.BSpline(t, c, 64)(xq, nu))


def test_empty_end_intervals_convert():
    assert ji.to_scipy(ji.BSpline([0, 0, 1, 1, 2], [0, 1, 5], 1))(1.0) == 1
    assert ji.to_scipy(ji.BSpline([-1, 0, 0, 1, 1], [5, 1, 2], 1))([-1, 0.0]).tolist() == [0, 1]
