"""Sums of many terms into a small table: right on every path, and accurate in float32."""

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxinterp as ji
from benchmarks.device import hazards
from jaxinterp._xla.gathers import several_rows, window
from jaxinterp._xla.indexing import sum_at
from jaxinterp._xla.targets import pretending
from jaxinterp._xla.weighted_sums import contract
from jaxinterp.scipy import interpolate, ndimage

from ..contract.problems import problems, scaled
from ..helpers import assert_close, four_devices, noise, one_by_one, uneven

INDEX = np.random.default_rng(0).integers(0, 5, (2, 70, 71), np.int32)
TERMS = noise(2, 70, 71, 3) + 1j * noise(2, 70, 71, 3, seed=2)


def transposed(read, shape):
    def scatter(index, terms):
        table = jax.ShapeDtypeStruct(shape, terms.dtype)
        return jax.linear_transpose(lambda table: read(table, index), table)(terms)[0]

    return scatter


def in_a_box(table, index):
    one = jax.numpy.ones(index.shape)
    return contract(table, [index, 0 * index], [[0 * one, one], [one]])


# Each adds its terms to the row after the index.
SCATTERS = {
    "sum_at": lambda index, terms: sum_at(index + 1, terms, 6),
    "window": transposed(lambda table, index: window(table, index, 2)[1], (6, 3)),
    "rows": transposed(lambda table, index: several_rows(table, [index, index + 1])[1], (6, 3)),
    "box": transposed(in_a_box, (6, 1, 3)),
}


@pytest.mark.usefixtures("accelerator")
@pytest.mark.parametrize("name", SCATTERS)
def test_copies_add_up_to_the_plain_sum(name):
    expected = np.zeros((2, 6, 3), complex)
    np.add.at(expected, (np.arange(2)[:, None, None], INDEX + 1), TERMS)
    scatter = jax.jit(jax.vmap(SCATTERS[name]))
    assert_close(scatter(INDEX, TERMS).reshape(2, 6, 3), expected)
    assert "tensor<2x64x6x" in scatter.lower(INDEX, TERMS).as_text(), "it has 64 copies"


def complex_scatters(f, y, platform="cuda"):
    """In the gradient. Those whose indices are unique need no atomic additions."""
    gradient = jax.jit(jax.grad(lambda y: f(y).real.sum()))
    text = jax.export.export(gradient, platforms=[platform])(np.complex64(y)).mlir_module()
    scatters = [s.partition("stablehlo.return")[0] for s in text.split('"stablehlo.scatter"')[1:]]
    return sum("complex" in s and "unique_indices = true" not in s for s in scatters)


def test_a_cpu_scatters_complex_numbers_and_an_accelerator_does_not():
    x = np.float32(uneven(9))
    for f, y in [
        (lambda y: ji.linear_spline(x, y)(x), x),
        (lambda y: ji.grid_spline((x, x), y, method="linear")(x, x), noise(9, 9)),
    ]:
        assert complex_scatters(f, y, "cpu") > 0 == complex_scatters(f, y)


@problems()
def test_no_method_scatters_complex_numbers_on_an_accelerator(problem):
    grid, values, queries = scaled(1, problem.args, np.float32)
    assert complex_scatters(lambda y: problem(grid, y, queries), values) == 0


NINE = np.float32(uneven(9))
OF_A_TABLE = {
    "interp": lambda y: ji.interp(NINE, NINE, y, method="cubic"),
    "map_coordinates": lambda y: ndimage.map_coordinates(y, [NINE, NINE]),
    "shift": lambda y: ndimage.shift(y, 0.3, order=1, mode="grid-wrap"),
    "zoom": lambda y: ndimage.zoom(y, 2),
    "regridder": lambda y: ji.regridder([NINE], [NINE[::2]])(y, skipna=True),
    "rebinner": lambda y: ji.rebinner([NINE], [NINE[::2]])(y[1:]),
    "interp1d of traced points": lambda y: interpolate.interp1d(y[0].real, y)(NINE),
}


@one_by_one("f", OF_A_TABLE, [])
def test_no_other_function_scatters_complex_numbers_on_an_accelerator(f):
    assert complex_scatters(f, noise(9, 9)) == 0


@pytest.mark.sweep
@pytest.mark.parametrize("variants", [None, "cuda"])
@pytest.mark.parametrize(
    "name", ["a gradient summed over many queries", "a deposit of many points"]
)
def test_float32_sums_of_ten_million_terms(name, variants):
    with pretending(variants):
        result = hazards.check(name, scale=1)
    assert result["passed"], result["found"]


KNOTS, MANY_KNOTS = np.float32(uneven(10)), np.float32(uneven(20_000))
SITES = np.float32(np.r_[np.random.default_rng(0).random((8, 2)), [[0, 0], [0, 1], [1, 0], [1, 1]]])


def on_a_mesh(method):
    return lambda y, q: ji.triangulated(SITES, SITES[:, 0], method=method).with_values(y)(q)


def through_a_layer(c, q):
    layer = ji.nn.SplineLayer(1, 1, key=jax.random.key(0))
    return jax.vmap(eqx.tree_at(lambda own: own.coefficients, layer, c))(q[:, :1])


def rebinned(y, q):
    edges = jax.numpy.linspace(0 * q[0, 0], 1, len(q) // 4, dtype=q.dtype)
    return ji.rebinner([KNOTS], [edges])(y)


# Each gives ones for ones, so the gradient of its mean adds up to 1.
LONG_SUMS = {
    "integrals": (lambda y, q: ji.cubic_spline(KNOTS, y).integrate(q[:, 0], q[:, 0] + 1), 10),
    "lagrange": (lambda y, q: ji.lagrange(KNOTS[::3], y)(q[:, 0]), 4),
    "series": (lambda y, q: ji.grid_series(y, [(0, 1)] * 2)(q), (4, 4)),
    "table": (lambda y, q: ji.grid_spline([KNOTS] * 2, y)(q), (10, 10)),
    "bins": (rebinned, 9),
    "rbf": (lambda y, q: ji.rbf(SITES, y)(q), 12),
    "rbf with components": (lambda y, q: ji.rbf(SITES, y)(q), (12, 3)),
    "nearest site": (on_a_mesh("nearest"), 12),
    "cubic mesh": (on_a_mesh("cubic"), 12),
    "layer": (through_a_layer, (1, 11, 1)),
}


@pytest.mark.sweep
@pytest.mark.parametrize("variants", [None, "cuda"])
@pytest.mark.parametrize(("f", "shape"), LONG_SUMS.values(), ids=LONG_SUMS)
def test_every_gradient_keeps_its_digits(f, shape, variants):
    queries = np.random.default_rng(0).random((3_000_000, 2), np.float32)
    with jax.enable_x64(False), pretending(variants):
        gradient = jax.jit(jax.grad(lambda y, q: f(y, q).mean()))(np.ones(shape, "f"), queries)
    assert abs(np.sum(np.asarray(gradient), dtype=float) - 1) < 1e-4


@pytest.mark.sweep
@pytest.mark.parametrize("knots", [KNOTS, MANY_KNOTS], ids=["few", "many"])
def test_a_cpu_keeps_the_digits_of_sharded_and_crowded_queries(knots):
    sharding = jax.NamedSharding(four_devices("q", jax.sharding.AxisType.Auto), jax.P("q"))
    queries = jax.device_put(np.random.default_rng(0).random(10**7, np.float32), sharding)
    gradient = jax.jit(jax.grad(lambda y, q: ji.linear_spline(knots, y)(1e-4 * q).mean()))(
        knots, queries
    )
    assert abs(np.sum(np.asarray(gradient), dtype=float) - 1) < 1e-4
