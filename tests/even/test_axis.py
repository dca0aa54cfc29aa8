"""`EvenAxis` itself: its points, its refusals, and what happens on and beside those points."""

import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
import scipy.ndimage
from matplotlib.figure import Figure

import jaxinterp as ji

from ..helpers import assert_close, assert_derivatives, assert_variants_agree, noise

Y = noise(8)


def test_its_points_and_step():
    for start, stop in [(0, 0.7), (0.7, -3)]:
        axis, expected = ji.EvenAxis(start, stop, 8), np.linspace(start, stop, 8)
        for points in (np.asarray(axis), jnp.asarray(axis), jax.jit(jnp.asarray)(axis), [*axis]):
            assert_close(points, expected, 4e-16)
            assert (points[0], points[-1]) == (start, stop)
        assert len(axis) == 8 and axis[-1] == stop
        assert_close(axis.step, (stop - start) / 7)
    assert np.asarray(ji.EvenAxis(3, 3, 1)).tolist() == [3]


@pytest.mark.compensated
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_whole_numbers_are_exact(dtype):
    for n in (50, 99_991):
        axis = ji.EvenAxis(dtype(-7), dtype(3 * (n - 1) - 7), n)
        np.testing.assert_array_equal(axis, np.arange(n, dtype=dtype) * 3 - 7, strict=True)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ((np.float32(0), np.float32(1), 2**25), "33,554,432 points, and float32 cannot tell"),
        ((1, 1, 5), "start and stop are both 1"),
        ((0, 1, 0), "number of points.* at least 1"),
        ((0, np.inf, 5), "two finite ends"),
        (([0, 1], 2, 5), "start"),
        ((np.float32(1e9), np.float32(1e9 + 640), 100), "Subtract one origin"),
    ],
)
def test_refusals(args, message):
    with pytest.raises(ValueError, match=message):
        ji.EvenAxis(*args)


def test_python_numbers_take_the_precision_of_the_data():
    assert ji.linear_spline(ji.EvenAxis(0, 0.7, 8), np.float32(Y))(0.5).dtype == np.float32
    with pytest.raises(ValueError, match="Subtract one origin"):
        ji.linear_spline(ji.EvenAxis(1e9, 1e9 + 7, 8), np.float32(Y))


def test_bad_traced_ends_give_nan():
    def at_the_start(start, stop):
        return ji.linear_spline(ji.EvenAxis(start, stop, 8), Y)(start)

    ends = np.array([[0, 1], [1, 0], [1, 1], [0, np.inf], [np.nan, 1], [1, 1 + 1e-15]])
    assert_close(jax.jit(jax.vmap(at_the_start))(*ends.T), [Y[0], Y[0], *[np.nan] * 4], 0)


@pytest.mark.compensated
@pytest.mark.parametrize("kind", ["previous", "next"])
def test_a_query_on_a_node_counts_as_on_it(kind):
    axis = ji.EvenAxis(0, 0.7, 8)
    steps = ji.step_spline(axis, np.arange(8.0), kind=kind, extrapolate="nan")
    for points in (axis, np.linspace(0, 0.7, 8), jnp.linspace(0, 0.7, 8), np.arange(8) / 10):
        assert steps(points).tolist() == [*range(8)]
    assert steps(0.7) == 7 and np.isnan(steps(0.7 + 1e-9))


@pytest.mark.compensated
@pytest.mark.parametrize(
    ("dtype", "n"), [(np.float32, 1000), (np.float32, 100_001), (np.float64, 100_001)]
)
def test_the_look_up_is_that_of_a_search(dtype, n):
    """The pieces are constants, which show their numbers. Each edge is tried from both sides."""

    def numbers(axis, x):
        return ji.PiecewisePolynomial(axis, np.arange(n - 1, dtype=dtype)[:, None])(x)

    for start, stop in np.sort(noise(6, 2) * [[1, 30]]).astype(dtype):
        axis = ji.EvenAxis(start, stop, n)
        edges = np.asarray(axis)
        x = np.r_[edges, np.nextafter(edges, -np.inf), np.nextafter(edges, np.inf)]
        expected = np.clip(np.searchsorted(edges, x, "right") - 1, 0, n - 2)
        np.testing.assert_array_equal(jax.jit(numbers)(axis, x), expected)


@pytest.mark.sweep
@pytest.mark.parametrize("fit", [ji.cubic_spline, ji.interpolating_spline, ji.pchip])
@pytest.mark.parametrize("ends", [(0.0, 0.7), (0.7, 0.0)])
def test_derivatives_in_the_ends_the_values_and_the_queries(fit, ends):
    def loss(start, stop, y, xq):
        return (fit(ji.EvenAxis(start, stop, 8), y, extrapolate="linear")(xq) ** 2).sum()

    assert_derivatives(loss, *map(np.float64, ends), Y, np.linspace(-0.06, 0.77, 5), tolerance=1e-5)


@pytest.mark.sweep
def test_on_an_end_the_gradient_is_that_of_the_array():
    def loss(make, ends, x):
        axes = make(ends[0], ends[1], 8), make(ends[1], ends[0], 8)
        return ji.grid_spline(axes, np.outer(Y, Y), method=("linear", "cubic"))(x, x).sum()

    args = np.array([0, 0.7]), np.array([0, 0.33, 0.7])
    gradient = jax.jit(jax.grad(loss, (1, 2)), static_argnums=0)
    assert_close(*(np.r_[gradient(make, *args)] for make in (ji.EvenAxis, jnp.linspace)), 1e-10)


@pytest.mark.sweep
def test_the_variants_of_each_device_agree():
    axes, xq = [ji.EvenAxis(0, 0.7, 8)] * 2, np.r_[np.linspace(-0.1, 0.8, 19), np.nan, np.inf]
    forms = ji.cubic_spline(axes[0], Y), ji.grid_spline(axes, np.outer(Y, Y), method=(1, 3))
    assert_variants_agree(lambda p, s, x: [p(x), p(x, 3), s(x, x), s(x, x, nu=(1, 1))], *forms, xq)


def test_an_image_is_read_as_map_coordinates_reads_it():
    image, pixels = noise(8, 6), np.random.default_rng(0).uniform(-2, 9, (2, 50))
    axes = [ji.EvenAxis(0, n - 1, n) for n in image.shape]
    found = ji.grid_spline(axes, image, method="linear", extrapolate="hold")(*pixels)
    assert_close(found, scipy.ndimage.map_coordinates(image, pixels, order=1, mode="nearest"))


@pytest.mark.sweep
def test_the_axis_may_be_boxed_in_flax_parameters(nnx):
    s = ji.interpolating_spline(ji.EvenAxis(0, 0.7, 8), Y)
    assert jax.tree.map(nnx.Param, s)(0.3) == s(0.3)


@pytest.mark.sweep
def test_training_pickling_and_plotting_keep_the_axis():
    s = ji.interpolating_spline(ji.EvenAxis(0, 0.7, 8), Y)
    free, fixed = eqx.partition(s, ji.trainable(s))
    assert [leaf.shape for leaf in jax.tree.leaves(free)] == [s.coefficients.shape]
    gradient = jax.grad(lambda free: eqx.combine(free, fixed)(0.3))(free)
    moved = eqx.combine(optax.apply_updates(free, gradient), fixed)
    assert moved.domain == s.domain and moved(0.3) > s(0.3)
    assert eqx.tree_equal(pickle.loads(pickle.dumps(s)), s)
    ji.plot(s, ax=(ax := Figure().subplots()))
    x, y = ax.lines[0].get_data()
    assert (x[0], x[-1]) == (0, 0.7)
    assert_close(y, s(x))


def test_arithmetic_is_that_of_its_points():
    def formula(x):
        return (1 + x) * (x - 3) / (2 * x) + 2**x - x**2 / 4 + (5 - x) + 1 / x + (-x + 1) + x * 3

    assert_close(jax.jit(formula)(ji.EvenAxis(1, 2, 5)), formula(np.linspace(1, 2, 5)))


def test_comparisons_are_those_of_its_points():
    def compared(x):
        tests = (
            x != 0,
            x == 1,
            np.float32(1) != x,
            x < 0.5,
            x <= 0.5,
            x > 0,
            x >= 0,
            x == np.arange(5) - 2,
        )
        return [*tests, abs(x), +x, x % 0.75, 2 % (x + 3), x // 0.75, x @ np.arange(5.0)]

    axis = ji.EvenAxis(-1, 1, 5)
    for found, expected in zip(compared(axis), compared(np.linspace(-1, 1, 5)), strict=True):
        assert np.shape(found) == np.shape(expected) and np.array_equal(found, expected)
    assert axis == ji.EvenAxis(-1, 1, 5) and axis != ji.EvenAxis(-1, 2, 5)
    assert (axis == "nan") is False and (axis != None) is True  # noqa: E711
