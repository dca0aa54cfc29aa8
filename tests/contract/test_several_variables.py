"""What functions of several variables promise, besides what curves do too."""

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, four_devices
from .fields import AXES, POINTS, TABLE, fields

X, Y = POINTS.T


def with_remainder(s, change):
    """The further digits of a widened `rbf` are fixed, and only their sum has a meaning."""
    if getattr(s, "_remainder", None) is None:
        return s
    return eqx.tree_at(lambda s: s._remainder, s, replace_fn=change)


@fields("cubic", "series", "fit", "rbf")
def test_ways_to_call(field):
    s = field.fit(AXES, TABLE)
    assert isinstance(s, ji.AbstractMultivariate) and s.ndim == len(s.domain) == 2
    assert_close(s(X, Y), s(POINTS))
    assert_close(s(POINTS[0].tolist()), s(POINTS)[0])


@fields()
def test_nu_is_the_derivative(field):
    s = field.fit(AXES, TABLE)
    slopes, bends = jax.jit(jax.vmap(lambda x: (jax.grad(s)(x), jax.hessian(s)(x))))(POINTS)
    assert_close(s(POINTS, nu=(0, 1)), (s(X, Y + 1e-6) - s(X, Y - 1e-6)) / 2e-6, 1e-7)
    assert_close(s(POINTS, nu=(1, 0)), slopes[:, 0], 1e-10)
    assert_close(s(POINTS, nu=(1, 1)), bends[:, 0, 1], 1e-10)


@fields("cubic", "series", "rbf", "mesh")
def test_training_moves_all_that_the_values_depend_on(field):
    s = field.fit(AXES, TABLE)
    free, fixed = eqx.partition(s, ji.trainable(s))
    doubled = eqx.combine(jax.tree.map(lambda leaf: 2 * leaf, free), fixed)
    doubled = with_remainder(doubled, lambda places: 2 * places)
    assert_close(doubled(POINTS), 2 * s(POINTS))


@fields()
@pytest.mark.parametrize("axes", ["Auto", "Explicit", "Manual"])
def test_sharded_queries_stay_sharded(field, axes):
    s, points = field.fit(AXES, TABLE), np.tile(POINTS, (4096, 1))

    def f(s, points):
        gradient = eqx.filter_grad(lambda s: (s(points) ** 2).sum())(s)
        return s(points), with_remainder(gradient, lambda places: places.sum(axis=0))

    expected = jax.jit(f)(s, points)
    kind = jax.sharding.AxisType.Explicit if axes == "Explicit" else jax.sharding.AxisType.Auto
    with jax.set_mesh(four_devices("q", kind)):
        args = jax.device_put(s, jax.P()), jax.device_put(points, jax.P("q"))
        if axes == "Manual":
            f = jax.shard_map(f, in_specs=(jax.P(), jax.P("q")), out_specs=(jax.P("q"), jax.P()))
        program = jax.jit(f).lower(*args).compile()
        results = program(*args)
    assert results[0].sharding.spec[0] == "q" and "all-gather" not in program.as_text()
    for result, whole in zip(*map(jax.tree.leaves, (results, expected))):
        assert_close(result, whole, 1e-9)
