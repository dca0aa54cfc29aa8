import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest

import jaxinterp as ji

from ...helpers import assert_close, largest_error, noise, runge, uneven

XQ = np.linspace(-1, 1, 501)


def exact_interpolant(nodes, values, x):
    with mpmath.workdps(60):
        nodes, x = [*map(mpmath.mpf, nodes)], mpmath.mpf(x)
        basis = [mpmath.fprod((x - k) / (j - k) for k in nodes if k != j) for j in nodes]
        return float(mpmath.fdot(basis, values))


def test_five_thousand_points():
    assert_close(ji.lagrange(ji.chebyshev_points(5000), jnp.exp)(XQ), np.exp(XQ), 1e-14)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("fit", "n"), [(ji.lagrange, 50), (ji.lagrange, 200), (ji.newton, 50), (ji.hermite, 50)]
)
def test_float32_on_a_wide_interval(fit, n):
    x, xq = ji.chebyshev_points(n, np.float32([0, 1000])), np.float32(500 * (XQ + 1))
    values = fit(x, lambda x: jnp.exp(x / 1000))(xq)
    assert values.dtype == np.float32
    np.testing.assert_allclose(values, np.exp(xq / 1000), atol=1e-5, rtol=0)


def test_derivatives_at_and_beside_a_node():
    p = ji.lagrange([0, 1, 2], [0, 1, 4])
    x = np.array([1, 1 + 1e-15, 0, 1e-300])
    slope, bend = jax.jit(jax.vmap(jax.value_and_grad(jax.grad(p))))(x)
    assert_close([slope, bend], [2 * x, [2] * 4], 1e-14)
    assert_close([p(x, 1), p(x, 2)], [2 * x, [2] * 4], 1e-14)


def test_accurate_outside_the_nodes():
    x, y, outside = np.asarray(ji.chebyshev_points(21)), noise(21), [1.5, -4.0, 300.0]
    expected = [exact_interpolant(x, y, point) for point in outside]
    np.testing.assert_allclose(ji.lagrange(x, y)(outside), expected, rtol=1e-13)


def test_integer_nodes():
    nodes = np.arange(15, dtype=np.int32)
    assert_close(ji.lagrange(nodes, nodes**2)(2.5), 6.25)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("f", "domain", "degree", "error"),
    [
        (runge, (0, 1), 3, 3.8725e-3),
        (runge, (-5, 5), 3, 0.70701),
        (runge, (-5, 5), 6, 0.61695),
        (runge, (-5, 5), 9, 0.30030),
        (runge, (-5, 5), 12, 3.6634),
        (runge, (-5, 5), 20, 59.822),
        (abs, (-1, 1), 10, 0.66355),
        (abs, (-1, 1), 20, 95.189),
    ],
)
def test_errors_on_even_nodes(f, domain, degree, error):
    x = np.linspace(*domain, degree + 1)
    assert largest_error(f, ji.lagrange(x, f(x)), *domain) == pytest.approx(error, rel=5e-5)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("degree", "errors"), [(20, [0.13, 0.084]), (40, [0.031, 0.76]), (60, [0.0062, 5.1])]
)
def test_runge_converges_only_near_the_middle(degree, errors):
    x, xq = np.linspace(-5, 5, degree + 1), np.array([3.3, 4]) + 1 / 97
    measured = np.abs(ji.lagrange(x, runge(x))(xq) - runge(xq))
    assert [float(f"{error:.2g}") for error in measured] == errors


@pytest.mark.sweep
def test_basis_and_operators():
    x = uneven(7, -1, 1)[::-1]
    basis = np.asarray(ji.lagrange_basis(np.r_[x, XQ, np.nan], x))
    np.testing.assert_array_equal(basis[:7], np.eye(7))
    assert_close(basis.sum(axis=1), [1] * 508 + [np.nan])
    assert_close(basis[7:-1] @ x**6, XQ**6)
    assert_close(ji.differentiation_matrix(x) @ x**6, 6 * x**5)
    assert_close(jax.jit(jax.vmap(jax.jacfwd(ji.lagrange_basis), (0, None)))(x, x) @ x**6, 6 * x**5)
    nodes, weights = np.polynomial.legendre.leggauss(7)
    assert_close(ji.quadrature_weights(nodes + 3, (2, 4)), weights)


def test_nodal_polynomial():
    value, slope = jax.vmap(jax.value_and_grad(ji.nodal_polynomial), (0, None))(
        np.array([0.0, 1, 3]), np.array([0.0, 1, 1])
    )
    assert value.tolist() == [0, 0, 12] and slope.tolist() == [1, 0, 16]
    # Partial products reach 2^1300 here, and the result is 2 T_n(x / 2).
    nodes = ji.chebyshev_points(3000, (-2, 2))
    assert_close(ji.nodal_polynomial(1.9, nodes), 2 * np.cos(3000 * np.arccos(0.95)), 1e-9)


@pytest.mark.parametrize("fit", [ji.lagrange, ji.newton, ji.hermite])
def test_mistakes(fit):
    with pytest.raises(ValueError, match=r"x\[2\] = 1.0 repeats x\[0\]"):
        fit([1, 0, 1], jnp.sin)
    for domain in ((1, 1), (2, 1)):
        with pytest.raises(ValueError, match="low < high"):
            fit([0, 1], jnp.sin, domain=domain)
    assert np.isnan(jax.jit(lambda x: fit(x, jnp.sin)(x))(np.array([1.0, 0, 1]))).all()
