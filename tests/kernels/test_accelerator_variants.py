"""An accelerator's variants, run on the CPU against the oracles that the CPU's own must meet."""

import jax
import numpy as np
import pytest
import scipy.interpolate as si

import jaxinterp as ji
from jaxinterp._kernels.linalg.tall import singular_values, thin_qr
from jaxinterp._xla.targets import pretending

from ..helpers import assert_close, noise, uneven

pytestmark = pytest.mark.usefixtures("accelerator")
sweep = pytest.mark.sweep

X, XQ = uneven(300, 0, 3), np.linspace(0, 3, 41)
Y = np.sin(3 * X) + 0.2 * noise(300)


def on_a_cpu(f, *args):
    with pretending(None), jax.default_device(jax.devices("cpu")[0]):
        return f(*args)


@pytest.mark.sweep
@pytest.mark.parametrize("variants", ["cuda", pytest.param("accelerator", marks=sweep)])
@pytest.mark.parametrize("shape", [(2,), (300,), (300, 2)])
def test_tridiagonal_batches(shape, variants):
    x, y = np.stack([X[: shape[0]]] * 2), noise(2, *shape) * (1 + 1j)
    with pretending(variants):
        values = jax.vmap(lambda x, y: ji.cubic_spline(x, y)(x[:2].mean()))(x, y)
    assert_close(values, si.CubicSpline(x[0], y, axis=1)(x[0, :2].mean()))


@pytest.mark.parametrize(
    ("degree", "bc_type"),
    [
        (5, None),
        *(pytest.param(*a, marks=sweep) for a in [(3, "natural"), (4, "periodic"), (9, None)]),
    ],
)
def test_banded_solves_and_their_transposes(degree, bc_type):
    def value(y):
        return ji.interpolating_spline(X, y.at[-1].set(y[0]), degree, bc_type=bc_type)(XQ).sum()

    units = np.eye(300)
    units[-1] = units[0]
    expected = si.make_interp_spline(X, units, degree, bc_type=bc_type)(XQ).sum(axis=0)
    total, gradient = jax.jit(jax.value_and_grad(value))(Y)
    assert_close(gradient, expected, 1e-11)
    assert_close(total, expected @ Y, 1e-10)


@sweep
@pytest.mark.parametrize("degree", [3, 7])
def test_float32_on_clustered_knots_is_as_accurate_as_the_sweep(degree):
    x = np.float32(np.cumsum(10 ** np.random.default_rng(0).uniform(-2, 0, 500)))
    y, xq = np.sin(x / 3), (x[1:] + x[:-1]) / 2
    expected = si.make_interp_spline(x.astype(float), y.astype(float), degree)(xq)

    def error():
        return np.abs(ji.interpolating_spline(x, y, degree)(xq) - expected).max()

    assert error() < 5 * on_a_cpu(error)


@pytest.mark.parametrize("dtype", [np.float32, pytest.param(np.float64, marks=sweep)])
def test_smoothing_at_every_penalty(dtype):
    x = np.sort(np.r_[X[:-3], X[[5, 100, 200]] + 1e-5]).astype(dtype)
    y = np.sin(3 * x) + np.float32(0.2 * noise(300))
    for penalty in (0.0, 1e-12, 1e-6, 0.01, 1e3, 1e20):
        expected = on_a_cpu(ji.smoothing_spline, x.astype(float), y.astype(float), penalty)(XQ)
        assert_close(ji.smoothing_spline(x, y, penalty)(XQ), expected, 200 * np.finfo(dtype).eps)
    assert_close(
        ji.smoothing_spline(x, y, 0.01)(XQ), si.make_smoothing_spline(x, y, lam=0.01)(XQ), 1e-5
    )


@sweep
@pytest.mark.parametrize("period", [None, 3.1])
def test_smoothing_gradients(period):
    f = jax.jit(
        jax.grad(
            lambda *a: (ji.smoothing_spline(*a, period=period)(XQ) ** 2).sum(),
            (1, 2) if period else (0, 1, 2),
        )
    )
    for ours, theirs in zip(f(X, Y, 0.01), on_a_cpu(f, X, Y, 0.01)):
        assert_close(ours, theirs, 1e-9)


@sweep
@pytest.mark.parametrize("period", [None, 3.0])
def test_fit_on_many_intervals(period):
    x, breakpoints = np.float32(uneven(20_000, 0, 3)), np.linspace(0, 3, 151, dtype=np.float32)
    y = np.sin(2 * np.pi * x) + np.float32(0.1 * noise(20_000))
    for penalty in (1e-9, 1.0, 1e9):
        wide = x.astype(float), y.astype(float), breakpoints
        expected = on_a_cpu(
            lambda *a, p=penalty: ji.fit_spline(*a, penalty=p, period=period), *wide
        )
        assert (
            np.abs(
                ji.fit_spline(x, y, breakpoints, penalty=penalty, period=period)(XQ) - expected(XQ)
            ).max()
            < 1e-4
        )


def test_roots_and_inverse_by_bisection():
    s = ji.pchip(X, X**3)
    levels = np.r_[1e-30, s(XQ)]
    np.testing.assert_allclose(s(s.inverse(levels)), levels, rtol=1e-12)
    assert_close(ji.cubic_spline(X, Y).roots(), si.CubicSpline(X, Y).roots(extrapolate=False))


def test_spline_layer():
    layer, x = ji.nn.SplineLayer(3, 2, intervals=30, key=jax.random.key(0)), noise(5, 3)
    f = jax.jit(jax.value_and_grad(lambda m, x: (jax.vmap(m)(x) ** 2).sum(), (0, 1)))
    for ours, theirs in zip(*map(jax.tree.leaves, (f(layer, x), on_a_cpu(f, layer, x)))):
        assert_close(ours, theirs)


@sweep
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_batch_is_factored_without_forming_q(dtype):
    eps = np.finfo(dtype).eps
    turns = np.linalg.qr(noise(3, 200, 9)).Q, np.linalg.qr(noise(3, 9, 9)).Q
    sizes = np.stack([np.geomspace(1, least, 9) for least in (1, eps**0.5, 100 * eps)])
    a = (turns[0] * sizes[:, None] @ turns[1]).astype(dtype)
    q, r = map(np.float64, jax.jit(jax.vmap(thin_qr))(a))
    assert_close(q.mT @ q, np.tile(np.eye(9), (3, 1, 1)), 10 * eps)
    assert_close(q @ np.triu(r), a, 20 * eps)
    assert_close(jax.jit(jax.vmap(singular_values))(a), sizes, 20 * eps)


@sweep
def test_a_batch_of_least_squares_finds_the_member_that_has_lost_rank():
    a, b = noise(3, 200, 4), noise(200)
    a[1, :, 3] = a[1, :, 0] - a[1, :, 1]
    gradient = jax.jit(jax.vmap(jax.grad(lambda b, a: ji.lstsq(a, b).coefficients[0]), (None, 0)))
    expected = np.linalg.pinv(a)[:, 0]
    expected[1] = np.nan
    assert_close(gradient(b, a), expected)


@sweep
@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("shape", [(60, 4), (4, 60)])
def test_a_batch_of_least_norm_solutions(shape, imaginary):
    """One member has lost rank, one is zero, and one needs no reflections."""
    a = noise(4, *shape) + imaginary * noise(4, *shape, seed=2)
    a[1] = a[1, :, :2] @ a[1, :2]
    a[2], a[3] = 0, np.eye(*shape)
    b = noise(4, shape[0])
    found = jax.jit(jax.vmap(lambda a, b: ji.lstsq(a, b, method="svd").coefficients))(a, b)
    assert_close(found, np.array([np.linalg.lstsq(*problem)[0] for problem in zip(a, b)]))


@sweep
@pytest.mark.parametrize(
    ("order", "intervals", "penalty"), [(2, 3000, 10.0), (3, 1000, 1e-4), (4, 310, 1e-6)]
)
def test_a_stiff_penalty_in_float32_is_as_accurate_as_on_a_cpu(order, intervals, penalty):
    data = np.float32(X), np.float32(Y), np.linspace(0, 3, intervals + 1, dtype=np.float32)

    def fit(dtype):
        arrays = (array.astype(dtype) for array in data)
        return ji.fit_spline(*arrays, 4, penalty=penalty, penalty_order=order).coefficients

    def error():
        return np.abs(fit(np.float32) - expected).max()

    expected = np.asarray(on_a_cpu(fit, float))
    assert error() < 3 * on_a_cpu(error)
