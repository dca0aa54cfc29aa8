import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.signal
import scipy.special

import jaxinterp as ji

from ...helpers import assert_close, noise

XQ = np.linspace(-7, 9, 21)


def direct(c, theta):
    angles = np.outer(np.asarray(theta, np.longdouble), np.arange(1, len(c) // 2 + 1))
    return (c[0] + np.cos(angles) @ c[1::2] + np.sin(angles) @ c[2::2]).astype(float)


def test_the_highest_frequency():
    for y in (np.array([3, 1, 3, 1]), np.array([3, 1, 3, 1], complex)):
        values = ji.fourier(y).resample(8)
        assert np.iscomplexobj(values) == np.iscomplexobj(y)
        assert_close(values, [3, 2, 1, 2, 3, 2, 1, 2])


@pytest.mark.parametrize("n", [6, 7])
def test_resampling(n):
    y = noise(n, 2)
    p = ji.fourier(y, (1, 3))
    for m in (n, 15, 16):
        assert_close(p.resample(m), scipy.signal.resample(y, m))
    assert_close(p.resample(4), p(ji.fourier_points(4, (1, 3))))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_high_degree_near_0_and_pi(dtype):
    c, near = noise(4001).astype(dtype), np.geomspace(1e-7, 1e-2, 20)
    turns = np.r_[near, 0.5 - near, 0.5].astype(dtype)
    expected = direct(c, 2 * np.arccos(np.longdouble(-1)) * turns)
    assert_close(ji.FourierSeries(c, (0, 1))(turns), expected, 4000 * np.finfo(dtype).eps)


def test_adapting_and_calculus():
    p = ji.fourier(lambda x: jnp.exp(jnp.sin(x)))
    f = np.exp(np.sin(XQ))
    assert 12 <= p.degree <= 15
    assert_close(p(XQ), f, 1e-14)
    assert_close(p(XQ, 1), np.cos(XQ) * f, 1e-13)
    assert_close(p.integrate(-2 * np.pi, 2 * np.pi), 4 * np.pi * scipy.special.i0(1))
    assert_close(p.derivative().antiderivative()(XQ), f - 1)
    assert_close(p.roots(np.exp(0.5)), np.array([1, 5]) * np.pi / 6)
    assert_close((2 - p * p)(XQ), 2 - f**2)
    assert p.truncate(2).coefficients.shape == (5,)
    with pytest.raises(ValueError, match="integrate"):
        p.antiderivative()
    assert np.isnan(jax.jit(lambda p: p.antiderivative()(1.0))(p))


@pytest.mark.sweep
def test_other_uses(tmp_path):
    p = ji.FourierSeries([0, 0, 0, 0, 1], (0, np.pi))
    assert_close(ji.bending_energy(p), 128 * np.pi)
    assert ji.max_error(lambda x: jnp.sin(4 * x), p) < 1e-14
    ji.save(tmp_path / "p", p)
    assert_close(ji.load(tmp_path / "p")(XQ), np.sin(4 * XQ))
    assert len(ji.fourier(lambda x: jnp.cos(100 * x), degree=100).roots()) == 200
    with pytest.raises(ValueError, match="not be periodic"):
        ji.fourier(jnp.exp)


def test_the_gradient_stores_no_term_for_each_query():
    f = jax.grad(lambda c, x: (ji.FourierSeries(c)(x) ** 2).sum(), (0, 1))
    x = np.zeros(10**5)
    assert (
        jax.jit(f).lower(np.ones(1001), x).compile().memory_analysis().temp_size_in_bytes
        < 40 * x.nbytes
    )
