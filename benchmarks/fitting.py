"""B-splines and least squares beside SciPy and NumPy."""

from functools import partial

import jax
import numpy as np
import scipy.interpolate as si

import jaxinterp as ji

from .harness import Case, call
from .piecewise import known_intervals


def at(points):
    return lambda spline: spline(points)


def noisy_sine(setting, x):
    return (np.sin(9 * x) + 0.3 * setting.rng.normal(size=x.shape)).astype(setting.dtype)


def spline_cases(setting):
    many, probe = setting.size(1e6), setting.random(100)
    knots, c, xq = (
        np.pad(setting.uneven(1000), 3, "edge"),
        setting.random(1002),
        setting.random(many),
    )
    args = [ji.BSpline(knots, c, 3), *setting.device(xq)]
    peers = {"SciPy": partial(si.BSpline(knots, c, 3), xq)}
    floor = known_intervals(args[0].to_piecewise(), args[1])
    name = f"cubic BSpline, 1,000 knots, {many:,} queries"
    yield Case(name, call, args, peers, {"SciPy": 10}, floor)
    yield Case("BSpline, the same by vmap", lambda s, xq: jax.vmap(s)(xq), args, peers, floor=floor)

    x = np.unique(xq)  # SciPy needs sorted, distinct data.
    y, mesh = noisy_sine(setting, x), np.linspace(0, 1, 201, dtype=setting.dtype)
    by_scipy = partial(si.make_lsq_spline, x, y, np.pad(mesh, 3, "edge"))
    peers = {"SciPy norm-eq": partial(by_scipy, method="norm-eq"), "SciPy default": by_scipy}
    name, args = f"fit_spline, {many:,} points, 200 intervals", setting.device(x, y, mesh)
    yield Case(name, ji.fit_spline, args, peers, dict(zip(peers, (1.2, 10))), view=at(probe))

    x = np.unique(setting.uneven(setting.size(1e5)))
    for degree in (5, 7):  # The second should take at most twice as long.
        peers = {"SciPy": partial(si.make_interp_spline, x, np.sin(9 * x), degree)}
        name = f"interpolating_spline, degree {degree}, {len(x):,} points"
        ours, args = (
            partial(ji.interpolating_spline, degree=degree),
            setting.device(x, np.sin(9 * x)),
        )
        yield Case(name, ours, args, peers, {"SciPy": 1}, view=at(probe))

    # SciPy searches penalties up to len(x) only, so the units of x must put the best one there.
    x = 100 * setting.uneven(setting.size(1e4))
    y = noisy_sine(setting, x / 10)
    peers = {"SciPy": partial(si.make_smoothing_spline, x, y)}
    name = f"smoothing_spline, {len(x):,} points, automatic"
    slack = 1e6 if setting.dtype == np.float64 else 10  # Both only locate a flat minimum.
    args, view = setting.device(x, y), at(100 * probe)
    yield Case(name, ji.smoothing_spline, args, peers, {"SciPy": 50}, view=view, slack=slack)


def polynomial_cases(setting):
    x = setting.random(setting.size(4096), 256)
    y = noisy_sine(setting, x)

    def loop():
        return np.array([np.polynomial.Chebyshev.fit(*row, 8).coef for row in zip(x, y)])

    ours = jax.vmap(lambda x, y: ji.fit_polynomial(x, y, 8).coefficients)
    name = f"{len(x):,} polynomial fits, degree 8, 256 points"
    yield Case(name, ours, setting.device(x, y), {"NumPy": loop}, {"NumPy": 4})


def cases(setting):
    yield from spline_cases(setting)
    yield from polynomial_cases(setting)
