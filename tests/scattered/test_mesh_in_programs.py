"""A mesh inside users' programs, and beside other libraries."""

import io
import json
import pickle
from unittest import mock

import equinox as eqx
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.interpolate as si
from scipy.spatial import ConvexHull

import jaxinterp as ji

from ..helpers import ROOT, assert_close, map_floats, noise
from ..programs import wide_steps
from .meshes import on_faces, random_points, smooth, with_hole_and_notch

sweep = pytest.mark.sweep
POINTS, QUERIES = random_points(40, 2), random_points(30, 2, seed=1)
VALUES, HOLED = smooth(POINTS), with_hole_and_notch(POINTS)


def test_new_values_need_no_meshing_and_their_gradient_is_the_weights():
    s = ji.triangulated(POINTS, VALUES)
    weights = si.griddata(POINTS, np.eye(40), QUERIES, fill_value=0)
    assert not weights.any(axis=1).all()

    def total(values, s):
        return jnp.nansum(s.with_values(values)(QUERIES))

    batch = noise(3, 40)
    batch[1, 5] = np.inf
    with mock.patch("scipy.spatial.Delaunay", side_effect=AssertionError):
        totals, gradients = jax.jit(jax.vmap(jax.value_and_grad(total), (0, None)))(batch, s)
    assert_close(totals[::2], batch[::2] @ weights.sum(axis=0))
    assert_close(gradients[2], weights.sum(axis=0))
    assert np.isnan(gradients[1]).all()


@sweep
@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_a_query_outside_has_no_slope_or_a_flat_one(method):
    queries = np.array([[0.5, 0.5], [2, 2], [np.inf, 0], [np.nan, 0]])
    for fill, slope in [("nan", np.nan), (7.0, 0)]:
        s = ji.triangulated(POINTS, POINTS @ [2, 3], method=method, extrapolate=fill)
        expected = [[2, 3], [slope] * 2, [slope] * 2, [np.nan] * 2]
        assert_close(jax.jit(jax.vmap(jax.grad(s)))(queries), expected)


@sweep
@pytest.mark.parametrize("method", ["linear", "nearest", "cubic"])
@pytest.mark.on_cpu
def test_a_step_of_a_loop_costs_the_same_at_any_size(method):
    s = ji.triangulated(random_points(3000, 2), noise(3000), method=method)

    def path(values, s):
        field = s.with_values(values)
        return jax.lax.scan(lambda x, _: (x + 1e-4 * field(x), None), QUERIES[0], length=50)[0][0]

    assert not wide_steps(jax.grad(path), s.values, s, steps=50, size=3000)


@sweep
def test_a_stack_from_vmap_evaluates_and_saves():
    stack = jax.vmap(lambda v: ji.triangulated(POINTS, v, method="cubic"))(noise(2, 40))
    ji.save(file := io.BytesIO(), stack)
    assert eqx.tree_equal(ji.load(io.BytesIO(file.getvalue())), stack)
    expected = ji.triangulated(POINTS, noise(2, 40).T, method="cubic")(QUERIES).T
    assert_close(jax.vmap(lambda s: s(QUERIES))(stack), expected)


@sweep
def test_a_mesh_that_is_cast_to_float32_keeps_its_boundary():
    s = map_floats(lambda leaf: leaf.astype("f4"), ji.triangulated(POINTS, POINTS[:, 0]))
    queries = on_faces(POINTS, ConvexHull(POINTS).simplices, 1000)
    assert_close(s(np.float32(queries)), queries[:, 0], 1e-6)


@sweep
def test_a_cubic_s_slopes_follow_values_that_are_replaced():
    s = ji.triangulated(POINTS, 0 * VALUES, method="cubic")
    assert not eqx.filter_grad(lambda s: s(0.5, 0.5))(s.with_values(VALUES)).points.any()
    assert jax.tree.leaves(ji.trainable(s)).count(True) == 1 and ji.trainable(s).values
    assert_close(
        eqx.tree_at(lambda s: s.values, s, VALUES)(QUERIES), s.with_values(VALUES)(QUERIES)
    )


FORMAT_6 = {
    "linear": {"simplices": HOLED, "extrapolate": -1.0},
    "nearest": {},
    "cubic": {"extrapolate": "zero"},
}


@sweep
@pytest.mark.parametrize("method", FORMAT_6)
def test_files_of_format_6_still_open(method):
    """They hold the plane 2x + 3y, and stand for users' files: never write them again."""
    s = ji.load(ROOT / "tests/interop/format6" / f"{method}.npz")
    expected = ji.triangulated(POINTS, POINTS @ [2, 3], method=method, **FORMAT_6[method])
    assert_close(s(QUERIES), expected(QUERIES))
    assert eqx.tree_equal(pickle.loads(pickle.dumps(s)), s)


@pytest.mark.parametrize(
    ("header", "name", "damage"),
    [
        ({"method": "quintic"}, "values", np.asarray),
        ({"extrapolate": "hold"}, "values", np.asarray),
        ({}, "values", lambda array: array[1:]),
        ({}, "points", lambda array: array * np.nan),
        ({}, "simplices", lambda array: array + 1),
        ({}, "stencil_sites", lambda array: array - 1),
        ({}, "stencil_weights", lambda array: array[:, 1:]),
    ],
)
def test_a_damaged_file_is_refused(header, name, damage, tmp_path):
    with np.load(ROOT / "tests/interop/format6/cubic.npz") as archive:
        contents = dict(archive)
    contents["header"] = json.dumps(json.loads(str(contents["header"])) | header)
    np.savez(tmp_path / "s.npz", **contents | {name: damage(contents[name])})
    with pytest.raises(ValueError, match="damaged"):
        ji.load(tmp_path / "s.npz")


@sweep
def test_conversions():
    values, units = noise(40, 2, 1) * (1 + 1j), np.array([1, 1e3])
    for theirs in (
        si.LinearNDInterpolator(POINTS * units, values, fill_value=2.5, rescale=True),
        si.LinearNDInterpolator(POINTS * units, VALUES),
        si.NearestNDInterpolator(POINTS * units, VALUES),
    ):
        assert_close(ji.from_scipy(theirs)(QUERIES * units), theirs(QUERIES * units))
    for method in ("linear", "nearest"):
        s = ji.triangulated(POINTS, VALUES, method=method, extrapolate="zero")
        assert_close(ji.to_scipy(s)(QUERIES), s(QUERIES))


def test_conversions_that_would_change_the_function_are_refused():
    for options in ({"simplices": HOLED}, {"method": "cubic"}):
        with pytest.raises(ValueError, match="SciPy has another"):
            ji.to_scipy(ji.triangulated(POINTS, VALUES, **options))
    for theirs, message in [
        (si.CloughTocher2DInterpolator(POINTS, VALUES), 'method="cubic"'),
        (si.NearestNDInterpolator(POINTS, VALUES, rescale=True), "rescale=True"),
        (si.LinearNDInterpolator(POINTS, 1j * VALUES, fill_value=1j), "must be real"),
    ]:
        with pytest.raises(ValueError, match=message):
            ji.from_scipy(theirs)


@sweep
def test_plots_and_the_largest_error_leave_out_what_is_outside():
    def bowl(x, y):
        return x**2 + y**2

    s = ji.triangulated([[0, 0], [1, 0], [0, 1]], [0, 1, 1])
    assert_close(ji.max_error(bowl, s), 0.5, 1e-3)
    ax = ji.plot(s, f=bowl, data=(s.points, s.values))
    assert abs(ax.collections[0].get_array().mask.mean() - 0.5) < 0.01
    plt.close(ax.figure)
