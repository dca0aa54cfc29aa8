import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, assert_derivatives, data_file, noise

A, B = noise(12, 3), noise(12, seed=2)
WEIGHTS = np.abs(noise(12, seed=3))

every_method = pytest.mark.parametrize(
    "method", ["qr", "normal", "svd", pytest.param("refined", marks=pytest.mark.sweep)]
)


@every_method
def test_weighted_complex_columns_match_numpy(method):
    a, b = A + 1j * noise(12, 3, seed=4), noise(12, 2)
    root = np.sqrt(WEIGHTS)[:, None]
    fit = ji.lstsq(a, b, weights=WEIGHTS, method=method)
    assert_close(fit.coefficients, np.linalg.lstsq(root * a, root * b)[0])
    assert_close(fit.fitted + fit.residuals, b)
    assert_close(fit.pseudo_inverse() @ b, fit.coefficients)


def test_defining_properties():
    fit = ji.lstsq(A, B)
    assert_close(A.T @ fit.residuals, np.zeros(3), 1e-14)
    rivals = np.asarray(fit.coefficients) + 0.01 * noise(50, 3)
    assert (np.linalg.norm(rivals @ A.T - B, axis=1) > np.linalg.norm(fit.residuals)).all()
    assert_close(fit.pseudo_inverse(), np.linalg.inv(A.T @ A) @ A.T)
    assert_close(fit.pseudo_inverse() @ A, np.eye(3))
    assert_close(fit.condition_number(), np.linalg.cond(A))
    assert_close(fit.condition_number() ** 2, np.linalg.cond(A.T @ A))


def test_normal_equations_lose_twice_the_digits():
    u, _, vh = np.linalg.svd(A, full_matrices=False)

    def error(condition, method):
        a = u * np.geomspace(1, 1 / condition, 3) @ vh
        return np.abs(ji.lstsq(a, a.sum(axis=1), method=method).coefficients - 1).max()

    assert error(1e6, "qr") < 1e-10 and 1e-7 < error(1e6, "normal") < 1e-3
    assert error(1e10, "qr") < 1e-6
    with pytest.raises(ValueError, match='method="qr"'):
        error(1e10, "normal")


def test_rank_deficiency():
    a = np.c_[A[:, :2], 1e3 * A[:, 0] - A[:, 1]]
    with pytest.raises(ValueError, match='method="svd"'):
        ji.lstsq(a, B)
    value, gradient = jax.jit(jax.value_and_grad(lambda b: ji.lstsq(a, b).coefficients[0]))(B)
    assert np.isnan(value) and np.isnan(gradient).all()
    assert_close(ji.lstsq(a, B, method="svd").coefficients, np.linalg.pinv(a, 1e-12) @ B, 1e-10)
    scaled = ji.lstsq(A * [1, 1e-100, 1e200], B, method="svd").coefficients
    assert_close(scaled * np.array([1, 1e-100, 1e200]), np.linalg.lstsq(A, B)[0])


@pytest.mark.parametrize(
    ("method", "a"), [("qr", A), ("svd", A.T), pytest.param("refined", A, marks=pytest.mark.sweep)]
)
def test_derivatives(method, a):
    def loss(a, b, weights):
        return jnp.abs(
            ji.lstsq(a + 1j * a**2, b, weights=weights, method=method).coefficients
        ).sum()

    rows = len(a)
    if rows > 3:
        assert_derivatives(loss, a, B, WEIGHTS)
    else:  # A wide system is solved exactly, so its weights have no effect.
        assert_derivatives(lambda a, b: loss(a, b, None), a, B[:rows])


@every_method
def test_gradient_at_equal_singular_values(method):
    gradient = jax.jit(jax.grad(lambda a: ji.lstsq(a, [1, 2, 3], method=method).coefficients.sum()))
    assert_close(gradient(np.eye(3, 2)), [[-1, -2], [-1, -2], [3, 3]])


def test_tall_float32_system():
    u = np.linalg.qr(noise(20_000, 2))[0]
    a = np.float32(u * [1, 1e-3] @ [[1, 1], [1, -1]])
    assert_close(ji.lstsq(a, a.sum(axis=1)).coefficients, [1, 1], 1e-3)


def test_zero_weights_ignore_their_rows():
    def errors(a, b, weights):
        fit = ji.lstsq(a, b, weights=weights)
        return fit.coefficients.sum(), fit.standard_errors()

    a, b, weights = A.copy(), B.copy(), np.arange(12.0) > 2
    a[0], b[1] = np.nan, np.inf
    gradients, standard = jax.jit(jax.grad(errors, (0, 1, 2), has_aux=True))(a, b, 1.0 * weights)
    variance = np.linalg.lstsq(A[3:], B[3:])[1] / 6
    assert_close(standard, np.sqrt(variance * np.diag(np.linalg.inv(A[3:].T @ A[3:]))))
    assert all(np.isfinite(g).all() and not g[:3].any() for g in gradients)


def nist(name):
    """The design matrix, y, and the certified coefficients and standard errors."""
    lines = data_file(f"nist/{name}.dat").read_text().splitlines()
    rows = [line.split() for line in lines[:60] if re.match(r"\s*B\d+ ", line)]
    data, certified = np.loadtxt(lines[60:]), np.array([row[1:] for row in rows], float)
    if name == "Longley":
        return np.c_[np.ones(16), data[:, 1:]], data[:, 0], *certified.T
    return data[:, 1:] ** [int(row[0][1:]) for row in rows], data[:, 0], *certified.T


def digits(actual, certified):
    return -np.log10(max(np.abs(np.asarray(actual) / certified - 1).max(), 1e-15))


SCALED_QR = {"Norris": 12.5, "Pontius": 12.1, "Filip": 7.9, "Longley": 10.9, "NoInt1": 14.7}
SCALED_QR |= {
    "NoInt2": 15,
    **{f"Wampler{i + 1}": d for i, d in enumerate([9.6, 12.6, 10.4, 7.6, 5.6])},
}


@pytest.mark.parametrize("name", SCALED_QR)
def test_nist(name):
    a, y, coefficients, errors = nist(name)
    fit = ji.lstsq(a, y)
    assert digits(fit.coefficients, coefficients) >= SCALED_QR[name] - 1.5
    np.testing.assert_allclose(fit.standard_errors(), errors, 1e-6, 1e-9 * (not errors.any()))


@pytest.mark.compensated
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if "5" in n else pytest.mark.sweep) for n in SCALED_QR]
)
def test_nist_refined(name):
    a, y, coefficients, _ = nist(name)
    found = ji.lstsq(a, y, method="refined").coefficients
    assert digits(found, coefficients) >= (7.5 if name == "Filip" else 13)


@pytest.mark.sweep
@pytest.mark.compensated
def test_refined_in_float32_solves_the_stored_system():
    a, b = (
        np.complex64(np.vander(np.linspace(0, 1, 40) + 0.01j * noise(40), 6)),
        np.float32(noise(40, 2)),
    )
    fit = jax.jit(lambda a, b: ji.lstsq(a, b, method="refined").coefficients)
    assert_close(fit(a, b), np.linalg.lstsq(a.astype(complex), b.astype(float))[0], 2e-7)


def test_filip_in_a_chebyshev_basis():
    a, y, coefficients, _ = nist("Filip")
    assert digits(ji.fit_polynomial(a[:, 1], y, 10).monomial_coefficients(), coefficients) >= 12


def test_ragged_batch_of_polynomial_fits():
    x, kept = np.round(noise(2, 12), 1), np.arange(12) < np.array([[12], [7]])
    fit = jax.vmap(lambda x, y, w: ji.fit_polynomial(x, y, 3, weights=w))
    stack = fit(np.where(kept, x, 99), np.where(kept, np.sin(x), np.nan), kept * WEIGHTS)
    for i, k in enumerate(kept):
        expected = np.polynomial.Chebyshev.fit(x[i, k], np.sin(x[i, k]), 3, w=np.sqrt(WEIGHTS[k]))
        assert_close(stack.coefficients[i], expected.coef)
        assert_close([end[i] for end in stack.domain], expected.domain)


def test_bad_data_under_eager_grad_are_not_blamed_on_the_rank():
    assert np.isnan(jax.grad(lambda b: ji.lstsq(A, b).coefficients[0])(B * np.nan)).all()


def test_fit_basis():
    x = np.linspace(0, 4, 12)
    functions = [lambda x: 1, jnp.log, ji.linear_spline([0, 2, 4], [0, 1, 0])]
    y = np.r_[np.nan, 2 + 3 * np.log(x[1:])]
    expansion = ji.fit_basis(x, y, functions, weights=x > 0)
    assert_close(expansion.coefficients, [2, 3, 0])
    assert_close(jax.jit(expansion)(x[1:]), y[1:])
    assert_close(expansion([1.5, np.nan], nu=1), [2, np.nan])

    stack = jax.tree.map(lambda leaf: jnp.stack([leaf] * 3), expansion)
    with pytest.raises(ValueError, match="stack of expansions"):
        stack(1.0)

    def slope(rate):
        return ji.fit_basis(x, x, [lambda x: rate * x]).coefficients[0]

    assert_close(jax.jit(jax.grad(slope))(2.0), -1 / 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ji.lstsq(A.T, B[:3]), 'at least 12 rows.*method="svd"'),
        (lambda: ji.lstsq(B, B), r"A\[:, None\]"),
        (lambda: ji.lstsq(A, B, weights=-WEIGHTS), r"not negative, but weights\[0\]"),
        (lambda: ji.lstsq(A, B, weights=0 * WEIGHTS), "All weights are zero"),
        (lambda: ji.lstsq(A, B * np.nan), "weights=np.isfinite"),
        (lambda: ji.fit_polynomial([0, 0, 1, 1], B[:4], 2), "at least 3 well separated"),
        (lambda: ji.fit_basis(B, B, jnp.sin), "list of functions"),
        (lambda: ji.design_matrix(B, [lambda x: [x, x]]), "must return a scalar"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call()
