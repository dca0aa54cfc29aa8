"""Small cases inside loops, models and checks, with known answers."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.experimental import checkify
from jax.sharding import AxisType, NamedSharding

import jaxinterp as ji

from ..helpers import assert_close, four_devices, noise

X, Y = np.arange(3.0), np.array([0.0, 1, 3])
LOOPS = {
    "scan": lambda f, t: lax.scan(lambda total, t: (total + f(t), None), 0.0, jnp.array([t]))[0],
    "fori_loop": lambda f, t: lax.fori_loop(0, 1, lambda i, total: total + f(t + i), 0.0),
    "map": lambda f, t: lax.map(f, jnp.array([t]))[0],
}


@pytest.mark.sweep
@pytest.mark.parametrize("loop", LOOPS.values(), ids=LOOPS)
def test_second_derivatives_on_the_last_knot(loop):
    def loss(y):
        s = ji.linear_spline(X, y)
        return loop(lambda t: s(t) ** 2, 2.0)

    assert_close(jax.jvp(jax.grad(loss), (Y,), (np.ones(3),))[1], [0, 0, 2])
    assert_close(jax.hessian(loss)(Y), np.diag([0, 0, 2]))


@pytest.mark.sweep
@pytest.mark.parametrize("solve", [lambda s, v: s.inverse(v), lambda s, v: s.roots(v, size=1)[0]])
def test_second_derivatives_of_solutions_in_a_loop(solve):
    def found(y):
        s = ji.linear_spline(X, y)
        return LOOPS["map"](lambda level: solve(s, level), 2.5)

    def exact(y):
        return 1 + (2.5 - y[1]) / (y[2] - y[1])

    assert_close(jax.jit(jax.hessian(found))(Y), jax.hessian(exact)(Y))


def test_a_flax_parameter_that_changes_in_place(nnx):
    s = ji.BSpline([0, 0, 1, 1], [1, 3], 1)
    s = eqx.tree_at(lambda s: s.coefficients, s, nnx.Param(s.coefficients))
    assert (s(0.5), s.integrate()) == (2, 2)
    s.coefficients[...] *= 2
    assert (s(0.5), s.integrate(), s.derivative()(0.5)) == (4, 4, 4)


@pytest.mark.sweep
def test_checkify_with_a_gap_and_a_mapped_inverse():
    def f(y, levels):
        return jax.vmap(ji.pchip(np.arange(4.0), y, where=y >= 0).inverse)(levels)

    checks = checkify.float_checks | checkify.index_checks
    error, x = jax.jit(checkify.checkify(f, checks))(np.array([0.0, -1, 2, 3]), X)
    assert error.get() is None
    assert_close(x, X)


@pytest.mark.parametrize("dtype", [jnp.int32, jnp.bfloat16])
def test_conversion_leaves_arrays_on_their_devices(dtype):
    sharding = NamedSharding(four_devices("q", AxisType.Auto), jax.P("q"))
    values = ji.linear_spline(X, Y)(jax.device_put(jnp.array([0, 1, 2, 3], dtype), sharding))
    assert values.sharding.is_equivalent_to(sharding, 1)
    assert_close(values, [0, 1, 3, 5])
    second = jax.devices("cpu")[1]
    s = ji.linear_spline(*jax.device_put((X.astype(dtype), Y.astype(dtype)), second))
    assert s(0.5).devices() == {second}


@pytest.mark.sweep
def test_bfloat16_layers_and_long_series():
    def cast(model, dtype):
        return jax.tree.map(lambda leaf: leaf.astype(dtype), model)

    x, key = np.linspace(-1, 1, 3, dtype=np.float32), jax.random.key(0)
    layers = ji.nn.SplineLayer(3, 2, key=key), ji.nn.ChebyshevLayer(3, 2, key=key)
    for model in (ji.nn.MonotoneSpline(key=key), ji.ChebyshevSeries(noise(101)), *layers):
        narrow = cast(model, jnp.bfloat16)
        assert np.isfinite(narrow(x)).all()
        assert_close(narrow(x), cast(narrow, np.float32)(x), 1e-6)


def test_transposing_a_linearised_fit():
    linear = jax.linearize(lambda y: ji.cubic_spline(X, y)(0.5), Y)[1]
    assert_close(jax.linear_transpose(linear, Y)(1.0)[0], [0.375, 0.75, -0.125])
