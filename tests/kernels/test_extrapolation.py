"""Values, derivatives and integrals outside the domain, in every mode."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.integrate
import scipy.interpolate as si

import jaxinterp as ji

from ..helpers import MODES, assert_close, noise, uneven

X, Y = uneven(6, 1, 3), noise(6)
XQ = np.array([-4.3, 0.5, 1, 1.7, X[3], 3, 3.2, 8.1])
INSIDE = si.CubicSpline(X, Y)

every_mode = pytest.mark.parametrize("mode", MODES)


def expected(mode, x, nu=0):
    end = np.clip(x, 1, 3)
    outside = {
        "extend": INSIDE(x, nu),
        "linear": [INSIDE(end) + INSIDE(end, 1) * (x - end), INSIDE(end, 1), 0][nu],
        "hold": INSIDE(end) * (nu == 0),
        "zero": 0,
        "nan": np.nan,
        "periodic": INSIDE(1 + (x - 1) % 2, nu),
    }
    return np.where(x == end, INSIDE(x, nu), outside[mode])


def area(mode, a, b):
    kinks = np.add.outer(X, np.arange(-8, 8, 2)).ravel()
    kinks = kinks[(kinks - a) * (kinks - b) < 0]
    return scipy.integrate.quad(lambda x: expected(mode, x), a, b, points=kinks, limit=200)[0]


def in_mode(form, mode):
    if form == "bspline":
        s = si.make_interp_spline(X, Y)
        return ji.BSpline(s.t, s.c, 3, extrapolate=mode)
    s = ji.cubic_spline(X, Y)
    return ji.PiecewisePolynomial(s.breakpoints, s.coefficients, extrapolate=mode)


every_form_and_mode = pytest.mark.parametrize(
    ("form", "mode"),
    [("piecewise", m) for m in MODES] + [("bspline", "linear"), ("bspline", "periodic")],
)


@pytest.mark.sweep
@every_form_and_mode
def test_derivatives_agree_with_the_mode(form, mode):
    @jax.jit
    def three_ways(s, x):
        automatic = [s, jax.grad(s), jax.grad(jax.grad(s))]
        return [(s(x, nu), s.derivative(nu)(x), jax.vmap(automatic[nu])(x)) for nu in range(3)]

    for nu, results in enumerate(three_ways(in_mode(form, mode), XQ)):
        assert_close(results, [expected(mode, XQ, nu)] * 3)


@pytest.mark.sweep
@every_form_and_mode
def test_integrals_agree_with_the_mode(form, mode):
    @jax.jit
    def integrals(s, x):
        twice = s.antiderivative(2)
        return s.integrate(x[::-1], x), s.antiderivative()(x), twice.derivative(2)(x)

    between, primitive, restored = integrals(in_mode(form, mode), XQ)
    outside = (XQ < 1) | (XQ > 3)
    oracle = "extend" if mode == "nan" else mode
    areas = [area(oracle, a, b) for a, b in zip(XQ[::-1], XQ)]
    assert_close(between, np.where((outside | outside[::-1]) & (mode == "nan"), np.nan, areas))
    lost = outside & (mode in ("nan", "periodic"))
    assert_close(primitive, np.where(lost, np.nan, [area(oracle, 1, b) for b in XQ]))
    assert_close(restored, np.where(lost, np.nan, expected(mode, XQ)))


@every_mode
def test_slope_at_every_knot(mode):
    x = np.arange(4.0)
    s = ji.linear_spline(x, 2 * x, extrapolate=mode)
    np.testing.assert_array_equal(jax.jit(jax.vmap(jax.grad(s)))(x), 2)


def test_infinite_limits():
    assert_close(in_mode("piecewise", "zero").integrate(-np.inf, np.inf), INSIDE.integrate(1, 3))
    assert_close(in_mode("piecewise", "hold")([-np.inf, np.inf]), Y[[0, -1]])


def test_mode_names_read_back():
    assert [in_mode("piecewise", flag).extrapolate for flag in (True, False)] == ["extend", "nan"]
    higher = in_mode("piecewise", "linear").antiderivative().extrapolate
    assert in_mode("piecewise", higher).extrapolate == higher == "order-2"


def test_masked_undefined_queries_leave_gradients_alone():
    @jax.jit
    def gradient(xq):
        def loss(y, shift):
            return jnp.nansum(ji.cubic_spline(X, y, extrapolate="nan")(xq + shift) ** 2)

        return jnp.append(*jax.grad(loss, (0, 1))(Y, 0.0))

    assert_close(gradient(np.array([1.5, np.nan, 9.0])), gradient(np.full(3, 1.5)) / 3)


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
