"""One resampler of each kind, from axes and what they are mapped to. All take tables of 6 × 5."""

from functools import partial

import numpy as np

import jaxinterp as ji

from ..helpers import noise, one_by_one, uneven

TABLE = noise(6, 5)
NODES, EDGES = (uneven(6, 1, 3), uneven(5, 2, 5)[::-1]), (uneven(7, 1, 3), uneven(6, 2, 5)[::-1])
POINTS = np.linspace(1.02, 2.97, 8), np.linspace(4.9, 2.2, 8)
NEW = np.linspace(2.9, 1.1, 4), np.linspace(2.1, 4.9, 9)


def clouds(axes, points):
    even = [ji.EvenAxis(x[0], x[-1], len(x)) for x in axes]
    period = 1.2 * (axes[0][-1] - axes[0][0])
    return ji.resampler(even, points, method=("bspline3", "bspline2"), period=(period, None))


# The maker, and its two arguments.
MAPS = {
    "linear": (ji.resampler, NODES, POINTS),
    "cubic": (partial(ji.resampler, method="cubic", extrapolate="zero"), NODES, POINTS),
    "clouds": (clouds, NODES, POINTS),
    "regridder": (partial(ji.regridder, method=(3, 1), nu=(1, 0)), NODES, NEW),
    "rebinner": (ji.rebinner, EDGES, NEW),
    "quadratic": (partial(ji.rebinner, method="quadratic", totals=True), EDGES, NEW),
}


def maps(*quick):
    return one_by_one("case", MAPS, quick)


def assert_adjoint(R, table, tolerance=1e-13):
    """⟨R t, v⟩ = ⟨t, Rᵀ v⟩, to a rounding of the sum of the terms' sizes."""
    result = np.nan_to_num(np.asarray(R(table), complex))
    values = noise(*result.shape, seed=5).astype(table.real.dtype) * table.dtype.type(1)
    products = result * values, np.asarray(R.transpose(values), complex) * table
    size = max(np.abs(terms).sum() for terms in products)
    assert abs(products[0].sum() - products[1].sum()) <= tolerance * size
