import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

FRESH = np.random.default_rng(0).uniform(-1, 1, 10**6)


def evaluate(table):
    return ji.to_scipy(table)(FRESH)


def test_steep_front():
    traces = []

    def f(x):
        traces.append(x)
        return jnp.tanh(200 * x)

    table = ji.adaptive_spline(f, (-1, 1), tol=1e-8)
    assert np.abs(table(FRESH) - np.tanh(200 * FRESH)).max() < 1e-8
    assert len(table.breakpoints) < 250
    assert len(traces) == 2, "f is traced once for its values and once for its slopes"


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("f", "tol", "dtype"),
    [
        (lambda x: jnp.exp(-(((x - 0.3217) / 3e-4) ** 2)), 1e-6, "f8"),
        (lambda x: jnp.sin(64 * np.pi * x) ** 2, 1e-7, "f8"),
        (lambda x: jnp.abs(x - 0.1234), 1e-5, "f8"),
        (lambda x: jnp.array([x, jnp.exp(9j * x)]), 1e-9, "f8"),
        (lambda x: x**3, 1e-12, "f8"),
        (lambda x: jnp.tanh(20 * x), 1e-5, "f4"),
    ],
)
def test_meets_the_tolerance(f, tol, dtype):
    table = ji.adaptive_spline(f, np.array([-1, 1], dtype), tol=tol)
    assert table.breakpoints.dtype == dtype
    assert np.abs(evaluate(table) - jax.jit(jax.vmap(f))(FRESH)).max() < tol


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x: jnp.sign(x - 0.3), {}, r"near x = 0\.3.*jump"),
        (jnp.sign, {}, r"near x = (-?0:|\S+e-3).*jump"),
        (lambda x: jnp.sqrt(x + 0.5), {}, r"not finite at x = -(1|0\.9)"),
        (jnp.exp, dict(tol=1e-17), "below the precision of float64"),
        (lambda x: jnp.sin(90 * x), dict(max_pieces=50), "more than max_pieces = 50.*near x"),
        (jnp.exp, dict(tol=0), "positive"),
        (np.exp, {}, "cannot trace"),
    ],
)
def test_says_where_the_tolerance_is_out_of_reach(f, options, message):
    with pytest.raises(ValueError, match=message):
        ji.adaptive_spline(f, (-1, 1), **{"tol": 1e-8, **options})
