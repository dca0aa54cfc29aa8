"""No exact result depends on how a quotient is rounded."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp._kernels.extrapolation.periods import wrapped
from jaxinterp._xla.arrays import quotient

from ..helpers import ROOT

EXACT = [
    "periodic seams",
    "bases at their nodes",
    "linear tables at their nodes",
    "a rebinner onto its own edges",
    "batches at their knots",
    "periodic seams of a batch",
    "images at their pixels",
    "coverage on its threshold",
    "SciPy's names at their data",
]


@pytest.mark.sweep
def test_exact_results_survive_a_division_that_is_off_by_a_rounding():
    command = sys.executable, "-m", "tests.kernels.inexact_division", *EXACT
    on_cpu = os.environ | {"JAX_PLATFORMS": "cpu"}
    verdicts = subprocess.check_output(command, cwd=ROOT, env=on_cpu, text=True).split()
    assert dict(zip(EXACT, verdicts, strict=True)) == dict.fromkeys(EXACT, "True")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_period_starts_at_each_of_its_multiples_and_no_earlier(dtype):
    """XLA multiplies an array by the reciprocal of one period, on a CPU too."""

    @jax.jit
    def sawtooth(ends, x):
        return ji.linear_spline(ends, ends, extrapolate="periodic")(x), wrapped(x, *ends)

    for period in range(1, 200):
        ends, seams = dtype([0, period]), dtype(period * np.r_[-20:0, 2:20])
        np.testing.assert_array_equal(sawtooth(ends, seams), 0)
        just_before = np.nextafter(seams, dtype(-np.inf))
        np.testing.assert_allclose(sawtooth(ends, just_before)[0], period, rtol=1e-5)


@pytest.mark.usefixtures("accelerator")
def test_equal_terms_give_one_only_if_they_have_a_quotient():
    terms = np.float32([41, -3e38, 0, np.inf, np.nan])
    np.testing.assert_array_equal(jax.jit(quotient)(terms, terms), [1, 1, np.nan, np.nan, np.nan])
