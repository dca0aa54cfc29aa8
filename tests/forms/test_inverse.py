"""Reading a monotone curve backwards."""

import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, noise, uneven


def test_inverse_beside_a_plateau():
    for dtype in (np.float32, np.float64):
        x, y = np.array([[0, 1, 2, 3], [0, 0.5, 1, 1]], dtype)
        levels = 1 - np.geomspace(1e-17, 1e-3, 10_000).astype(dtype)
        for some in (levels, levels[::100]):
            assert np.abs(ji.pchip(x, y).inverse(some) - 2).max() < 0.05


@pytest.mark.sweep
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_inverse_with_plateaus(dtype):
    rises = np.random.default_rng(0).random(60) ** 4 * (noise(60) > -0.5)
    cubic = ji.pchip(uneven(60).astype(dtype), np.cumsum(rises).astype(dtype))
    quadratic = ji.linear_spline(uneven(60).astype(dtype), rises.astype(dtype)).antiderivative()
    for curve in (cubic, quadratic):
        levels = curve(np.linspace(0, 1, 20_001, dtype=dtype))
        assert_close(curve(curve.inverse(levels)), levels, 40 * np.finfo(dtype).eps)
