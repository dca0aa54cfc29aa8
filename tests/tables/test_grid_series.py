"""Series of several variables, against NumPy and known integrals."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval2d, chebval3d

import jaxinterp as ji

from ..contract.fields import table_of
from ..helpers import assert_close, noise, one_by_one

SQUARE, RATES = [(-1, 1)] * 2, np.array([1.0, 2.5, 0.5, 4.0])


@pytest.mark.parametrize(
    ("shape", "oracle"),
    [((9, 14), chebval2d), pytest.param((4, 7, 5), chebval3d, marks=pytest.mark.sweep)],
)
def test_matches_numpy(shape, oracle):
    c, xs = noise(*shape), np.tanh(noise(len(shape), 30_001))
    assert_close(ji.TensorSeries(c, [(-1, 1)] * len(shape))(*xs), oracle(*xs, c))


INTEGRALS = {
    "runge": (lambda x, y: 1 / (1 + 16 * (x**2 + y**2)), SQUARE, 0.597388947274307),
    "gauss": (lambda x, y: jnp.exp(-(x**2) - y**2), SQUARE, 2.230985141404135),
    "cube": (lambda x, y, z: 1 / (1 + x**2 + y**2 + z**2), [(-1, 1)] * 3, 4.28685406230184),
    "waves": (
        lambda *x: jnp.cos(0.6 * np.pi + jnp.stack(x) @ RATES),
        [(0, 1)] * 4,
        16 * np.cos(0.6 * np.pi + RATES.sum() / 2) * np.prod(np.sin(RATES / 2) / RATES),
    ),
}


@one_by_one("case", INTEGRALS, ["gauss"])
def test_integrals(case):
    f, box, expected = case
    assert_close(ji.grid_series(f, box).integrate(), expected, 1e-13)


@pytest.mark.sweep
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_each_axis_gets_its_own_degree(dtype):
    def f(x, angle, z):
        return jnp.stack([jnp.sin(30 * x) * jnp.cos(3 * angle), 1e-9 * x * z**2])

    box = np.array([(0, 2), (0, 2 * np.pi), (-1, 1)], dtype)
    s = ji.grid_series(f, box, basis=("chebyshev", "fourier", "chebyshev"))
    assert 35 < s.degree[0] < 75 and s.degree[1:] == (3, 2)
    xs = np.random.default_rng(0).random((3, 99)).astype(dtype)
    for found, true in zip(s(*xs).T, f(*xs)):
        assert_close(found, true, 300 * np.finfo(dtype).eps)


@pytest.mark.sweep
def test_what_the_first_grid_hides_is_found_off_it():
    aliased = ji.grid_series(
        lambda x, y: jnp.cos(16 * x) + y, [(0, 2 * np.pi), (0, 1)], basis=("fourier", "chebyshev")
    )
    assert aliased.degree == (16, 1)
    bump = ji.grid_series(lambda x, y: 1 + jnp.exp(-3e3 * (x**2 + y**2)), SQUARE, tol=1e-6)
    assert_close(bump(0, 0), 2, 1e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("n", [6, 7])
def test_from_values_and_back(n):
    axes, table = (ji.fourier_points(n, (0, 360)), ji.chebyshev_points(4, (1, 2))), noise(n, 4)
    s = ji.grid_series(table, [(0, 360), (1, 2)], basis=("fourier", "chebyshev"))
    assert_close(s.on_grid(*axes), table)
    assert_close(table_of(s, axes[0] - 720, axes[1]), table)
    assert isinstance(s.section(1, 1.5), ji.FourierSeries)
    assert_close(s.integrate_over(0)(axes[1]), 360 * table.mean(axis=0))


@pytest.mark.sweep
@pytest.mark.on_cpu
def test_memory_is_bounded_in_both_directions():
    def loss(c, points):
        s = ji.TensorSeries(c, SQUARE)
        return (s(points) ** 2).sum() + jax.vmap(jax.grad(s))(points).sum()

    shapes = (jax.ShapeDtypeStruct(shape, float) for shape in [(200, 200), (100_000, 2)])
    program = jax.jit(jax.grad(loss, (0, 1))).lower(*shapes).compile()
    assert program.memory_analysis().temp_size_in_bytes < 50e6


MISTAKES = {
    "pair .* for each variable": lambda: ji.grid_series(jnp.add, (0, 1)),
    "low < high": lambda: ji.grid_series(jnp.add, [(0, 1), (1, 1)]),
    "'legendre'": lambda: ji.grid_series(jnp.add, SQUARE, basis="legendre"),
    "limit of 16777216": lambda: ji.grid_series(jnp.add, SQUARE, degree=5000),
    "limit of 16,777,216": lambda: ji.grid_series(lambda *x: sum(x), [(0, 1)] * 9),
    r"not converge along axes \[0\]": lambda: ji.grid_series(lambda x: jnp.sign(x), [(-1, 2)]),
    "f must be finite": lambda: ji.grid_series(lambda x, y: jnp.log(x), SQUARE),
    "Pass degree=": lambda: jax.jit(lambda a: ji.grid_series(lambda x, y: a * x, SQUARE))(1.0),
    "first 2 axes": lambda: ji.TensorSeries([1, 2], SQUARE),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(message):
    with pytest.raises(ValueError, match=message):
        MISTAKES[message]()


@pytest.mark.parametrize("basis", ["chebyshev", pytest.param("fourier", marks=pytest.mark.sweep)])
def test_a_fixed_degree_beside_an_adaptive_one(basis):
    def f(x, y):
        return jnp.abs(x - 0.2) * jnp.exp(x * y)

    s = ji.grid_series(f, SQUARE, basis=(basis, "chebyshev"), degree=(4, None))
    nodes = ji.fourier_points(9, (-1, 1)) if basis == "fourier" else ji.chebyshev_points(5)
    between = np.linspace(-1, 1, 7)
    assert s.degree[0] == 4 and 10 < s.degree[1] < 20
    assert_close(s.on_grid(nodes, between), table_of(f, nodes, between), 1e-13)
    turned = ji.grid_series(
        lambda y, x: f(x, y), SQUARE, basis=("chebyshev", basis), degree=(None, 4)
    )
    assert_close(turned.coefficients, s.coefficients.T)
