"""Data and options beyond what the library can hold."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

from ..contract.problems import X, Y


def test_integer_times_that_float64_cannot_hold():
    x = 1_700_000_000_000_000_000 + 300 * np.arange(5)
    with pytest.raises(ValueError, match=r"float64 cannot hold these points.*origin"):
        ji.linear_spline(x, np.arange(5.0))
    s = ji.linear_spline(x[0] + 1024 * np.arange(5), np.arange(5.0))
    with pytest.raises(ValueError, match="float64 cannot hold xq"):
        s(x)
    assert ji.linear_spline(x[0] + 10**9 * np.arange(5), np.arange(5.0))(x[0] + 10**9) == 1


def test_huge_degrees_and_orders():
    s, x = ji.cubic_spline(X, Y), np.arange(200.0)
    for refused in (
        lambda: ji.interpolating_spline(x, x, 99),
        lambda: ji.fit_spline(x, x, 1, 99),
        lambda: ji.taylor(jnp.exp, 0.0, 5000),
        lambda: s.antiderivative(500),
        lambda: ji.ChebyshevSeries(x)(0.5, 150),
    ):
        with pytest.raises(ValueError, match=r"limit of \d+"):
            refused()
    assert s(2.0, 10**6) == s.derivative(10**6)(2.0) == ji.ChebyshevSeries(x)(0.5, 10**6) == 0


def test_huge_numbers_of_intervals():
    for refused in (
        lambda: ji.fit_spline(X, Y, 10**9, penalty=1.0),
        lambda: ji.fit_spline(X, Y, 10**9, 1, penalty="auto", period=99),
        lambda: ji.choose_penalty(X, Y, 10**9),
    ):
        with pytest.raises(ValueError, match=r"1,000,000,000 intervals.*limit of"):
            refused()
