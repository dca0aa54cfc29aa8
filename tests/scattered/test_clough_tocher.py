"""The cubic on triangles: exact for quadratics, C¹, and as accurate as SciPy's."""

import numpy as np
import pytest
import scipy.interpolate as si
from scipy.spatial import Delaunay

import jaxinterp as ji

from ..helpers import assert_close, noise
from .meshes import clusters, lattice, on_faces, random_points, rotation, smooth

sweep = pytest.mark.sweep
LINES = np.stack(np.meshgrid(np.linspace(0, 1, 300), np.linspace(0, 1, 4)), axis=-1).reshape(-1, 2)
SITES = {
    "random": random_points(200, 2),
    "six": random_points(6, 2),
    "three by three": lattice(3, 2) / 2,
    "clusters": clusters(1000, 2, 1e-3),
    "survey lines": LINES @ rotation(2, 0),
}


def quadratic(points):
    x, y = points.T
    return 1 + x - 2 * y + 3 * x**2 - x * y + 2 * y**2


def franke(points):
    x, y = 9 * points.T
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


def cubic(points, values):
    return ji.triangulated(points, values, method="cubic")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "random" else sweep) for name in SITES]
)
def test_it_is_exact_for_quadratics(name):
    points = SITES[name]
    queries = on_faces(points, Delaunay(points).simplices, 1000)
    assert_close(cubic(points, quadratic(points))(queries), quadratic(queries), 1e-11)


@sweep
def test_derivatives_and_float32():
    points, queries = SITES["random"], 0.2 + 0.6 * random_points(1000, 2, seed=1)
    s, (x, y) = cubic(points, quadratic(points)), queries.T
    for nu, expected in [((1, 0), 1 + 6 * x - y), ((1, 1), 0 * x - 1), ((2, 2), 0 * x)]:
        assert_close(s(queries, nu=nu), expected, 1e-9)
    found = cubic(np.float32(points), np.float32(quadratic(points)))(np.float32(queries))
    assert found.dtype == np.float32
    assert_close(found, quadratic(queries), 2e-6)


@sweep
@pytest.mark.parametrize("count", [3, 5, 40])
def test_points_on_a_conic_still_give_planes(count):
    angles = 2 * np.pi * np.arange(count) / count
    points, queries = np.c_[np.cos(angles), np.sin(angles)], 0.3 * random_points(20, 2)
    found = cubic(points, np.c_[points @ [2, 3], smooth(points)])(queries)
    assert_close(found[:, 0], queries @ [2, 3])
    assert np.abs(found[:, 1]).max() < 3


@sweep
def test_values_and_slopes_are_continuous_across_every_edge():
    points = lattice(6, 2) + 0.2 * noise(36, 2)
    s = cubic(points, noise(36, seed=2))
    corners = points[np.asarray(s.simplices)]
    ends = np.roll(corners, 1, axis=1), corners.mean(axis=1, keepdims=True)
    edges = np.concatenate([0.3 * corners + 0.7 * end for end in ends]).reshape(-1, 2)
    assert np.array_equal(s(np.resize(points, edges.shape))[:36], noise(36, seed=2))
    for nu in [(0, 0), (1, 0), (0, 1)]:
        jumps = np.asarray(s(edges + 1e-13, nu=nu) - s(edges - 1e-13, nu=nu))
        assert np.isfinite(jumps).mean() > 0.9 and np.nanmax(np.abs(jumps)) < 1e-6


@sweep
@pytest.mark.parametrize("count", [100, 1000, 900])
def test_it_is_no_less_accurate_than_scipy_s(count):
    points = lattice(30, 2) / 29 if count == 900 else random_points(count, 2)
    queries = random_points(5000, 2, seed=9)
    values, truth = (np.c_[franke(p), smooth(p)] for p in (points, queries))
    found = (
        np.asarray(cubic(points, values)(queries)),
        si.griddata(points, values, queries, "cubic"),
    )
    ours, theirs = (np.nanmean((own - truth) ** 2, axis=0) for own in found)
    assert np.array_equal(*np.isnan(found)) and (ours <= theirs).all()


@sweep
def test_the_error_falls_with_the_third_power_of_the_spacing():
    queries, errors = random_points(5000, 2), []
    for n in (16, 32):
        points = lattice(n + 1, 2) / n
        errors.append(np.abs(cubic(points, smooth(points))(queries) - smooth(queries)).max())
    assert errors[0] / errors[1] > 7
