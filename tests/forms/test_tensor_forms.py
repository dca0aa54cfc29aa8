"""The calculus of the two tensor forms, their conversions, pictures and errors."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.interpolate as si

import jaxinterp as ji

from ..contract.fields import AXES, POINTS, TABLE
from ..helpers import assert_close, one_by_one


def f(x, y, z):
    return x**2 * y + z


MAKERS = {
    "spline": lambda: ji.grid_spline(([0, 1, 2], [0, 1], [0, 3]), f),
    "series": lambda: ji.grid_series(f, [(0, 2), (0, 1), (0, 3)], degree=(2, 1, 1)),
}


@one_by_one("make", MAKERS, [])
def test_calculus_of_a_polynomial(make):
    s = make()
    assert s.degree == (2, 1, 1) and np.array(s.domain).tolist() == [[0, 2], [0, 1], [0, 3]]
    assert_close([s.integrate(), s.integrate([(0, 3), (1, 0), (0, 2)])], [13, -15])
    assert_close(s.derivative((1, 1, 0))(1.5, 0.2, 1), 3)
    assert_close(s.on_grid([1, 2], 0.5, [0, 1, 2], nu=(1, 0, 0)), [[1] * 3, [2] * 3])
    plane = s.section(1, 0.5)
    curve = plane.integrate_over(-1)
    assert type(plane) is type(s) and isinstance(curve, ji.BSpline | ji.ChebyshevSeries)
    assert_close([plane(2, 1), curve(2.0), plane.section(0, 2)(1.0)], [3, 10.5, 3])


@pytest.mark.sweep
def test_one_variable():
    s = ji.grid_spline([[0, 2]], [0, 4])
    assert_close(s([0.5, 1]), [1, 2])
    assert_close([s.section(0, 0.5), s.integrate_over(0)], [1, 4])


def test_scipy_both_ways():
    theirs = si.RectBivariateSpline(*AXES, TABLE, ky=2)
    s, outside = ji.from_scipy(theirs), np.r_[POINTS[:-1], [[0, 9]]]
    assert_close(s(outside), theirs.ev(*outside.T))
    with pytest.raises(ValueError, match=r"TensorSpline\(p.knots"):
        ji.to_scipy(s)
    back = ji.to_scipy(ji.TensorSpline(s.knots, s.coefficients, s.degree, extrapolate="nan"))
    assert_close(back(POINTS), s(POINTS))
    assert ji.from_scipy(back).extrapolate == ("nan", "nan")
    assert np.array_equal(ji.from_scipy(back).coefficients, s.coefficients)


@pytest.mark.sweep
def test_max_error_and_its_map():
    def bowl(x, y):
        return x**2 + 3 * y**2

    s = ji.grid_spline(([0, 1, 1.5], [0, 0.1, 2.1]), bowl, method="linear")
    assert_close(ji.max_error(bowl, s), 0.25 + 3, 1e-9)
    assert_close(ji.max_error(bowl, s, nu=(0, 1)), 6, 1e-3)
    ax = ji.plot(s, f=bowl, data=([[0, 0], [1, 1]], [0, 4]))
    shown, errors = (panel.collections[0].get_array() for panel in ax.figure.axes[:2])
    assert_close([shown[0, -1], shown[-1, 0], errors.max()], [2.25, 3 * 2.1**2, 3.25], 1e-4)
    plt.close("all")


def plane():
    return ji.TensorSpline([[0, 0, 1, 1]] * 2, [[0, 1], [2, 3]], 1)


MISTAKES = {
    'transposed.*indexing="ij"': lambda: ji.grid_spline(AXES, TABLE.T),
    "not their meshgrid": lambda: ji.grid_spline(np.meshgrid(*AXES), TABLE),
    r"or \(x,\) for one": lambda: ji.grid_spline(AXES[0], TABLE),
    r"axes\[1\] must strictly": lambda: ji.grid_spline(([0, 1], [0, 2, 1]), np.ones((2, 3))),
    "each of the 2 axes": lambda: ji.grid_spline(AXES, TABLE, period=(1, 2, 3)),
    "'linear'.*'cubic2'": lambda: ji.grid_spline(AXES, TABLE, method="cubic2"),
    "fit_tensor_spline": lambda: ji.grid_spline(AXES, TABLE, where=TABLE > 0),
    "last values along axis 1": lambda: ji.grid_spline(AXES, TABLE, bc_type=(None, "periodic")),
    "scattered points": lambda: ji.grid_spline(np.ones((50, 2)), np.ones(50)),
    "less than one period": lambda: ji.grid_spline(AXES, TABLE, period=(2, None)),
    "takes no end conditions": lambda: ji.grid_spline(
        AXES, TABLE, method="pchip", bc_type="natural"
    ),
    "must be scalars": lambda: ji.grid_spline(AXES, TABLE, bc_type=[((1, TABLE[0]), None), None]),
    "must take 2 scalars": lambda: ji.grid_spline(AXES, lambda point: point.sum()),
    "limit of 65,536": lambda: ji.grid_spline([range(4)] * 9, jnp.add),
    "limit of 16": lambda: ji.grid_spline([[0]] * 17, jnp.add),
    r"starts with \(2, 2\)": lambda: ji.TensorSpline([[0, 0, 1, 1]] * 2, [0, 1], 1),
    "do not broadcast.*on_grid": lambda: plane()([0, 1], [0, 1, 2]),
    r"s\(\*array\)": lambda: plane()(np.ones((2, 5))),
    r"s\(\*arrays\)": lambda: plane()(([0, 1], [0, 1])),
    "keyword: nu=": lambda: plane()(0, 0, 1),
    "one by one": lambda: plane().on_grid(np.ones((2, 2)), np.ones((2, 2))),
    "pair .* for each of the 2": lambda: plane().integrate((0, 1)),
    "axis is 2": lambda: plane().section(2, 0.5),
    "needs a curve": lambda: ji.bending_energy(plane()),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(message):
    with pytest.raises(ValueError, match=message):
        MISTAKES[message]()
