import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, noise, uneven

XQ = np.linspace(0, 1, 4001)


def waves(seed):
    """A random smooth function of x and of the order of its derivative."""
    return noise(3, 3, seed=seed) * np.array([[1], [4], [3]])


def wave(parameters, x, nu=0):
    size, rate, phase = parameters
    return (size * rate**nu * jnp.sin(rate * x + phase + nu * np.pi / 2)).sum()


on_grid = jax.jit(jax.vmap(wave, (None, 0, None)))
FITS = {
    "complete": lambda x, f: ji.cubic_spline(x, f, bc_type="complete"),
    "hermite": ji.hermite_spline,
    "linear": ji.linear_spline,
}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", FITS)
def test_spline_errors_lie_below_the_sharp_and_textbook_bounds(kind):
    orders = range(2 if kind == "linear" else 4)

    @jax.jit
    def measure(parameters, x):
        def f(x):
            return wave(parameters, x)

        s = FITS[kind](x, f)
        errors = [jnp.abs(s(XQ, nu) - on_grid(parameters, XQ, nu)).max() for nu in orders]
        moments = jnp.abs(s(x, 2) - on_grid(parameters, x, 2)).max()
        return errors, [ji.spline_error_bound(f, x, kind=kind, nu=nu) for nu in orders], moments

    for seed in range(12):
        x = uneven(11, seed=seed)
        errors, bounds, moments = map(np.array, measure(waves(seed), x))
        h, size = np.diff(x).max(), np.abs(on_grid(waves(seed), XQ, len(orders))).max()
        ratio, scale = h / np.diff(x).min(), size * h ** (len(orders) - np.array(orders))
        constants = {
            "complete": [5 / 384, 1 / 24, 3 / 8, (ratio + 1 / ratio) / 2],
            "hermite": [1 / 384, 3**0.5 / 216, 1 / 12, 1 / 2],
            "linear": [1 / 8, 1 / 2],
        }
        np.testing.assert_allclose(bounds, constants[kind] * scale, rtol=1e-5)
        assert (errors <= bounds).all()
        if kind == "complete":
            assert (bounds <= [7 / 8, 7 / 4, 7 / 4, 2 * ratio] * scale).all()
            assert moments <= 3 / 4 * size * h**2


def test_the_bound_is_not_vacuous():
    def f(x):
        return x**4

    x = np.linspace(0, 1, 11)
    bound = ji.spline_error_bound(f, x, kind="complete")
    assert_close(ji.max_error(f, FITS["complete"](x, f)), bound / 5, 1e-8)
    assert_close(ji.spline_error_bound(f, x[::-1], kind="complete", derivative_bound=24), bound)


def test_no_theorem_covers_other_ends():
    x = np.linspace(0, 1, 11)
    bound = ji.spline_error_bound(jnp.exp, x, kind="complete")
    assert 1.8 < ji.max_error(jnp.exp, ji.cubic_spline(x, jnp.exp)) / bound < 2.2
    for kind, nu in (("not-a-knot", 0), ("natural", 0), ("linear", 2), ("complete", 4)):
        with pytest.raises(ValueError, match="max_error"):
            ji.spline_error_bound(jnp.exp, x, kind=kind, nu=nu)


@pytest.mark.sweep
@pytest.mark.parametrize("counts", [[1] * 6, [3, 1, 2], [6]])
def test_polynomial_errors_lie_below_the_bound(counts):
    x, xq = np.linspace(0.3, 0.7, len(counts)), XQ[::40]
    nodes = np.repeat(x, counts)

    @jax.jit
    def measure(parameters):
        def f(x):
            return wave(parameters, x)

        error = jnp.abs(ji.hermite(x, f, counts=counts)(xq) - on_grid(parameters, xq, 0))
        return error, ji.polynomial_error_bound(f, nodes, xq)

    for seed in range(6):
        error, bound = measure(waves(seed))
        assert (error <= bound + 1e-14).all()
        sixth = np.abs(np.asarray(on_grid(waves(seed), XQ, 6)))
        hulls = (np.minimum(xq, x[0])[:, None] - 1e-9 <= XQ) & (
            np.maximum(xq, x[-1])[:, None] + 1e-9 >= XQ
        )
        nodal = np.abs(np.subtract.outer(xq, nodes)).prod(axis=1)
        np.testing.assert_allclose(bound, (sixth * hulls).max(axis=1) * nodal / 720, 1e-5, 1e-25)


def test_polynomial_bound_in_float32_past_the_range_of_factorials():
    bound = ji.polynomial_error_bound(None, np.zeros(40, "f4"), 20.0, derivative_bound=1)
    assert_close(bound, 20.0**40 / math.factorial(40), 1e-5)


@pytest.mark.sweep
def test_bounds_are_differentiable_in_the_knots():
    def bounds(x):
        by_spline = ji.spline_error_bound(jnp.exp, x, kind="linear")
        return by_spline + ji.polynomial_error_bound(jnp.exp, x, 0.2)

    def exact(x):
        return jnp.exp(x[2]) * ((x[2] - x[1]) ** 2 / 8 + jnp.abs(0.2 - x).prod() / 6)

    x = np.array([0, 0.3, 1])
    assert_close(jax.jit(jax.grad(bounds))(x), jax.grad(exact)(x))
