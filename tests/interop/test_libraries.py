"""SciPy, matplotlib and optax."""

import sys

import equinox as eqx
import jax
import matplotlib.pyplot as plt
import numpy as np
import optax
import pytest
import scipy.interpolate as si

import jaxinterp as ji

from ..helpers import assert_close, noise, uneven
from .curves import NAMES, VALUES, curve

X, Y, XQ = uneven(7), noise(7, 2), np.linspace(-0.3, 1.3, 11)


@pytest.mark.parametrize("name", NAMES)
def test_to_scipy_and_back(name):
    converted = ji.to_scipy(curve(name))
    assert_close(converted(np.array([1.5, 3.0])), VALUES[name])
    assert_close(ji.from_scipy(converted)([1.5, 3.0]), VALUES[name])


def test_to_scipy_with_padding_and_vector_values():
    for p in (ji.linear_spline(X, Y, where=X < 0.9), ji.ChebyshevSeries(Y)):
        assert_close(ji.to_scipy(p)(XQ), p(XQ))
    with pytest.raises(ValueError, match="'hold' cannot be kept"):
        ji.to_scipy(ji.linear_spline(X, Y, extrapolate="hold"))


@pytest.mark.parametrize(
    "theirs",
    [
        si.Akima1DInterpolator(X, Y),
        si.PPoly(noise(4, 6, 2), X[::-1]),
        si.PPoly.from_spline(si.splrep(X, Y[:, 0])),
        si.BSpline(*si.splrep(X, Y[:, 0]), extrapolate="periodic"),
        si.BarycentricInterpolator(X, Y),
        np.polynomial.Chebyshev(Y[:, 0], domain=(2, 0), window=(0, 1)),
    ],
)
def test_from_scipy(theirs):
    assert_close(ji.from_scipy(theirs)(XQ), theirs(XQ), 1e-11)


def test_from_scipy_names_what_it_takes():
    with pytest.raises(ValueError, match="not this Polynomial"):
        ji.from_scipy(np.polynomial.Polynomial([1, 2]))


def test_plot():
    ax = ji.plot(curve("piecewise"), f=lambda x: x**2 + 1, data=([0, 1], [0, 1]))
    assert ji.plot(curve("chebyshev"), f=lambda x: x**2, nu=1, ax=ax) is ax
    _, panel = ax.figure.axes
    drawn, true, points, slope, _ = (line.get_xydata().T for line in ax.lines)
    assert_close([drawn[1], true[1], slope[1]], [drawn[0] ** 2, true[0] ** 2 + 1, 2 * slope[0]])
    assert points.tolist() == [[0, 1], [0, 1]] and len(panel.lines) == 2
    assert_close(panel.lines[0].get_ydata(), np.ones_like(drawn[0]))
    plt.close(ax.figure)


def test_plot_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"jaxinterp\[plot\]"):
        ji.plot(curve("chebyshev"))


def test_weight_decay_moves_values_but_no_grid():
    model = {"curves": [*map(curve, NAMES)], "scale": jax.numpy.ones(()), "name": "model"}
    free, fixed = eqx.partition(model, ji.trainable(model))
    optimiser = optax.adamw(0.1, weight_decay=0.1)

    @jax.jit
    def step(free):
        gradient = jax.grad(lambda m: sum(p(0.7) for p in eqx.combine(m, fixed)["curves"]))(free)
        return optax.apply_updates(free, optimiser.update(gradient, optimiser.init(free), free)[0])

    trained = eqx.combine(step(free), fixed)
    assert trained["scale"] < 1
    for before, after in zip(model["curves"], trained["curves"]):
        assert after(0.7) < 0.48 and after.domain == (0, 2)
        for grid in ("breakpoints", "knots", "nodes", "weights", "_unit"):
            np.testing.assert_array_equal(getattr(before, grid, 0), getattr(after, grid, 0))
    with pytest.raises(ValueError, match=r"ji.trainable\(model\)"):
        eqx.partition(model, ji.trainable)


@pytest.mark.parametrize(
    ("c", "x"),
    [
        ([[10, 20, 30]], [3, 2, 1, 0]),
        pytest.param([[10, 20, 30, 40]], [3, 2, 1, 0, 0], marks=pytest.mark.sweep),
        pytest.param([[1, -2, 3], [10, 20, 30]], [3, 2, 1, 0], marks=pytest.mark.sweep),
    ],
)
def test_a_descending_ppoly_keeps_its_side_at_each_breakpoint(c, x):
    theirs, xq = si.PPoly(c, x), np.arange(-1, 4.5, 0.5)
    ours = ji.from_scipy(theirs)
    for nu in (0, 1):
        assert_close(ours(xq, nu), theirs(xq, nu))
    assert_close(ji.to_scipy(ours)(xq), theirs(xq))
    assert_close(ours.integrate(0.5, 2.5), theirs.integrate(0.5, 2.5))


def test_empty_end_intervals_convert():
    assert ji.to_scipy(ji.BSpline([0, 0, 1, 1, 2], [0, 1, 5], 1))(1.0) == 1
    assert ji.to_scipy(ji.BSpline([-1, 0, 0, 1, 1], [5, 1, 2], 1))([-1, 0.0]).tolist() == [0, 1]
