"""The common interface of the three polynomial forms, against NumPy's exact calculus."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.polynomial import Polynomial

import jaxinterp as ji

from ..helpers import assert_close, assert_derivatives, noise, uneven

X = uneven(6, 1, 3)[[2, 0, 5, 3, 1, 4]]
ROOTS = [1.0, 1.7, 2.2, 2.2, 5.0]
EXACT = Polynomial.fromroots(ROOTS)
XQ = np.r_[X, -40, 0.5, 2.05, 100]

FITS = {
    "lagrange": ji.lagrange,
    "newton": ji.newton,
    "chebyshev": lambda x, y: ji.newton(x, y).to_chebyshev(),
}
every_form = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


@pytest.mark.sweep
@every_form
def test_calculus(fit):
    @jax.jit
    def results(p):
        orders = [p(XQ), p(XQ, 1), p.derivative(2)(XQ), p(XQ, 6), p.antiderivative(2)(XQ)]
        return orders, p.integrate(), p.integrate(1.5, XQ), p.monomial_coefficients()

    p = fit(X, EXACT(X))
    assert p.degree == 5 and p.domain == (1, 3)
    orders, whole, partial, powers = results(p)
    expected = [EXACT, EXACT.deriv(), EXACT.deriv(2), EXACT.deriv(6), EXACT.integ(2, lbnd=1)]
    for actual, polynomial in zip(orders, expected):
        np.testing.assert_allclose(actual, polynomial(XQ), rtol=1e-10, atol=1e-12)
    assert_close(whole, EXACT.integ(lbnd=1)(3))
    np.testing.assert_allclose(partial, EXACT.integ(lbnd=1.5)(XQ), rtol=1e-10)
    assert_close(powers, EXACT.coef, 1e-11)
    assert [jax.eval_shape(f).degree for f in (p.derivative, p.antiderivative)] == [4, 6]


@every_form
def test_roots_at_an_end_simple_and_double(fit):
    assert_close(fit(X, np.subtract.outer(X, ROOTS).prod(axis=1)).roots(), ROOTS[:3])


@every_form
def test_textbook_quadratic(fit):
    a, b, c = noise(3, 2) + 1j * noise(3, 2, seed=2)
    powers = fit([0, 1, 2], np.array([a, b, c])).monomial_coefficients()
    assert_close(powers, [a, (-3 * a + 4 * b - c) / 2, (a - 2 * b + c) / 2])


@every_form
def test_calendar_years(fit):
    years, y = np.arange(1900, 1981, 10, dtype=np.float32), np.float32(noise(9))
    assert_close(fit(years, y)(years), y, 1e-5)


def test_constructors_read_back():
    p = ji.newton(X, np.exp(X))
    assert_close(p.coefficients, ji.divided_differences(p.nodes, jnp.exp))
    rebuilt = ji.NewtonPolynomial(p.nodes, p.coefficients, domain=(0, 4))
    assert rebuilt.domain == (0, 4)
    assert_close(rebuilt.coefficients, p.coefficients)
    q = ji.BarycentricPolynomial([0, 1, 2], [0, 1, 4], [3, -6, 3])
    assert q.weights.tolist() == [3, -6, 3] and q(3.0) == 9
    with pytest.raises(ValueError, match="weights must belong to the nodes"):
        ji.BarycentricPolynomial([0, 1, 2], [0, 1, 4], [1, -1, 1])
    assert ji.NewtonPolynomial([5.0], [2.0]).domain == (4, 6)


def test_add_point():
    p = ji.newton(X[:3], EXACT(X[:3]))
    for x in X[3:]:
        p = p.add_point(x, EXACT(x))
    assert_close(p.add_point(4.0, EXACT(4.0))(X), EXACT(X))
    assert p.add_point(4.0, 0.0).domain == (1, 4)
    with pytest.raises(ValueError, match=r"repeats nodes\[4\]"):
        p.add_point(X[4], 0.0)
    assert np.isnan(jax.jit(p.add_point)(X[4], 0.0)(X)).all()


@pytest.mark.sweep
@pytest.mark.parametrize("fit", [ji.lagrange, ji.newton])
def test_derivatives_in_nodes_that_are_queries_too(fit):
    assert_derivatives(lambda x: jnp.sin(fit(x, np.cos(X))(X[:2])).sum(), X, tolerance=1e-5)


@pytest.mark.sweep
def test_root_gradient_is_the_implicit_one():
    def root(level):
        return ji.chebyshev(lambda x: jnp.exp(x) - level, degree=16).roots(size=1)[0]

    assert_close(jax.jit(jax.value_and_grad(root))(2.0), [np.log(2), 1 / 2])


@pytest.mark.sweep
@pytest.mark.parametrize("fit", [ji.lagrange, ji.newton, lambda x, y: ji.chebyshev(y, (x[0], 9))])
def test_gradient_stores_no_queries_by_nodes_array(fit):
    gradient = jax.jit(jax.grad(lambda x, y, xq: (fit(x, y)(xq) ** 2).sum(), (0, 1, 2)))
    program = gradient.lower(np.zeros(257), np.zeros(257), np.zeros(100_000)).compile()
    assert program.memory_analysis().temp_size_in_bytes < 8 * 100_000 * 257 / 6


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
