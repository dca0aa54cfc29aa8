"""Values on meshes, beside SciPy, matplotlib and a search of every simplex."""

import jax
import numpy as np
import pytest
import scipy.interpolate as si
from matplotlib.tri import LinearTriInterpolator, Triangulation
from scipy.spatial import ConvexHull, Delaunay, KDTree

import jaxinterp as ji
from jaxinterp._kernels.triangulation.buckets import start_for

from ..helpers import assert_close, assert_variants_agree, noise
from .meshes import (
    by_trying_each,
    clusters,
    lattice,
    on_faces,
    random_points,
    rotation,
    smooth,
    with_hole_and_notch,
)

sweep = pytest.mark.sweep
DIMENSIONS = [2, pytest.param(3, marks=sweep), pytest.param(4, marks=sweep)]


def around(d, count=3000):
    return 1.2 * random_points(count, d, seed=1) - 0.1


@pytest.mark.parametrize("d", DIMENSIONS)
@pytest.mark.parametrize("method", ["linear", "nearest"])
def test_the_results_of_griddata(d, method):
    points = random_points(300, d)
    values = np.c_[smooth(points), noise(300)] * (1 + 2j)
    queries = np.r_[around(d), points, 1e6 * noise(20, d)]
    found = np.asarray(ji.triangulated(points, values, method=method)(queries))
    expected = si.griddata(points, values, queries, method)
    assert np.array_equal(np.isnan(found), np.isnan(expected))
    assert_close(found, expected, 1e-10)
    assert np.array_equal(found[3000:3300], values)


def test_a_triangle_and_what_lies_outside():
    points, values = [[0, 0], [1, 0], [0, 1]], [0, 2, 4]
    queries = np.array([[0.5, 0.5], [0.6, 0.6], [np.inf, 0], [0, np.nan], [0.5, 0.5 + 1e-12]])
    for given, fill in [("nan", np.nan), ("zero", 0), (-np.inf, -np.inf)]:
        s = ji.triangulated(points, values, extrapolate=given)
        np.testing.assert_array_equal(s(queries), [3, fill, fill, np.nan, fill])
    np.testing.assert_array_equal(s(queries, nu=(0, 1)), [4, 0, 0, np.nan, 0])
    assert s.simplices.shape == (1, 3) and np.array_equal(s.points, points)
    assert np.array_equal(s.values, values) and np.array_equal(s.domain, [[0, 1], [0, 1]])


def test_a_mesh_with_a_hole_as_in_matplotlib():
    """With so many queries that a CPU sorts out the slow ones."""
    points = random_points(400, 2)
    simplices, values, queries = with_hole_and_notch(points), noise(400), around(2, 20_000)
    theirs = LinearTriInterpolator(Triangulation(*points.T, simplices), values)
    s = ji.triangulated(points, values, simplices=simplices)
    edges = on_faces(points, np.r_[simplices[:, :2], simplices[:, 1:], simplices[:, ::2]], 20_000)
    assert_close(s(queries), theirs(*queries.T).filled(np.nan), 1e-10)
    assert_close(s.with_values(points @ [2, 3])(edges), edges @ [2, 3], 1e-13)
    assert np.array_equal(s.simplices, simplices)


@sweep
@pytest.mark.parametrize("d", [2, 3])
def test_a_mesh_that_is_far_from_delaunay_s(d):
    """A walk may circle in it. Its axes have very different units too."""
    points = random_points(200, d)
    simplices = with_hole_and_notch(points)
    stretch = rotation(d, 1) * np.geomspace(1, 300, d) @ rotation(d, 2) * np.geomspace(1e-9, 1e9, d)
    values, queries = noise(200), around(d)
    s = ji.triangulated(points @ stretch, values, simplices=simplices)
    assert_close(s(queries @ stretch), by_trying_each(points, simplices, values, queries), 1e-9)


@sweep
def test_a_crack_separate_parts_and_a_collapsed_triangle():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
    points = np.concatenate([square + np.array([shift, 0]) for shift in (0, 1, 3)])
    simplices = np.concatenate([np.array([[0, 1, 2], [0, 2, 3]]) + 4 * k for k in range(3)])
    how = {"method": "cubic", "simplices": np.r_[[[0, 0, 1]], simplices], "extrapolate": -1.0}
    s = ji.triangulated(points, np.repeat([1, 2, 3], 4), **how)
    assert_close(s([0.999, 1.001, 2.5, 3.2], 0.3), [1, 2, -1, 3])


@pytest.mark.parametrize(
    ("d", "dtype", "origin"),
    [
        (2, "f8", (5e5, 6e6)),
        *(pytest.param(d, t, 0, marks=sweep) for d in (2, 3, 4) for t in ("f8", "f4")),
        pytest.param(3, "f8", (5e5, 6e6, 100), marks=sweep),
        pytest.param(2, "f4", (100, -300), marks=sweep),
    ],
)
def test_a_turned_grid_has_its_data_and_its_edges(d, dtype, origin):
    """Rounding leaves flat simplices along its hull, and in three variables all through it."""
    n = {2: 12, 3: 6, 4: 4}[d]
    grid = lattice(n, d)
    starts = np.flatnonzero(grid[:, -1] < n - 1)
    middles, inner = (grid[starts] + grid[starts + 1]) / 2, (n - 1) * random_points(500, d)
    inner[::2, 0] = np.round(inner[::2, 0])
    values = np.c_[noise(len(grid)), grid.sum(axis=1)].astype(dtype)
    rounding = 50 * np.finfo(dtype).eps * (n + np.abs(origin).max())
    for turn in (rotation(d, 0), rotation(d, 1), np.eye(d))[: 1 if origin and d == 2 else 3]:
        points, *others = ((p @ turn + origin).astype(dtype) for p in (grid, middles, inner))
        found = ji.triangulated(points, values)(np.concatenate([points, *others]))
        at_sites, on_edges, elsewhere = np.split(np.asarray(found), [len(grid), -500])
        assert np.array_equal(at_sites, values)
        assert_close(on_edges, (values[starts] + values[starts + 1]) / 2, rounding)
        assert_close(elsewhere[:, 1], inner.sum(axis=1), rounding)


HARD = {
    "random": lambda d: random_points(3000, d),
    "clusters": lambda d: clusters(3000, d, 1e-3),
    "graded": lambda d: noise(1000, d) * np.geomspace(1e-5, 1, 1000)[:, None],
    "sphere": lambda d: noise(500, d) / np.linalg.norm(noise(500, d), axis=1, keepdims=True),
}


@sweep
@pytest.mark.parametrize(("d", "dtype"), [(2, "f4"), (3, "f4"), (2, "f8")])
@pytest.mark.parametrize("name", HARD)
def test_every_site_and_all_of_the_hull_is_inside(name, d, dtype):
    points = HARD[name](d).astype(dtype)
    faces = ConvexHull(points).simplices
    others = [on_faces(points, own, 3000) for own in (faces, Delaunay(points).simplices)]
    others = np.concatenate(others).astype(dtype)
    values = np.c_[noise(len(points)), points.sum(axis=1)].astype(dtype)
    found = np.asarray(ji.triangulated(points, values)(np.r_[points, others]))
    assert found.dtype == dtype and np.array_equal(found[: len(points)], values)
    assert_close(found[len(points) :, 1], others.sum(axis=1), 50 * np.finfo(dtype).eps)
    assert np.abs(found[:, 0]).max() <= 2 * np.abs(values[:, 0]).max()


@sweep
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("name", ["clusters", "grid", "wheel"])
def test_the_nearest_site_is_found(name, dtype):
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    points = {
        "clusters": clusters(2000, 3, 1e-4),
        "grid": lattice(6, 3) @ rotation(3, 0) / 6,
        "wheel": 0.5 + 0.4 * np.c_[np.r_[np.cos(angles), 0], np.r_[np.sin(angles), 0]],
    }[name].astype(dtype)
    d = points.shape[1]
    near = points[np.arange(10_000) % len(points)] + 1e-4 * noise(10_000, d)
    queries = np.r_[around(d, 10_000), near].astype(dtype)
    found = ji.triangulated(points, points, method="nearest")(queries)
    distances = np.linalg.norm(np.asarray(found, float) - queries, axis=1)
    least = KDTree(points).query(queries)[0]
    np.testing.assert_allclose(distances, least, rtol=20 * np.finfo(dtype).eps)


@sweep
@pytest.mark.parametrize("width", [1, 1e-2, 1e-5])
def test_a_search_starts_near_its_query_even_in_clusters(width):
    points = clusters(3000, 2, width)
    s = ji.triangulated(points, points[:, 0], method="nearest")
    starts = np.asarray(start_for(s._search.buckets, list(jax.numpy.asarray(points.T)), None))
    nearer = KDTree(points).query_ball_point(
        points, np.linalg.norm(points[starts] - points, axis=1), return_length=True
    )
    assert nearer.mean() < 5


@sweep
@pytest.mark.parametrize("method", ["linear", "nearest", "cubic"])
def test_the_tuned_search_is_the_plain_one(method):
    points = random_points(400, 2)
    s = ji.triangulated(points, noise(400), method=method, simplices=with_hole_and_notch(points))
    assert_variants_agree(lambda s, queries: s(queries), s, around(2, 20_000).reshape(2, -1, 2))
