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
