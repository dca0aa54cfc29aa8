import math

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest

import jaxinterp as ji

from ...helpers import assert_close, largest_error, noise, runge, uneven

XQ = np.linspace(-1, 1, 501)


@pytest.mark.sweep
@pytest.mark.parametrize(("n", "counts"), [(500, 1), (1000, 1), (100, 2), (10, 12)])
def test_stable_at_high_degree(n, counts):
    x = ji.chebyshev_points(n)
    p = ji.newton(x, jnp.exp) if counts == 1 else ji.hermite(x, jnp.exp, counts=counts)
    assert_close(p(XQ), np.exp(XQ), 5e-15)


def test_sorted_order_is_unstable():
    x = ji.chebyshev_points(75)
    assert np.abs(ji.NewtonPolynomial(x, ji.divided_differences(x, jnp.exp))(XQ)).max() > 4


def test_divided_differences():
    x, y = uneven(4), noise(4)
    table = ji.divided_differences(x, y, table=True)
    assert_close(table[:, 0], y)
    assert_close(table[:, 1], [*np.diff(y) / np.diff(x), 0])
    assert_close(table[0], ji.divided_differences(x, y))
    assert_close(ji.divided_differences(x[[2, 0, 3, 1]], y[[2, 0, 3, 1]])[-1], table[0, -1])
    assert_close(ji.divided_differences([0, 1, 1, 1], [1, 2, 3, 4]), [1, 1, 2, 0])
    assert_close(ji.divided_differences([1] * 4, jnp.exp), np.e / np.array([1, 1, 2, 6]))
    with pytest.raises(ValueError, match=r"adjacent, but x\[2\]"):
        ji.divided_differences([0, 1, 0, 2], y)
    assert np.isnan(jax.jit(ji.divided_differences)(np.array([0, 1, 0, 2]), y)).all()


def test_hermite_from_ragged_data_or_a_function():
    assert_close(ji.hermite([0, 1], [[1], [2, 3, 4]])(2.0), 7)
    assert_close(ji.hermite([1, 0], lambda x: x**3 - x, counts=[3, 1])(2.0), 6)


def test_cubic_hermite_basis():
    t = (XQ + 1) / 2
    value, slope = (lambda t: 1 - 3 * t**2 + 2 * t**3), (lambda t: t * (1 - t) ** 2)
    basis = ji.hermite([0, 1], np.eye(4).reshape(2, 2, 4))(t)
    assert_close(basis.T, [value(t), slope(t), value(1 - t), -slope(1 - t)])
    assert largest_error(runge, ji.hermite([0, 1], runge), 0, 1) == pytest.approx(1.2942e-2, 5e-5)


@pytest.mark.sweep
def test_taylor():
    p = ji.taylor(jnp.exp, 1.0, 30)
    assert p.domain == (0, 2)
    np.testing.assert_allclose(p.coefficients, [np.e / math.factorial(k) for k in range(31)], 1e-13)
    assert_close(p.antiderivative()(2.0), np.e**2 - 1)


@pytest.mark.sweep
def test_orders_whose_factorial_overflows_float32():
    p = ji.taylor(lambda x: 1 / (1 - x), np.float32(0), 40)
    assert p.coefficients.dtype == np.float32 and (p.coefficients == 1).all()
    assert_close(ji.derivatives(jnp.exp, np.float32(0), 40), np.ones(41), 1e-5)


NAMES = "exp expm1 log log1p sin cos tan sinh cosh tanh asin acos atan asinh atanh sqrt"
FUNCTIONS = {name: lambda m, x, name=name: getattr(m, name)(x) for name in NAMES.split()} | {
    "powers": lambda m, x: x**2.5 + 2**x + (x - 0.3) ** 2.0 + x**-3 + abs(x - 1) * x,
    "complex": lambda m, x: m.exp(1j * x) / (2 + m.cos(x)),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_taylor_mode_matches_mpmath(name):
    f = FUNCTIONS[name]
    with mpmath.workdps(50):
        expected = [*map(complex, mpmath.diffs(lambda x: f(mpmath, x), mpmath.mpf(0.3), 10))]
    np.testing.assert_allclose(ji.derivatives(lambda x: f(jnp, x), 0.3, 10), expected, rtol=1e-10)


def test_taylor_mode_on_arrays_under_jit_and_grad():
    def f(x, a):
        v = jnp.array([x, jnp.where(x > 0, x**3, 0)]) * a
        return jnp.stack([v @ v, v[1] + jnp.floor(x)])

    slopes = jax.jit(jax.jacrev(lambda a: ji.derivatives(lambda x: f(x, a), np.ones(3), 6)))(1.0)
    assert_close(slopes[0].T, [[4, 16, 64, 240, 720, 1440, 1440], [1, 3, 6, 6, 0, 0, 0]])
    assert slopes.shape == (3, 7, 2)


def test_nested_mode_takes_over_and_then_refuses():
    def cube(x):
        return jax.lax.while_loop(lambda s: s[0] < 2, lambda s: (s[0] + 1, s[1] * x), (0, x))[1]

    assert_close(ji.derivatives(cube, 2.0, 5), [8, 12, 12, 6, 0, 0])
    with pytest.raises(ValueError, match="pass the derivatives as data"):
        ji.taylor(cube, 0.0, 30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ji.taylor(jnp.exp, 0.0, -1), "degree must be at least 0"),
        (lambda: ji.taylor(jnp.sqrt, 0.0, 1), "order 1 of f is not finite"),
        (lambda: ji.taylor([1, 2], 0.0, 1), "needs a function"),
        (lambda: ji.hermite([0, 1], [1, 2]), "lists the value and derivatives"),
        (lambda: ji.hermite([0, 1], [[1], []]), r"y\[1\] has shape"),
        (lambda: ji.hermite([0, 1], [[1], [2]], counts=1), "goes with a function"),
        (lambda: ji.hermite([0, 1], jnp.exp, counts=[1, 2, 3]), "2 for the nodes"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call()
