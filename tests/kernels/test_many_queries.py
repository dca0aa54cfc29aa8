"""The variants that only very many queries reach."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander

import jaxinterp as ji
from jaxinterp._xla.logarithm import log

from ..helpers import assert_close, noise, uneven

pytestmark = pytest.mark.sweep


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_inverse_with_plateaus(dtype):
    rises = np.random.default_rng(0).random(60) ** 4 * (noise(60) > -0.5)
    cubic = ji.pchip(uneven(60).astype(dtype), np.cumsum(rises).astype(dtype))
    quadratic = ji.linear_spline(uneven(60).astype(dtype), rises.astype(dtype)).antiderivative()
    for curve in (cubic, quadratic):
        levels = curve(np.linspace(0, 1, 20_001, dtype=dtype))
        assert_close(curve(curve.inverse(levels)), levels, 40 * np.finfo(dtype).eps)


@pytest.mark.parametrize(("dtype", "tolerance"), [("f4", 2e-5), ("f8", 1e-13)])
def test_gradient_of_a_long_chebyshev_series(dtype, tolerance):
    x, weights = np.cos(noise(9001)).astype(dtype), noise(9001, 2).astype(dtype)
    gradient = jax.grad(lambda c: (ji.ChebyshevSeries(c)(x) * weights).sum())
    expected = chebvander(x.astype(float), 69).T @ weights
    assert_close(gradient(jnp.zeros((70, 2), dtype)), expected, tolerance)


def test_logarithm():
    x = np.r_[np.geomspace(1e-307, 1e308, 5000), np.linspace(0.5, 2, 5000), 1 + 1e-12]
    np.testing.assert_allclose(log(x), np.log(x), rtol=1e-15)
