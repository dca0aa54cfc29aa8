"""Functions that the two versions of JAX write with different primitives."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from jax.scipy.special import gammaln, ndtr

import jaxinterp as ji

from ..helpers import assert_close


def looped(x):
    total, rows = jax.lax.scan(lambda c, a: (c * x + a, c), 1.0, jnp.stack([x, jnp.sin(x)]))
    return total + rows[1]


CASES = {
    "log2": (jnp.log2, lambda x: mp.log(x, 2)),
    "slope of tanh": (jax.grad(jnp.tanh), lambda x: mp.sech(x) ** 2),
    "hypot": (lambda x: jnp.hypot(x, 2.0), lambda x: mp.hypot(x, 2)),
    "softmax": (lambda x: jax.nn.softmax(jnp.stack([x, -x]))[0], lambda x: mp.sigmoid(2 * x)),
    "ndtr": (ndtr, mp.ncdf),
    "polyval": (
        lambda x: jnp.polyval(jnp.arange(11.0), x),
        lambda x: sum(k * x ** (10 - k) for k in range(11)),
    ),
    "softplus": (jax.nn.softplus, lambda x: mp.log1p(mp.exp(x))),
    "gammaln": (gammaln, mp.loggamma),
    "arctan2": (lambda x: jnp.arctan2(x, 1 - x), lambda x: mp.atan2(x, 1 - x)),
    "scan": (looped, lambda x: 2 * x**2 + mp.sin(x) + 2 * x),
}


@pytest.mark.sweep
@pytest.mark.parametrize(("f", "exact"), CASES.values(), ids=CASES)
def test_order_nine(f, exact):
    with mp.workdps(40):
        expected = [float(d) for d in mp.diffs(exact, mp.mpf(0.75), 9)]
    assert_close(jax.jit(lambda x: ji.derivatives(f, x, 9))(0.75), expected, 1e-11)


def test_a_fractional_power_at_zero():
    assert_close(ji.derivatives(lambda x: x**7.5, 0.0, 5), np.zeros(6))
    assert_close(ji.derivatives(lambda x: x**3.5, 0.0, 5), [0, 0, 0, 0, np.nan, np.nan])


@pytest.mark.sweep
def test_order_eight_of_a_chebyshev_series():
    c = np.sin(np.arange(12.0))
    exact, p = np.polynomial.Chebyshev(c, (0, 3)), ji.ChebyshevSeries(c, (0, 3))
    assert_close(ji.derivatives(p, 1.1, 8), [exact.deriv(k)(1.1) for k in range(9)])
    assert_close(ji.derivatives(p, 1.1, 11)[11], exact.deriv(11)(1.1))


@pytest.mark.sweep
def test_a_form_has_no_derivatives_where_it_has_no_value():
    s = ji.cubic_spline([0, 1, 2], [0, 1, 4], extrapolate="nan")
    found = jax.jit(lambda x: ji.derivatives(s, x, 5))(np.array([1.5, 3]))
    assert_close(found, [[2.25, 3, 2, 0, 0, 0], [np.nan] * 6])
    plate = ji.rbf([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 0, 0, 4])
    at_a_site = jax.jit(lambda x: ji.derivatives(lambda t: plate(t, 1.0), x, 5))(1.0)
    assert_close(at_a_site, [4, plate(1, 1, nu=(1, 0)), *[np.nan] * 4])
