"""Every kind of resampler under JAX's transformations, in files and as a SciPy matrix."""

import io
import json
import pickle
from functools import partial
from pathlib import Path

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import checkify

import jaxinterp as ji

from ..contract.test_kernel_budgets import kernels
from ..helpers import (
    assert_close,
    assert_derivatives,
    assert_variants_agree,
    four_devices,
    noise,
    one_by_one,
)
from ..programs import where_kernels_were_counted
from .maps import MAPS, NODES, POINTS, TABLE, maps

FILES = Path(__file__).parent.parent / "interop" / "format5"


def there_and_back(make, axes, wanted, table):
    R = make(axes, wanted)
    return R.transpose(R(table) ** 2)


@maps("linear", "rebinner")
def test_jax_transposes_it_to_its_transpose(case):
    make, *args = case
    R = make(*args)
    values = noise(*R.out_shape)
    assert_close(jax.linear_transpose(R, TABLE)(values)[0], R.transpose(values))
    assert_close(jax.linear_transpose(R.transpose, values)(TABLE)[0], jax.jit(R)(TABLE))
    assert not any(jax.tree.leaves(ji.trainable(R)))


@maps()
def test_derivatives_in_the_axes_the_points_and_the_table(case):
    make, axes, wanted = case

    def loss(x, y, u, v, table):
        return (there_and_back(make, (x, y), (u, v), table) * TABLE).sum()

    assert_derivatives(loss, *axes, *wanted, TABLE, tolerance=1e-5)


@maps("linear")
def test_a_batch_with_a_bad_member(case):
    make, axes, wanted = case
    stacked = np.stack([axes[0], axes[0], np.r_[np.nan, axes[0][1:]]]), np.stack([axes[1]] * 3)
    tables = np.stack([TABLE, 2 * TABLE, TABLE])
    stack = jax.jit(jax.vmap(make, (0, None)))(stacked, wanted)
    R, values = make(axes, wanted), noise(*stack.out_shape)
    found, back = jax.vmap(lambda R, table: (R(table), R.transpose(values)))(stack, tables)
    assert_close(found, [R(TABLE), 2 * R(TABLE), np.nan * values])
    assert_close(back[1], R.transpose(values))
    assert np.isnan(back[2]).all()
    assert_close(jax.vmap(R, -1, -1)(tables.transpose(1, 2, 0)), R(tables.transpose(1, 2, 0)))
    with pytest.raises(ValueError, match=r"stack of resamplers.*jax\.vmap"):
        stack(TABLE)


def test_a_bad_axis_spoils_a_deposit_from_outside():
    def deposit(x):
        return ji.resampler([x, [0, 1]], [[0.5, 2]], extrapolate="zero").transpose([1.0])

    assert np.isnan(jax.jit(deposit)(np.array([0.0, 2, 1]))).all()


@maps()
def test_made_and_applied_inside_a_loop(case):
    make, axes, wanted = case

    def step(table, shift):
        return jnp.tanh(there_and_back(make, axes, (wanted[0] + shift, wanted[1]), table)), None

    def looped(table, shifts):
        return jax.lax.scan(step, table, shifts)[0].sum()

    def unrolled(table, shifts):
        return step(step(table, shifts[0])[0], shifts[1])[0].sum()

    args = TABLE / 9, np.array([0.01, -0.01])
    found, expected = (jax.jit(jax.grad(f, (0, 1)))(*args) for f in (looped, unrolled))
    assert_close(np.r_[found[0].ravel(), found[1]], np.r_[expected[0].ravel(), expected[1]], 1e-10)


@maps()
def test_on_every_device_and_under_strict_settings(case):
    make, *args = case
    f, wide = partial(there_and_back, make), noise(6, 5, 70)
    assert_variants_agree(f, *args, wide)
    exported = jax.export.export(jax.jit(f), platforms=["cuda", "rocm", "tpu"])(*args, TABLE)
    assert "callback" not in exported.mlir_module()
    with jax.numpy_dtype_promotion("strict"), jax.check_tracer_leaks(True):
        error, found = jax.jit(checkify.checkify(f, checkify.index_checks))(*args, wide)
    assert error.get() is None
    assert_close(found, f(*args, wide))


@maps()
def test_float32_in_any_units(case):
    make, *args = case
    expected = make(*args)(TABLE)
    for unit in (1e-13, 1e13):
        R = make(*jax.tree.map(lambda x, unit=unit: np.float32(unit * x), tuple(args)))
        found, scale = R(np.float32(TABLE)), unit if case is MAPS["regridder"] else 1
        assert found.dtype == np.float32 and R(TABLE).dtype == np.float64
        assert_close(np.float64(found) * scale, expected, 1e-4)


@one_by_one("case", {name: MAPS[name] for name in ("linear", "cubic", "clouds")}, [])
@pytest.mark.parametrize("kind", ["Auto", "Explicit", "Manual"])
def test_sharded_points(case, kind):
    make, axes, points = case
    expected, each = make(axes, points), jax.P("points")

    def work(points, table):
        R = make(axes, points)
        deposit = R.transpose(points[0])
        return R(table), jax.lax.psum(deposit, "points") if kind == "Manual" else deposit

    axis_type = jax.sharding.AxisType.Auto if kind == "Auto" else jax.sharding.AxisType.Explicit
    with jax.set_mesh(four_devices("points", axis_type)):
        if kind == "Manual":
            work = jax.shard_map(work, in_specs=(each, jax.P()), out_specs=(each, jax.P()))
        args = jax.device_put(points, each), TABLE
        program = jax.jit(work).lower(*args).compile()
        values, deposit = program(*args)
    assert values.sharding.spec[0] == "points" and "all-gather" not in program.as_text()
    assert_close(values, expected(TABLE))
    assert_close(deposit, expected.transpose(points[0]))


@maps("linear", "quadratic")
def test_files_and_pickles(case):
    make, *args = case
    R = make(*args)
    for saved in (R, jax.tree.map(lambda leaf: jnp.stack([leaf, leaf]), R)):
        ji.save(file := io.BytesIO(), saved)
        assert eqx.tree_equal(ji.load(file), saved)
    assert eqx.tree_equal(pickle.loads(pickle.dumps(R)), R)


@one_by_one("name", {name: name for name in MAPS}, ["linear", "quadratic"])
def test_files_of_format_5_still_open(name):
    make, *args = MAPS[name]
    assert_close(ji.load(FILES / f"{name}.npz")(TABLE), make(*args)(TABLE))


@pytest.mark.sweep
def test_an_even_axis_that_is_solved_along_is_saved():
    R = ji.regridder([ji.EvenAxis(5, 0, 6)], [POINTS[0]], method="cubic", period=6)
    ji.save(file := io.BytesIO(), R)
    assert_close(ji.load(file)(TABLE), R(TABLE), 0)


@pytest.mark.parametrize(
    ("header", "arrays"),
    [
        ({"in_shape": [3, 5]}, {}),
        ({"out_shape": [9]}, {}),
        ({"steps": [{"kind": "other"}]}, {}),
        ({}, {"step_0_first": np.full(8, -1, np.int32)}),
        ({}, {"step_0_weights_0_0": np.ones(3)}),
    ],
)
def test_a_damaged_file_is_refused(header, arrays, tmp_path):
    with np.load(FILES / "linear.npz") as archive:
        contents = dict(archive)
    contents["header"] = json.dumps(json.loads(str(contents["header"])) | header)
    np.savez(tmp_path / "R.npz", **contents | arrays)
    with pytest.raises(ValueError, match="is damaged"):
        ji.load(tmp_path / "R.npz")


@maps("linear", "rebinner")
def test_as_a_sparse_matrix(case):
    make, *args = case
    R = make(*args)
    if case in (MAPS["cubic"], MAPS["regridder"], MAPS["quadratic"]):
        with pytest.raises(ValueError, match=r"not local.*LinearOperator"):
            ji.to_scipy(R)
        return
    matrix, values = ji.to_scipy(R), noise(*R.out_shape)
    assert matrix.format == "csr" and matrix.data.all()
    assert_close(matrix @ TABLE.ravel(), R(TABLE).ravel())
    assert_close(matrix.T @ values.ravel(), R.transpose(values).ravel())


@pytest.mark.sweep
def test_a_matrix_keeps_zero_and_nan_outside():
    new, options = ([0, 2, 9], [0, 3, np.nan, 9]), {"extrapolate": ("nan", "zero")}
    on_mesh = ji.resampler(NODES, tuple(np.meshgrid(*new)), **options)
    for R in (ji.regridder(NODES, new, **options), on_mesh):
        assert_close(ji.to_scipy(R) @ TABLE.ravel(), R(TABLE).ravel())


# To make, to apply and to transpose.
BUDGETS = {
    "linear": (13, 1, 5),
    "cubic": (66, 45, 77),
    "clouds": (15, 3, 9),
    "regridder": (40, 24, 42),
    "rebinner": (27, 8, 7),
    "quadratic": (39, 61, 57),
}


def kernels_of(make, *args):
    R = jax.eval_shape(make, *args)
    apply, transpose = ji.Resampler.__call__, ji.Resampler.transpose
    return (
        kernels(make, *args),
        kernels(apply, R, TABLE),
        kernels(transpose, R, np.ones(R.out_shape)),
    )


@pytest.mark.on_cpu
@where_kernels_were_counted
@one_by_one("name", {name: name for name in MAPS}, [])
def test_each_keeps_to_its_budget_of_kernels(name):
    assert (np.array(kernels_of(*MAPS[name])) <= BUDGETS[name]).all()
