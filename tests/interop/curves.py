"""One curve of each form. All are x² on [0, 2]."""

import functools

import numpy as np

import jaxinterp as ji

X, Y = [0, 0.5, 2], [0, 0.25, 4]
NAMES = ["piecewise", "bspline", "chebyshev", "newton", "barycentric"]


@functools.cache
def curve(name):
    return {
        "piecewise": lambda: ji.cubic_spline(X, Y, extrapolate="periodic"),
        "bspline": lambda: ji.BSpline([0, 0, 0, 2, 2, 2], [0, 0, 4], 2, extrapolate="nan"),
        "chebyshev": lambda: ji.ChebyshevSeries([1.5, 2, 0.5], (0, 2)),
        "newton": lambda: ji.newton(X, Y),
        "barycentric": lambda: ji.lagrange(X, Y),
    }[name]()


# At 1.5, and outside the domain at 3.
VALUES = {name: [2.25, {"piecewise": 1, "bspline": float("nan")}.get(name, 9)] for name in NAMES}


# What made each file of format 2, a query, and the value there.
FORMAT_2 = {
    "fills": (
        lambda: ji.BSpline([0, 0, 2, 2], [0, 1], 1, extrapolate=("hold", 7.0)),
        [[-1, 1, 3]],
        [0, 0.5, 7],
    ),
    "steps": (lambda: ji.step_spline([0, 1, 2], [5, 7, 9]), [[0.5, 1, 2]], [5, 7, 9]),
    "fourier": (lambda: ji.FourierSeries([1, 2, 3], (0, 4)), [[0, 1]], [3, 4]),
    "tensor_spline": (
        lambda: ji.grid_spline(
            ([0, 1], [0, 1, 2]),
            [[0, 1, 2], [4, 5, 0]],
            method="linear",
            extrapolate=(("hold", 7.0), "nan"),
            where=[[True] * 3, [True, True, False]],
        ),
        [[0.5, 2, -1], [1, 0, 1.5]],
        [3, 7, 1.5],
    ),
    "tensor_series": (
        lambda: ji.TensorSeries(
            [[0, 0, 1], [2, 0, 0]], [(0, 2), (0, 4)], basis=("chebyshev", "fourier")
        ),
        [[2, 0], [1, 3]],
        [3, -3],
    ),
    "radial": (
        lambda: ji.rbf([[0, 0], [2, 0], [0, 6], [2, 6], [1, 1]], [1, 2, 3, 9, 5], degree=1),
        [[0, 2, 1], [6, 6, 1]],
        [3, 9, 5],
    ),
}

# The sites and the values in the file of format 3. Two of the sites are 2⁻¹² apart.
SURVEY = np.float32([*np.ndindex(8, 8), (3, 3 + 2**-12)]), np.float32(np.arange(65) % 5)

# As for format 2. Between them these have each kind of layout on an even axis.
EVEN = ji.EvenAxis(0, 2, 5)
FORMAT_4 = {
    "cubic": (lambda: ji.cubic_spline(EVEN, lambda x: x**3), [[1.25, 3]], [1.953125, 27]),
    "bspline": (lambda: ji.interpolating_spline(EVEN, lambda x: x**3), [[0.1, 3]], [1e-3, 27]),
    "quadratic": (lambda: ji.interpolating_spline(EVEN, lambda x: x**2, 2), [[0.1, 3]], [0.01, 9]),
    "table": (
        lambda: ji.grid_spline(
            (EVEN, EVEN, [0, 1]), lambda x, y, z: x + 10 * y * z, method=("nearest", "pchip", 1)
        ),
        [[0.25, 0.3], [0.7, 2], [1, 0.5]],
        [7, 10.5],
    ),
}
