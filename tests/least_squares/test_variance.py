"""`spline_variance`, against dense matrices and a simulation."""

import jax
import matplotlib.pyplot as plt
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp._xla.targets import pretending

from ..helpers import assert_close, assert_derivatives, noise, one_by_one, uneven
from .oracles import all_bsplines, dense_variance

sweep = pytest.mark.sweep
X = np.r_[1, 4, 1 + 3 * np.random.default_rng(0).random(298)]
Y, BREAKPOINTS, XQ = np.sin(3 * X) + 0.2 * noise(300), uneven(11, 1, 4), np.linspace(1, 4, 41)
WEIGHTS = 5 * np.exp(noise(300, seed=2)) * (noise(300, seed=3) < 1.5)


def assert_relative(actual, expected, tolerance=1e-8):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, strict=False)


# The breakpoints, the degree, the weights, the penalty and its order, nu, and the variants.
CASES = {
    "plain": (BREAKPOINTS, 3, None, 0.0, 2, 0, None),
    "weights and a penalty": (BREAKPOINTS, 3, WEIGHTS, 0.3, 2, 1, None),
    "curvature": (BREAKPOINTS, 3, WEIGHTS, 30.0, 2, 2, "cuda"),
    "steps": (BREAKPOINTS, 0, WEIGHTS, 0.0, 2, 0, None),
    "jumps in slope": (BREAKPOINTS, 1, None, 2.0, 2, 1, None),
    "first order": (BREAKPOINTS, 2, WEIGHTS, 1.0, 1, 0, None),
    "quintic": (BREAKPOINTS, 5, None, 1e-3, 3, 3, None),
    "repeats": (np.sort(np.r_[BREAKPOINTS, BREAKPOINTS[[3, 3, 6]]]), 3, WEIGHTS, 0.01, 2, 1, None),
    "many intervals": (uneven(401, 1, 4), 3, WEIGHTS, 1e-3, 2, 1, None),
    "heavy weights": (BREAKPOINTS, 3, np.where(X < 1.1, 1e6, 1.0), 0.1, 2, 0, None),
}


@one_by_one("case", CASES, ["weights and a penalty"])
def test_it_equals_the_dense_formula(case):
    breakpoints, degree, weights, penalty, order, nu, variants = case
    knots = np.pad(breakpoints, degree, "edge")
    estimate, unit = dense_variance(X, Y, knots, degree, weights, penalty, order, XQ, nu)
    y = Y if weights is None else np.where(weights > 0, Y, np.nan)
    how = {"weights": weights, "penalty": penalty, "penalty_order": order, "nu": nu}
    with pretending(variants):
        v = ji.spline_variance(X, y, breakpoints, degree, **how)
    assert isinstance(v, ji.PiecewisePolynomial) and v.degree == 2 * (degree - nu)
    assert_relative(v(XQ), estimate * unit)


@sweep
@pytest.mark.parametrize(("degree", "intervals", "nu"), [(3, 12, 0), (3, 200, 2), (1, 7, 0)])
def test_around_a_period(degree, intervals, nu):
    knots = 1 + 3 * np.arange(-degree, intervals + degree + 1) / intervals
    wrap = np.eye(intervals)[np.arange(intervals + degree) % intervals]
    order, xq = min(degree, 2), XQ[:-1] + 0.01
    estimate, unit = dense_variance(X, Y, knots, degree, WEIGHTS, 0.02, order, xq, nu, wrap)
    how = {"weights": WEIGHTS, "penalty": 0.02, "penalty_order": order, "period": 3, "nu": nu}
    v = ji.spline_variance(X + 3 * (X < 2), Y, ji.EvenAxis(1, 4, intervals + 1), degree, **how)
    assert isinstance(v.breakpoints, ji.EvenAxis)
    assert_relative(v(xq - 6), estimate * unit)


@sweep
def test_known_noise_components_an_automatic_penalty_and_beyond_the_ends():
    knots, xq = np.pad(BREAKPOINTS, 3, "edge"), np.linspace(0.5, 4.5, 9)
    y = np.c_[Y, Y + 3j * noise(300, seed=4)]
    penalty = float(ji.choose_penalty(X, y, BREAKPOINTS, weights=WEIGHTS))
    estimates, (unit, _) = zip(
        *(dense_variance(X, own, knots, 3, WEIGHTS, penalty, 2, xq) for own in y.T)
    )
    v = ji.spline_variance(X, y, BREAKPOINTS, weights=WEIGHTS, penalty="auto")
    assert_relative(v(xq), np.outer(unit, estimates))
    v = ji.spline_variance(X, y, BREAKPOINTS, weights=WEIGHTS, penalty=penalty, sigma=[2, 3])
    assert_relative(v(xq), np.outer(unit, [4, 9]))
    assert (ji.spline_variance(X, Y, 4, 1, nu=7)(xq) == 0).all()


@sweep
@pytest.mark.parametrize("nu", [0, 2])
@pytest.mark.parametrize("sigma", [1.0, pytest.param(None, marks=pytest.mark.on_cpu)])
def test_float32_keeps_its_digits_for_a_smooth_fit_on_many_intervals_in_any_units(sigma, nu):
    """An estimate of sigma has the rounding of the fit itself, which differs between devices."""
    x, y, breakpoints = (np.float32(a) for a in (X, Y, np.linspace(1, 4, 1001)))
    knots = np.pad(breakpoints.astype(float), 3, "edge")
    estimate, unit = dense_variance(x.astype(float), y, knots, 3, None, 0.5, 2, XQ[:-1] + 1e-3, nu)
    with jax.enable_x64(False):
        for size in (1.0, 2.0**-16, 2.0**16):
            options = {"penalty": 0.5 * size**3, "sigma": sigma, "nu": nu}
            v = ji.spline_variance(size * x, y, size * breakpoints, **options)
            values = v(size * (XQ[:-1] + 1e-3))
            assert values.dtype == np.float32
            assert_relative(
                values * size ** (2 * nu), (sigma or estimate) * unit, 2e-3 if nu else 1e-4
            )


@sweep
def test_the_95_percent_band_covers_a_spline_on_the_same_breakpoints():
    truth = all_bsplines(np.pad(BREAKPOINTS, 3, "edge"), 3)
    c, weights = noise(13, seed=5), 1 + 3 * (X > 2.5)
    ys = truth(X) @ c + 0.3 * noise(1000, 300, seed=6) / np.sqrt(weights)

    def band(y):
        both = (
            f(X, y, BREAKPOINTS, weights=weights)(XQ) for f in (ji.fit_spline, ji.spline_variance)
        )
        return next(both), 1.96 * next(both) ** 0.5

    middle, margin = jax.jit(jax.vmap(band))(ys)
    coverage = (np.abs(np.asarray(middle) - truth(XQ) @ c) <= margin).mean(axis=0)
    assert coverage.min() >= 0.92 and coverage.max() <= 0.98
    assert abs(coverage.mean() - 0.95) < 0.01


@sweep
def test_derivatives_in_the_data_the_weights_the_breakpoints_and_the_penalty():
    def total(x, y, w, inner, penalty):
        breakpoints = jax.numpy.concatenate([np.array([0.9]), inner, np.array([4.1])])
        return ji.spline_variance(x, y, breakpoints, 2, weights=w, penalty=penalty)(XQ).sum()

    args = X[:60], Y[:60], 1 + X[:60], np.array([1.7, 2.4, 3.3]), np.array(0.1)
    assert_derivatives(total, *args, tolerance=1e-5)


@sweep
def test_faults_that_only_the_fit_reveals():
    x = np.arange(4.0)
    with pytest.raises(ValueError, match=r"residuals do not show the noise\. Pass sigma="):
        ji.spline_variance(x, x**2, 1)
    assert_close(ji.spline_variance(x, x**2, 1, sigma=2)(x), np.full(4, 4.0))
    with pytest.raises(ValueError, match="Schoenberg–Whitney"):
        ji.spline_variance(X, Y, np.r_[-9, -8, BREAKPOINTS])
    with pytest.raises(ValueError, match="float32 would change this variance by over 1%"):
        ji.spline_variance(np.float32(X), np.float32(Y), 1, 6)

    ys, sigmas = np.stack([Y, np.r_[np.nan, Y[1:]], Y, Y]), np.array([1, 1, -1, np.inf])
    found = jax.vmap(lambda y, sigma: ji.spline_variance(X, y, BREAKPOINTS, sigma=sigma)(XQ))(
        ys, sigmas
    )
    assert np.isfinite(found[0]).all() and np.isnan(found[1:]).all()
    assert np.isnan(jax.jit(lambda y: ji.spline_variance(x, y, 1)(1.0))(x**2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sigma": -1}, "not negative"),
        ({"sigma": 0 * X + 1}, r"weights=1 / np.square\(sigma\) and sigma=1"),
        ({"sigma": [1, 2]}, "broadcast to the shape of one value"),
        ({"sigma": "auto"}, "Leave it out to estimate it"),
        ({"nu": -1}, "nu must be at least 0"),
        ({"penalty": None}, "must be one of 'auto'"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        ji.spline_variance(X, Y, 4, **options)


@sweep
def test_plot_shades_the_band_of_each_component():
    y = np.c_[Y, 2 * Y]
    s, v = ji.fit_spline(X, y, BREAKPOINTS), ji.spline_variance(X, y, BREAKPOINTS, nu=1)
    ax = ji.plot(s, variance=v, nu=1)
    assert len(ax.collections) == 2
    for k, band in enumerate(ax.collections):
        x, edge = band.get_paths()[0].vertices.T
        assert_close(np.abs(edge - s(x, 1)[:, k]), 1.959964 * np.sqrt(v(x)[:, k]))
    plt.close(ax.figure)
    with pytest.raises(ValueError, match="must be a curve too"):
        ji.plot(s, variance=v(XQ))
    with pytest.raises(ValueError, match="real values of one shape"):
        ji.plot(ji.linear_spline([0, 1], [0, 1]), variance=v)


@sweep
def test_one_spelling_for_an_automatic_penalty():
    expected = ji.smoothing_spline(X, Y, ji.choose_penalty(X, Y))(XQ)
    for penalty in ("auto", None):
        assert_close(ji.smoothing_spline(X, Y, penalty)(XQ), expected, 1e-9)


def test_where_there_is_no_automatic_choice_the_error_says_so():
    points = noise(9, 2)
    for call in (
        lambda: ji.rbf(points, points[:, 0], smoothing="auto"),
        lambda: ji.rbf(points, points[:, 0], epsilon="auto"),
        lambda: ji.fit_spline(X, Y, "auto"),
        lambda: ji.fit_spline(X, Y, 4, weights="auto"),
    ):
        with pytest.raises(ValueError, match="has no automatic choice"):
            call()
    with pytest.raises(ValueError, match="must be one of 'auto', but it is 'gcv'"):
        ji.smoothing_spline(X, Y, "gcv")


@sweep
def test_a_cpu_has_no_batched_solve_beside_the_factorisations():
    """Two large batched LAPACK calls at once hang jax 0.10 on two cores."""

    def lapack_calls(intervals, routine):
        variance = jax.jit(lambda y: ji.spline_variance(X, y, intervals, penalty=1.0))
        return variance.trace(Y).lower(lowering_platforms=("cpu",)).as_text().count(routine)

    assert lapack_calls(4000, "geqrf") > lapack_calls(400, "geqrf")
    assert lapack_calls(4000, "trsm") == lapack_calls(400, "trsm")
