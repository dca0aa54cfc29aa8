"""What JAX plans to change or to remove does not break the library."""

import subprocess
import sys

import jax
import numpy as np
import pytest
from jax.experimental.jet import jet

import jaxinterp as ji

from ..helpers import ROOT, assert_close, noise, uneven

pytestmark = pytest.mark.sweep
FITS = {
    "lagrange": ji.lagrange,
    "newton": ji.newton,
    "chebyshev": lambda x, y: ji.chebyshev(y, (x[0], x[-1])),
    "cubic": ji.cubic_spline,
    "least squares": lambda x, y: ji.fit_spline(x, y, 2),
    "smoothing": lambda x, y: ji.smoothing_spline(x, y, 0.1),
}


@pytest.fixture
def with_remat3():
    def run(f, *args):
        jax.config.update("jax_remat3", True)
        return f(*args)

    before = jax.config.jax_remat3
    yield run
    jax.config.update("jax_remat3", before)


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_gradients_with_the_next_checkpoint(fit, with_remat3):
    def value(x, y, xq):
        return fit(x, y)(xq)

    args = uneven(7), noise(7), 0.3
    expected = np.hstack(jax.grad(value, (0, 1, 2))(*args))
    for wrap in (lambda f: f, jax.checkpoint):
        found = with_remat3(lambda wrap: jax.grad(wrap(value), (0, 1, 2))(*args), wrap)
        assert_close(np.hstack(found), expected, 1e-10)


@pytest.mark.parametrize("fit", [ji.cubic_spline, ji.interpolating_spline, ji.newton])
def test_jet_points_to_derivatives(fit):
    s = fit(np.arange(5.0), np.arange(5.0) ** 2)
    with pytest.raises(NotImplementedError, match=r"jaxinterp\.derivatives"):
        jet(s, (1.5,), ((1.0, 0.0),))
    assert_close(ji.derivatives(s, 1.5, 2), [2.25, 3, 2])


def test_without_the_names_that_are_marked_for_deletion():
    """JAX and equinox still use them, so they are hidden from this library alone."""
    code = """
import sys
import equinox
import jax
from jax.extend.core import Jaxpr
from jax.interpreters import batching

del batching.primitive_batchers
if legacy := vars(Jaxpr).get("jaxpr"):
    def only_for_jax(self):
        assert not sys._getframe(1).f_globals["__name__"].startswith("jaxinterp")
        return legacy.fget(self)
    Jaxpr.jaxpr = property(only_for_jax)

import jaxinterp as ji
s = ji.linear_spline([0, 1], [0, 2])
print(jax.vmap(s)(jax.numpy.ones(1)), ji.derivatives(lambda x: s(x) ** 2, 0.5, 12)[:3])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert printed == "[2.] [1. 4. 8.]\n"
