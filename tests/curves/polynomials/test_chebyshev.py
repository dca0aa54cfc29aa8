import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.fft
import scipy.interpolate
from numpy.polynomial import Chebyshev
from numpy.polynomial import chebyshev as reference
from numpy.polynomial.chebyshev import chebvander

import jaxinterp as ji

from ...helpers import assert_close, largest_error, noise, runge

XQ = np.linspace(-1, 1, 501)
T = ji.ChebyshevSeries(np.eye(7))


def test_the_polynomials_themselves():
    k, basis = np.arange(7), np.asarray(ji.chebyshev_basis(XQ, 6))
    assert_close(basis, np.cos(np.outer(np.arccos(XQ), k)))
    assert_close(T(XQ), basis)
    assert_close(basis[:, 2:], 2 * XQ[:, None] * basis[:, 1:-1] - basis[:, :-2])
    assert_close(basis[::-1], basis * (-1.0) ** k)
    assert_close(np.diag(T.monomial_coefficients())[1:], 2.0 ** (k[1:] - 1))
    slopes = np.asarray(T(XQ, 1))[:, 1:] / k[1:]
    assert_close(2 * basis[:, 2:-1], slopes[:, 2:] - slopes[:, :-2])
    assert jax.grad(ji.ChebyshevSeries([0, 0, 0, 1]))(1.0) == 9


def test_least_monic_polynomial():
    zeros = np.asarray(ji.chebyshev_points(7))
    assert_close(np.abs(ji.nodal_polynomial(XQ, zeros)).max(), 2.0**-6)
    for shift in 0.02 * noise(20, 7):
        assert np.abs(ji.nodal_polynomial(XQ, zeros + shift)).max() > 2.0**-6


def test_orthogonality():
    basis = ji.chebyshev_basis(ji.chebyshev_points(7), 6)
    assert_close(basis.T @ basis, np.diag([7] + [3.5] * 6))
    x, weights = reference.chebgauss(501)
    assert_close((T(x).T * weights[None]) @ T(x), np.diag([np.pi] + [np.pi / 2] * 6))


@pytest.mark.parametrize("kind", [1, 2])
@pytest.mark.parametrize("n", [2, 7, 130])
def test_transform_inverts_evaluation(n, kind):
    c = noise(n) + 1j * noise(n, seed=2)
    u = (reference.chebpts1, reference.chebpts2)[kind - 1](n)
    assert_close(ji.chebyshev_points(n, (2, 6), kind=kind), 4 + 2 * u)
    assert_close(ji.chebyshev(reference.chebval(u, c), kind=kind).coefficients, c)


def test_long_series_matches_numpy():
    c = noise(200)
    p, oracle = ji.ChebyshevSeries(c, (-2, 1)), Chebyshev(c, (-2, 1))
    assert_close(p(XQ), oracle(XQ))
    assert_close(p.derivative(2).coefficients, oracle.deriv(2).coef)
    assert_close(p.antiderivative().coefficients, oracle.integ(lbnd=-2).coef)
    assert_close(p.truncate(3).coefficients, c[:4])


def test_arithmetic():
    p, q = (ji.ChebyshevSeries(noise(n), (0, 2)) for n in (4, 6))
    a, b = Chebyshev(noise(4)), Chebyshev(noise(6))
    assert_close((1 - p * q + np.float64(2) * p - q).coefficients, (1 - a * b + 2 * a - b).coef)
    product = (T * ji.ChebyshevSeries([0, 0, 2])).coefficients
    assert_close(product[:, 5], np.eye(9)[7] + np.eye(9)[3])
    with pytest.raises(ValueError, match=r"different domains, \[0.0, 2.0\] and \[-1.0, 1.0\]"):
        p + T
    assert np.isnan(jax.jit(lambda p, q: p + q)(p, T).coefficients).all()


def test_runge_is_cured():
    p = ji.chebyshev(runge, (-5, 5), degree=30)
    assert largest_error(runge, p, -5, 5) == pytest.approx(2.0616e-3, rel=5e-5)
    np.testing.assert_allclose(p.coefficients[:3], [0.19611789, 0, -0.26361464], atol=5e-9)


@pytest.mark.parametrize(
    ("f", "reach", "length"),
    [(jnp.exp, 1, 15), (lambda x: jnp.sin(100 * x), 1, 148), (runge, 5, 185)],
)
def test_chosen_lengths_are_near_chebpys(f, reach, length):
    p = ji.chebyshev(f, (-reach, reach))
    assert abs(p.degree + 1 - length) <= 0.02 * length
    assert_close(p(reach * XQ), f(reach * XQ), 1e-13)


@pytest.mark.sweep
def test_the_choice_follows_size_dtype_and_tolerance():
    assert ji.chebyshev(lambda x: 1e-200 * jnp.exp(x), kind=2).degree == 14
    assert ji.chebyshev(jnp.exp, np.float32([-1, 1])).degree < 10
    assert ji.chebyshev(lambda x: 0.0).degree == 0
    rough = ji.chebyshev(jnp.abs, tol=1e-2)
    assert (
        rough.degree < 2000
        and np.abs(reference.chebval(XQ, rough.coefficients) - abs(XQ)).max() < 1e-2
    )
    both = ji.chebyshev(lambda x: jnp.array([1.0, 1e-20 * jnp.exp(1j * x)]))
    assert_close(both(XQ)[:, 1], 1e-20 * np.exp(1j * XQ), 1e-14)


def test_aliasing_does_not_fool_it():
    assert ji.chebyshev(lambda x: jnp.cos(128 * jnp.arccos(x))).degree == 128


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_says_when_it_cannot_converge(dtype):
    with pytest.raises(ValueError, match=r"did not converge.*kink"):
        ji.chebyshev(jnp.abs, np.array([-1, 1], dtype))
    with pytest.raises(ValueError, match=r"f\(-0.*\) = nan"):
        ji.chebyshev(jnp.sqrt, np.array([-1, 1], dtype))


@pytest.mark.sweep
@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-14), ("f4", 1e-6)])
def test_all_roots_of_a_fast_sine(dtype, tolerance):
    p = ji.chebyshev(lambda x: jnp.sin(100 * x), np.array([-1, 1], dtype))
    assert_close(p.roots(), np.arange(-31, 32) * np.pi / 100, tolerance)


def test_program_does_not_grow_with_the_degree():
    sizes = [
        len(jax.jit(lambda y: ji.chebyshev(y)(XQ)).lower(np.zeros(n)).as_text().splitlines())
        for n in (1025, 32 * 1024 + 1)
    ]
    assert sizes[1] <= sizes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ji.chebyshev(jnp.exp, (1, 0)), "low < high"),
        (lambda: ji.chebyshev(jnp.exp, 3), "a pair"),
        (lambda: ji.chebyshev(jnp.exp, degree=-1), "at least 0"),
        (lambda: ji.chebyshev([1, 2], degree=5), "truncate"),
        (lambda: ji.chebyshev(jnp.exp, degree=5, tol=1e-3), "Leave out tol"),
        (lambda: ji.chebyshev_points(3, kind=3), "one of 1, 2"),
        (lambda: jax.jit(lambda a: ji.chebyshev(lambda x: a * x))(1.0), "Pass degree="),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_debugging_modes_report_an_overflow():
    with jax.enable_x64(False):
        series, cubic = (
            ji.ChebyshevSeries(np.sin(np.arange(8))),
            ji.cubic_spline([0, 1, 2], [0, 1, 4]),
        )
        with jax.debug_nans(True), pytest.raises(FloatingPointError):
            series(1e30)
        with jax.debug_infs(True), pytest.raises(FloatingPointError):
            cubic(1e30)


@pytest.mark.sweep
@pytest.mark.parametrize(("dtype", "tolerance"), [("f4", 2e-5), ("f8", 1e-13)])
def test_gradient_of_a_long_chebyshev_series(dtype, tolerance):
    x, weights = np.cos(noise(9001)).astype(dtype), noise(9001, 2).astype(dtype)
    gradient = jax.grad(lambda c: (ji.ChebyshevSeries(c)(x) * weights).sum())
    expected = chebvander(x.astype(float), 69).T @ weights
    assert_close(gradient(jnp.zeros((70, 2), dtype)), expected, tolerance)


@pytest.mark.parametrize("shape", [(4096,), (4160, 2), (4098,)])
def test_transform_as_a_grid_of_short_ones(shape):
    values = noise(*shape)
    expected = scipy.fft.dct(values[::-1], axis=0, norm="forward")
    expected[1:] *= 2
    assert_close(ji.chebyshev(values).coefficients, expected)


@pytest.mark.sweep
def test_a_narrow_feature_is_found_or_refused():
    with pytest.raises(ValueError, match="narrow feature"):
        ji.chebyshev(lambda x: jnp.exp(-((x - 37) ** 2)), (-1e4, 1e4))
    for centre in (0.0, 0.123, -0.7):
        with pytest.raises(ValueError, match="narrow feature"):
            ji.chebyshev(lambda x, c=centre: 1 + jnp.maximum(1 - ((x - c) / 1.5e-4) ** 2, 0) ** 2)
    p = ji.chebyshev(lambda x: 1 + jnp.exp(-(((x - 0.123) / 1e-3) ** 2)))
    assert_close(p(0.123), 2.0, 1e-10)
