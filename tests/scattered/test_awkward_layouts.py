"""The cubic on triangles is safe on survey lines, rings, clusters and real soundings."""

import numpy as np
import pytest
import scipy.interpolate as si
from scipy.spatial import Delaunay

import jaxinterp as ji

from ..helpers import assert_close, noise, table
from .layouts import KINDS, layout
from .meshes import lattice, random_points
from .test_clough_tocher import franke

pytestmark = pytest.mark.sweep


def wave(points):
    return np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1])


def smooth_columns(points):
    return np.c_[wave(points), franke(points), np.exp(points[:, 0] - points[:, 1] ** 2)]


def queries_inside(mesh, rng, count=4000):
    low, high = mesh.min_bound, mesh.max_bound
    queries = low + (high - low) * rng.random((8 * count, 2))
    return np.resize(queries[mesh.find_simplex(queries) >= 0], (count, 2))


def side_by_side(meshes, values, queries):
    """The cubic on each mesh. They become the parts of one mesh, which is compiled once."""
    shifts = [2 * np.array(divmod(k, 15)) for k in range(len(meshes))]
    firsts = np.cumsum([0, *(mesh.npoints for mesh in meshes)])
    points = np.concatenate([mesh.points + shift for mesh, shift in zip(meshes, shifts)])
    simplices = np.concatenate([mesh.simplices + first for mesh, first in zip(meshes, firsts)])
    s = ji.triangulated(points, np.concatenate(values), method="cubic", simplices=simplices)
    return np.asarray(s(np.array(queries) + np.array(shifts)[:, None]))


def errors_over_scipy_s(seeds):
    """The ratios of the largest errors: for three smooth functions, and three levels of noise."""
    meshes, values, queries, truths, theirs = [], [], [], [], []
    for seed in seeds:
        mesh, rng = Delaunay(layout(seed)), np.random.default_rng(seed)
        inside, smooth = queries_inside(mesh, rng), smooth_columns(mesh.points)
        noisy = smooth[:, :1] + rng.normal(size=smooth.shape) * [1e-3, 1e-2, 1]
        meshes.append(mesh)
        queries.append(inside)
        values.append(np.c_[smooth, noisy])
        truths.append(smooth_columns(inside)[:, [0, 1, 2, 0, 0, 0]])
        theirs.append(si.CloughTocher2DInterpolator(mesh, values[-1])(inside))
    results = side_by_side(meshes, values, queries), np.array(theirs)
    ours, scipy_s = (np.abs(found - truths).max(axis=1) for found in results)
    return ours / scipy_s


def test_two_hundred_layouts():
    ratios = errors_over_scipy_s(range(200))
    # SciPy's own error is now and then small by luck. Three of these ratios are 2.0 to 2.2.
    assert ratios.max() < 2.25 and np.count_nonzero(ratios > 2) <= 3
    for kind in range(len(KINDS)):
        assert np.median(ratios[kind :: len(KINDS)]) < 1


def circle(radius, count=60):
    angles = 2 * np.pi * np.arange(count) / count
    return 0.5 + radius * np.c_[np.cos(angles), np.sin(angles)]


LINES = np.stack(np.meshgrid(np.linspace(0, 1, 100), np.linspace(0, 1, 4)), axis=-1).reshape(-1, 2)
GRID = lattice(10, 2) / 9
# The sites, and their values from those of the wave.
SURVEYS = {
    "lines": (LINES + 1e-5 * noise(400, 2), lambda z: z + 1e-3 * noise(400, seed=2)),
    "rings": (np.concatenate([circle(k / 8) for k in (1, 2, 3, 4)]), lambda z: z.round(2)),
    "circle": (circle(0.5).round(4), lambda z: z.round(2)),
    "cluster": (np.r_[0.5 + 0.01 * random_points(50, 2), lattice(2, 2)], lambda z: z),
    "border": (GRID[((GRID == 0) | (GRID == 1)).any(axis=1)], lambda z: z + (noise(36) > 0)),
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_small_surveys(dtype):
    for name, (points, measured) in SURVEYS.items():
        points, values = points.astype(dtype), measured(wave(points)).astype(dtype)
        queries = queries_inside(Delaunay(points), np.random.default_rng(0)).astype(dtype)
        s = ji.triangulated(points, np.c_[values, points @ dtype([2, 3])], method="cubic")
        (ours, plane), theirs = (
            np.asarray(s(queries)).T,
            si.griddata(points, values, queries, "cubic"),
        )
        errors = [np.abs(found - wave(queries)).max() for found in (ours, theirs)]
        assert errors[0] <= 2 * errors[1], name
        assert_close(plane, queries @ [2, 3], 100 * np.finfo(dtype).eps)


def test_ship_soundings_stay_near_the_depths_around_them():
    data = table("baja_soundings.csv")
    points, repeats = np.unique(data[:, :2], axis=0, return_inverse=True)
    points, depths = (
        points - points.mean(axis=0),
        np.bincount(repeats, data[:, 2]) / np.bincount(repeats),
    )
    grid = np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 200).T)
    found = np.asarray(ji.triangulated(points, depths, method="cubic")(*grid))
    assert np.nanmin(found) > depths.min() - 1500 and np.nanmax(found) < depths.max() + 500

    # A streak is a run of cells that are far from the linear surface.
    linear, theirs = (si.griddata(points, depths, tuple(grid), how) for how in ("linear", "cubic"))
    far = [np.count_nonzero(np.abs(own - linear) > 1000) for own in (found, theirs)]
    assert far[0] < far[1] / 2


def test_kriging_looks_across_no_crack():
    points, simplices = SURVEYS["lines"][0], Delaunay(SURVEYS["lines"][0]).simplices
    both = np.r_[points, points + np.array([0, 1.001])]
    s = ji.triangulated(
        both, np.repeat([0.0, 1], 400), method="cubic", simplices=np.r_[simplices, simplices + 400]
    )
    queries = 0.01 + 0.98 * random_points(4000, 2)
    assert not np.asarray(s(queries)).any()
    assert_close(s(queries + np.array([0, 1.001])), np.ones(4000))


def test_squashed_and_graded_layouts_keep_planes_and_bound_noise():
    centres = np.repeat(random_points(5, 2, seed=1), 20, axis=0)
    graded = np.r_[random_points(20, 2), centres + 1e-6 * noise(100, 2)]
    for points in (layout(265) * [1, 1e-5], layout(1) * [1, 1e-4], graded):
        mesh, scale = Delaunay(points), np.ptp(points, axis=0)
        queries, rough = queries_inside(mesh, np.random.default_rng(0)), noise(len(points))
        s = ji.triangulated(points, np.c_[points / scale @ [2, 3], rough], method="cubic")
        plane, ours = np.asarray(s(queries)).T
        assert_close(plane, queries / scale @ [2, 3], 1e-8)
        theirs = si.CloughTocher2DInterpolator(mesh, rough)(queries)
        assert np.abs(ours).max() < 10 * np.abs(theirs).max()
