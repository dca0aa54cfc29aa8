"""What every function of several variables promises, whatever its mathematics."""

from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import checkify

import jaxinterp as ji

from ..helpers import (
    assert_close,
    assert_derivatives,
    assert_same_inside_a_loop,
    assert_variants_agree,
)
from ..programs import assert_fit_for_accelerators, assert_never_stalls, lowered
from .fields import AXES, FIELDS, POINTS, TABLE, fields, table_of

X, Y = POINTS.T


def with_remainder(s, change):
    """The further digits of a widened `rbf` are fixed, and only their sum has a meaning."""
    if getattr(s, "_remainder", None) is None:
        return s
    return eqx.tree_at(lambda s: s._remainder, s, replace_fn=change)


def loss_of(field):
    return lambda table, x, y, points: (field.fit((x, y), table)(points) ** 2).sum()


@fields(*FIELDS.keys() - {"penalised", "holes", "mixed", "widened"})
def test_eager_calls(field, caplog):
    s = field.fit(AXES, TABLE)
    assert isinstance(s, ji.AbstractMultivariate) and s.ndim == len(s.domain) == 2
    assert s == s and len({s, s}) == 1
    if field.interpolates:
        assert_close(table_of(s, *AXES), TABLE)
    assert_close(s(X, Y), s(POINTS))
    assert_close(s(POINTS[0].tolist()), s(POINTS)[0])
    with jax.log_compiles():
        field.fit([x + 1 for x in AXES], 2 * TABLE)(POINTS + 1)
    assert "Compiling" not in caplog.text
    with pytest.raises(ValueError, match=r"values\[.* = nan"):
        field.fit(AXES, np.where(TABLE[2, 3] == TABLE, np.nan, TABLE))


@fields()
def test_batch_members_are_independent(field):
    def loss(table, axes, points):
        values = field.fit(axes, table)(points)
        return values[:-1].sum(), values

    tables, xs, ys, points = (np.stack([array] * 5) for array in (TABLE, *AXES, POINTS))
    xs[1], points[1, :, 0] = 2 * AXES[0], 2 * X
    ys[2, 3], tables[3, 1, 1], points[4, -1] = np.nan, np.inf, (np.inf, np.nan)
    gradient, values = jax.jit(jax.vmap(jax.grad(loss, has_aux=True)))(tables, (xs, ys), points)
    assert_close(values[1], field.fit((xs[1], ys[1]), TABLE)(points[1]))
    assert np.isnan(values[2:4]).all() and np.isnan(gradient[2:4]).all()
    assert np.isnan(values[4, -1]) and np.isfinite(gradient[0]).all()
    assert_close(values[4, :-1], values[0, :-1])
    assert_close(gradient[4], gradient[0])


@fields("cubic")
def test_float32_complex_vector_values_in_any_units(field):
    parts = TABLE, np.cos(TABLE), TABLE**2, TABLE[::-1].copy()

    def joined(a, b, c, d):
        return np.stack([a + 1j * b, c + 1j * d], axis=-1)

    expected = joined(*(np.asarray(field.fit(AXES, part)(POINTS)) for part in parts))
    for x_unit, y_unit in [(1, 1), (1e-13, 1e12), (1e13, 1e-20)]:
        axes = [np.float32(x_unit * x) for x in AXES]
        values = field.fit(axes, np.complex64(y_unit * joined(*parts)))(np.float32(x_unit * POINTS))
        assert values.dtype == np.complex64
        assert_close(np.asarray(values, complex) / y_unit, expected, 1e-4)


@fields()
def test_derivatives_match_finite_differences(field):
    def loss(table, x, y, points):
        return (jax.vmap(field.fit((x, y), table))(points) ** 2).sum()

    assert_derivatives(loss, TABLE, *AXES, POINTS, tolerance=2e-6)


@fields()
def test_nu_is_the_derivative(field):
    s = field.fit(AXES, TABLE)
    slopes, bends = jax.jit(jax.vmap(lambda x: (jax.grad(s)(x), jax.hessian(s)(x))))(POINTS)
    assert_close(s(POINTS, nu=(0, 1)), (s(X, Y + 1e-6) - s(X, Y - 1e-6)) / 2e-6, 1e-7)
    assert_close(s(POINTS, nu=(1, 0)), slopes[:, 0], 1e-10)
    assert_close(s(POINTS, nu=(1, 1)), bends[:, 0, 1], 1e-10)


@fields()
def test_second_derivatives_in_a_loop_equal_those_outside(field):
    corners = [[x[end] for x in AXES] for end in (0, -1)]
    queries = np.array([*corners, POINTS[3]]) if field.local else POINTS[:3]
    hessian = assert_same_inside_a_loop(partial(field.fit, AXES), TABLE, queries)
    assert np.any(hessian[TABLE.size :, : TABLE.size])


@fields()
def test_every_variant_gives_the_same_values_and_gradients(field):
    many = np.tile(POINTS, (1500, 1))
    assert_variants_agree(jax.value_and_grad(loss_of(field), (0, 3)), TABLE, *AXES, many)


@fields()
def test_export_at_a_symbolic_length(field):
    s = field.fit(AXES, TABLE)
    leaves, tree = jax.tree.flatten(s)

    def f(leaves, points):
        s = tree.unflatten(leaves)
        gradient = jax.tree.leaves(jax.grad(lambda s: s(points).sum())(s))
        return s(points), jax.vmap(jax.grad(s))(points), gradient

    shape = jax.ShapeDtypeStruct(jax.export.symbolic_shape("n, 2"), float)
    exported = jax.export.export(jax.jit(f))(leaves, shape)
    for count in (7, 2):
        values, slopes, gradient = exported.call(leaves, POINTS[:count])
        assert_close(values, s(POINTS)[:count], 1e-10)
        assert_close(slopes[:, 0], s(POINTS, nu=(1, 0))[:count], 1e-10)
        assert all(np.isfinite(leaf).all() for leaf in gradient)


@fields()
def test_checkify_and_strict_promotion(field):
    f, args = jax.value_and_grad(loss_of(field), (0, 1, 3)), (TABLE, *AXES, POINTS)
    with jax.numpy_dtype_promotion("strict"):
        types = jax.tree.leaves(jax.eval_shape(f, *map(np.float32, args)))
    assert {leaf.dtype for leaf in types} == {np.dtype("float32")}
    checked = checkify.checkify(jax.vmap(f), checkify.float_checks | checkify.index_checks)
    error, results = jax.jit(checked)(*(array[None] for array in args))
    assert error.get() is None
    assert all(np.isfinite(result).all() for result in jax.tree.leaves(results))


@fields()
def test_a_gpu_never_waits(field):
    f = jax.value_and_grad(loss_of(field), (0, 3))
    args = *map(np.float32, (TABLE, *AXES)), np.ones((70_000, 2), np.float32)
    assert_fit_for_accelerators(lowered(f, *args))
    assert_never_stalls(f, *args)


@fields("cubic", "series", "rbf")
def test_files_stacks_and_training(field, tmp_path):
    s = field.fit(AXES, TABLE)
    stack = jax.tree.map(lambda leaf: jnp.stack([leaf, leaf]), s)
    for form in (s, stack):
        ji.save(tmp_path / "s.npz", form)
        assert eqx.tree_equal(ji.load(tmp_path / "s.npz"), form)
    with pytest.raises(ValueError, match=r"stack of functions.*jax\.vmap"):
        stack(POINTS)
    free, fixed = eqx.partition(s, ji.trainable(s))
    doubled = eqx.combine(jax.tree.map(lambda leaf: 2 * leaf, free), fixed)
    doubled = with_remainder(doubled, lambda places: 2 * places)
    assert_close(doubled(POINTS), 2 * s(POINTS))


@fields()
def test_narrow_leaves_compute_in_float32(field):
    narrow = jax.tree.map(lambda leaf: leaf.astype(jnp.bfloat16), field.fit(AXES, TABLE))
    wide, points = jax.tree.map(lambda leaf: leaf.astype(np.float32), narrow), np.float32(POINTS)
    assert narrow(points).dtype == np.float32
    assert_close(narrow(points), wide(points), 1e-6)


@fields()
@pytest.mark.parametrize("axes", ["Auto", "Explicit", "Manual"])
def test_sharded_queries_stay_sharded(field, axes):
    s, points = field.fit(AXES, TABLE), np.tile(POINTS, (4096, 1))

    def f(s, points):
        gradient = jax.grad(lambda s: (s(points) ** 2).sum())(s)
        return s(points), with_remainder(gradient, lambda places: places.sum(axis=0))

    expected = jax.jit(f)(s, points)
    kind = jax.sharding.AxisType.Explicit if axes == "Explicit" else jax.sharding.AxisType.Auto
    with jax.set_mesh(jax.make_mesh((4,), ("q",), axis_types=(kind,))):
        args = jax.device_put(s, jax.P()), jax.device_put(points, jax.P("q"))
        if axes == "Manual":
            f = jax.shard_map(f, in_specs=(jax.P(), jax.P("q")), out_specs=(jax.P("q"), jax.P()))
        program = jax.jit(f).lower(*args).compile()
        results = program(*args)
    assert results[0].sharding.spec[0] == "q" and "all-gather" not in program.as_text()
    for result, whole in zip(*map(jax.tree.leaves, (results, expected))):
        assert_close(result, whole, 1e-9)
