"""The methods that only long inputs choose."""

import jax
import numpy as np
import pytest
import scipy.fft
import scipy.interpolate

import jaxinterp as ji

from ..helpers import assert_close, noise, uneven


@pytest.mark.parametrize("shape", [(4096,), (4160, 2), (4098,)])
def test_transform_as_a_grid_of_short_ones(shape):
    values = noise(*shape)
    expected = scipy.fft.dct(values[::-1], axis=0, norm="forward")
    expected[1:] *= 2
    assert_close(ji.chebyshev(values).coefficients, expected)


def test_vmap_over_many_queries_of_a_bspline():
    knots, c, xq = np.pad(uneven(20), 3, "edge"), noise(22), np.linspace(0, 1, 3000)
    expected = scipy.interpolate.BSpline(knots, c, 3)(xq)
    assert_close(jax.vmap(ji.BSpline(knots, c, 3))(xq), expected)
