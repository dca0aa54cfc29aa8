"""The automatic penalty of a surface, beside the best that hindsight can pick."""

import jax
import numpy as np
import pytest
import scipy.linalg as sl

import jaxinterp as ji
from jaxinterp._kernels.tensor.penalty import free_splines

from ..helpers import assert_close, four_devices, noise
from .oracles import all_bsplines, roughness_rows

pytestmark = pytest.mark.sweep
MESH, SEEDS = np.linspace(0, 1, 11), 100
GRID = np.stack(np.meshgrid(*[np.linspace(0.02, 0.98, 25)] * 2), axis=-1).reshape(-1, 2)


def thin_plate(knots, degree):
    mass, slope, bend = (r.T @ r for r in (roughness_rows(knots, degree, k) for k in range(3)))
    return np.kron(bend, mass) + 2 * np.kron(slope, slope) + np.kron(mass, bend)


def surface(seed):
    """A wave and a bump of random sizes, at 400 points, with noise from 1% to 30%."""
    r = np.random.default_rng(seed)
    pace, centre, width = r.uniform(1, 6, 2), r.random(2), r.uniform(0.15, 0.5)

    def f(p):
        bump = np.exp(-((p - centre) ** 2).sum(axis=1) / width**2)
        return np.sin(pace[0] * p[:, 0]) * np.cos(pace[1] * p[:, 1]) + bump

    points, size = r.random((400, 2)), 10 ** r.uniform(-2, -0.5)
    return points, f(points) + size * r.normal(size=400), f(GRID)


def least_error(points, values, truth):
    """Over 200 penalties, in the basis that makes both matrices diagonal."""
    knots = np.pad(MESH, 3, "edge")
    along = all_bsplines(knots, 3)
    a, on_grid = (sl.khatri_rao(along(p[:, 0]).T, along(p[:, 1]).T).T for p in (points, GRID))
    share, modes = sl.eigh(a.T @ a, a.T @ a + 1e-3 * thin_plate(knots, 3))
    c = values @ a @ modes / (share + np.geomspace(1e-6, 1e5, 200)[:, None] * (1 - share))
    return np.sqrt(((c @ (on_grid @ modes).T - truth) ** 2).mean(axis=1)).min()


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_its_error_is_near_the_best_and_never_far(dtype):
    points, values, truths = map(np.array, zip(*map(surface, range(SEEDS))))

    def on_grid(data):
        return ji.fit_tensor_spline(*data, MESH, penalty="auto")(GRID.astype(dtype))

    found = jax.lax.map(on_grid, (points.astype(dtype), values.astype(dtype)))
    errors = np.sqrt(((np.asarray(found) - truths) ** 2).mean(axis=1))
    ratios = errors / list(map(least_error, points, values, truths))
    assert (ratios <= 1.3).sum() >= 95 and ratios.max() < 1.5


def test_units_gaps_exact_data_and_pure_noise():
    points, values, *_ = surface(0)
    kept = np.linalg.norm(points - 0.5, axis=1) > 0.2

    @jax.jit
    def fitted(points, values, weights):
        s = ji.fit_tensor_spline(points, values, (12, 8), weights=weights, penalty="auto")
        return s.coefficients

    expected = fitted(points, values, 1.0 * kept)
    moved = np.where(kept[:, None], points * [1e7, 1e-3] + [0, 1], np.nan)
    found = fitted(moved, np.where(kept, 1e20 * (values + 50), np.nan), 1e-8 * kept)
    assert_close(found / 1e20 - 50, expected, 1e-6)
    assert_close(fitted(points, 0 * values + 3, 1.0 * kept), np.full((15, 11), 3.0))
    plane = fitted(points, points[:, 0], 1.0 * kept)
    assert_close(plane, np.broadcast_to(plane[:, :1], plane.shape), 1e-9)
    assert np.abs(fitted(points, noise(400), 1.0 * kept)).max() < 0.5
    assert np.isnan(fitted(points, np.r_[np.inf, values[1:]], np.ones(400))).all()


def test_gradients_follow_the_choice():
    """With enough coefficients that the factor has several blocks."""
    points, values, *_ = surface(1)

    def value(points, values, weights):
        return ji.fit_tensor_spline(points, values, 15, 2, weights=weights, penalty="auto")(
            0.4, 0.7
        )

    args, both = (points, values, 1 + points[:, 0]), jax.jit(jax.value_and_grad(value, (0, 1, 2)))
    for i, gradient in enumerate(both(*args)[1]):
        h = 1e-6 * noise(*gradient.shape)
        ahead, behind = (both(*args[:i], args[i] + step, *args[i + 1 :])[0] for step in (h, -h))
        assert_close((gradient * h).sum(), (ahead - behind) / 2, 1e-5)


def test_second_derivatives_follow_the_choice_on_each_device():
    points, values, *_ = surface(1)
    direction = noise(len(values))

    def value(values):
        return ji.fit_tensor_spline(points, values, 4, 2, penalty="auto")(0.4, 0.7)

    def slope_and_bend(rows):
        both = jax.jvp(lambda y: jax.grad(value)(y) @ direction, (rows[0],), (direction,))
        return jax.numpy.stack(both)[None]

    rows = values + 1e-6 * np.array([-1, 0, 1, 2])[:, None] * direction
    with jax.set_mesh(four_devices("q", jax.sharding.AxisType.Explicit)):
        on_each = jax.shard_map(slope_and_bend, in_specs=jax.P("q"), out_specs=jax.P("q"))
        slopes, bends = np.asarray(jax.jit(on_each)(jax.device_put(rows, jax.P("q")))).T
    assert_close(bends[1:3], (slopes[2:] - slopes[:2]) / 2e-6, 1e-5)


@pytest.mark.parametrize("repeats", [1, 2, 3])
def test_the_splines_that_cost_nothing_are_counted(repeats):
    knots = np.pad(np.r_[0, 0.3, [0.6] * repeats, 1], 2, "edge")
    matrix = thin_plate(knots, 2)
    assert free_splines([knots] * 2, [2, 2]) == len(matrix) - np.linalg.matrix_rank(matrix)
