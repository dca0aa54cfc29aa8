"""Fits to scattered data, against SciPy and dense solves."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.interpolate as si

import jaxinterp as ji

from ..helpers import assert_close, assert_derivatives, four_devices, noise
from .sites import QUERIES, RANDOM, SITES, sweep, wavy

KERNELS = [
    "linear",
    "cubic",
    "quintic",
    "multiquadric",
    "inverse_multiquadric",
    "inverse_quadratic",
    "gaussian",
]
RADIAL = [
    *({"kernel": kernel, "epsilon": 5.0, "smoothing": 1e-3} for kernel in KERNELS),
    {"kernel": "gaussian", "epsilon": 6.0, "degree": -1},
    {"epsilon": 3.0, "degree": 3, "smoothing": SITES[:, 0]},
]


@pytest.mark.parametrize(
    "options", [{}, *(pytest.param(o, marks=sweep) for o in RADIAL)], ids=lambda o: o.get("kernel")
)
def test_rbf_matches_scipy(options):
    values = np.stack([wavy(SITES), noise(40)], axis=1)
    expected = si.RBFInterpolator(SITES, values, **options)(RANDOM)
    assert_close(ji.rbf(SITES, values, **options)(RANDOM), expected, 1e-9)


@sweep
def test_in_one_variable_the_cubic_kernel_is_the_natural_spline():
    x, y = np.array([0, 1, 1.5, 4]), noise(4)
    s, natural = ji.rbf(x[:, None], y, kernel="cubic"), si.CubicSpline(x, y, bc_type="natural")
    for nu in range(3):
        assert_close(s(np.array([0, 1.2, 1.5]), nu=nu), natural(np.array([0, 1.2, 1.5]), nu))


@sweep
def test_map_coordinates_in_float32():
    points, queries = (np.float32([5e5, 4e6] + 1e4 * a) for a in (RANDOM[:500], RANDOM[500:530]))
    heights = np.float32(800 + 100 * wavy(RANDOM[:500]))
    expected = si.RBFInterpolator(points, heights)(queries)
    assert_close(ji.rbf(points, heights)(queries), expected, 1e-5)


@sweep
def test_rbf_gradients_reach_everything_and_masked_points_nothing():
    kept = np.arange(40) != 7

    def loss(sites, values, epsilon, smoothing):
        options = {"kernel": "multiquadric", "epsilon": epsilon, "smoothing": smoothing}
        return ji.rbf(jnp.where(kept[:, None], sites, jnp.nan), values, where=kept, **options)(
            QUERIES
        ).sum()

    # The slope in epsilon is small, and a shorter step would lose it in the rounding of the solve.
    args = SITES, wavy(SITES), np.array(4.0), np.array(0.01)
    assert_derivatives(loss, *args, tolerance=1e-5, step=6e-6)
    theirs = si.RBFInterpolator(SITES[kept], wavy(SITES)[kept], None, 0.01, "multiquadric", 4.0)
    assert_close(loss(SITES, wavy(SITES), 4.0, 0.01), theirs(QUERIES).sum(), 1e-10)


@sweep
def test_slope_at_a_site():
    def by_scipy(h):
        return si.RBFInterpolator(SITES + h * moves[0], wavy(SITES))(SITES[3:4] + h * moves[1])[0]

    moves = noise(40, 2), noise(2)
    gradients = jax.grad(lambda sites, x: ji.rbf(sites, wavy(SITES))(x), (0, 1))(SITES, SITES[3])
    slope = sum((g * move).sum() for g, move in zip(gradients, moves))
    assert_close(slope, (by_scipy(1e-6) - by_scipy(-1e-6)) / 2e-6, 1e-6)


@sweep
@pytest.mark.on_cpu
def test_no_queries_by_sites_array():
    def loss(s, points):
        return (s(points) ** 2).sum() + jax.vmap(jax.grad(s))(points).sum()

    s = jax.eval_shape(ji.rbf, RANDOM[:2000], RANDOM[:2000, 0])
    program = jax.jit(jax.grad(loss, (0, 1))).lower(s, np.ones((100_000, 2))).compile()
    assert program.memory_analysis().temp_size_in_bytes < 100e6


TWICE, LINE = np.r_[SITES[:-1], SITES[3:4]], SITES[:, :1] * [1, 2]
MISTAKES = {
    r"points\[39\] repeats points\[3\].*smoothing=": lambda: ji.rbf(TWICE, noise(40)),
    "one line": lambda: ji.rbf(LINE, noise(40)),
    "transposed": lambda: ji.rbf(SITES.T, noise(40)),
    r"x\[:, None\]": lambda: ji.rbf(noise(40), noise(40)),
    "limit of 20,000.*fit_tensor_spline": lambda: ji.rbf(noise(100_000, 2), noise(100_000)),
    "needs epsilon=": lambda: ji.rbf(SITES, noise(40), kernel="gaussian"),
    "ill-conditioned": lambda: ji.rbf(SITES, noise(40), kernel="gaussian", epsilon=0.01),
    r"where=np.isfinite\(values\)": lambda: ji.rbf(SITES, np.full(40, np.nan)),
    "cannot hold points": lambda: ji.rbf(1e8 + SITES, noise(40)),
    "limit of 100,000,000": lambda: ji.fit_tensor_spline(SITES, noise(40), 1000),
    "Along axis 1": lambda: ji.fit_tensor_spline(SITES, noise(40), ([0, 1], [0, 0.5]), 1),
    "in a line": lambda: ji.fit_tensor_spline(LINE, noise(40), 2, penalty=1),
}


@sweep
@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(message):
    with pytest.raises(ValueError, match=message), jax.enable_x64("hold" not in message):
        MISTAKES[message]()


@sweep
def test_smoothing_takes_repeats_and_traced_faults_give_nan():
    expected = si.RBFInterpolator(TWICE, noise(40), smoothing=0.1)(QUERIES)
    fit = jax.jit(lambda sites, smoothing: ji.rbf(sites, noise(40), smoothing=smoothing)(QUERIES))
    assert_close(fit(TWICE, 0.1), expected, 1e-10)
    assert all(np.isnan(fit(*bad)).all() for bad in [(TWICE, 0.0), (LINE, 0.1), (SITES, -1.0)])


@sweep
@pytest.mark.compensated
def test_a_noisy_survey_in_float32():
    """Values, and gradients that JAX adds up over the steps of a loop."""
    sites, queries = np.float32(RANDOM[:2000]), np.float32(RANDOM[2000:2200])
    values = np.float32(np.sin(6 * sites[:, 0]) + 0.05 * noise(2000))
    cardinal = si.RBFInterpolator(sites.astype(float), np.eye(2000))(queries.astype(float))

    def read(values):
        return ji.rbf(sites, values)(queries)

    @jax.jit
    def derivatives(values):
        in_a_loop = jax.grad(lambda v: jax.lax.map(ji.rbf(sites, v), queries).sum())(values)
        return read(values), in_a_loop, jax.linear_transpose(read, values)(np.ones(200, "f4"))[0]

    with jax.enable_x64(False):
        s = ji.rbf(sites, values)
        assert {leaf.dtype for leaf in jax.tree.leaves(s)} == {np.dtype("float32")}
        assert_close(s(sites), values, 1e-6)
        found, *gradients = derivatives(values)
    assert_close(found, cardinal @ values, 1e-6)
    for gradient in gradients:
        assert_close(gradient, cardinal.sum(axis=0), 1e-6)


@pytest.mark.parametrize("gap", [1e-9, 1e-16])
def test_sites_that_nearly_coincide_are_named(gap):
    sites = SITES.copy()
    sites[17] = sites[5] + gap
    with pytest.raises(ValueError, match=r"points\[5\] and points\[17\] are .* apart") as error:
        ji.rbf(sites, noise(40))
    assert "use float64" not in str(error.value) and "epsilon" not in str(error.value)


@sweep
@pytest.mark.parametrize("form", ["rbf", "series"])
def test_a_million_sharded_queries_are_not_gathered(form):
    s = ji.rbf(SITES, noise(40)) if form == "rbf" else ji.TensorSeries(noise(9, 8), [(0, 1)] * 2)
    points = np.tile(QUERIES, (33_334, 1))
    with jax.set_mesh(four_devices("q", jax.sharding.AxisType.Auto)):
        sharded = jax.device_put(points, jax.P("q"))
        f = jax.jit(lambda s, x: (s(x), jax.grad(lambda s: s(x).sum())(s)))
        program = f.lower(s, sharded).compile()
        values = np.asarray(program(s, sharded)[0])
    assert "all-gather" not in program.as_text() and "collective-permute" not in program.as_text()
    assert_close(values, np.tile(s(QUERIES), 33_334), 1e-10)


def test_eager_calls_read_the_domain_once(monkeypatch):
    for s in (ji.rbf(SITES, noise(40)), ji.TensorSeries(noise(2, 2), [(0, 1)] * 2)):
        expected = s(0.5, 0.25)
        monkeypatch.setattr(type(s), "_grids", None)
        assert s(0.5, 0.25) == expected


@sweep
def test_a_widened_fit_exports_at_a_symbolic_length_while_x64_is_off():
    sites, values = np.float32(RANDOM[:70]), np.float32(noise(70))
    shape = jax.ShapeDtypeStruct(jax.export.symbolic_shape("n, 2"), np.float32)
    with jax.enable_x64(False):
        f = jax.jit(lambda values, queries: ji.rbf(sites, values)(queries))
        assert_close(jax.export.export(f)(values, shape).call(values, sites[:9]), values[:9], 1e-6)
