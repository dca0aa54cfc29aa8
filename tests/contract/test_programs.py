"""Every fitting function inside other JAX programs: loops, export, checkify, strict promotion."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import checkify

import jaxinterp as ji

from ..helpers import assert_close, assert_same_inside_a_loop, assert_variants_agree
from .methods import methods
from .test_calls import XQ, X, Y

ON_THE_ENDS = np.r_[X[0], XQ[3], X[-1]]


@methods("cubic_spline")
def test_second_derivatives_in_a_loop_equal_those_outside(method):
    hessian = assert_same_inside_a_loop(partial(method.cheaper or method.fit, X), Y, ON_THE_ENDS)
    assert np.any(hessian[9:, :9]) == method.smooth


def uses(p, xq):
    return p(xq), jax.vmap(jax.grad(p))(xq), p.integrate(1, xq)


@methods()
def test_export_at_a_symbolic_length(method):
    x = np.linspace(1, 3, 24)
    p = (method.cheaper or method.fit)(x, np.sin(x))

    def f(p, xq):
        return *uses(p, xq), jax.tree.leaves(jax.grad(lambda p: p(xq).sum())(p))

    leaves, tree = jax.tree.flatten(p)
    queries = jax.ShapeDtypeStruct(jax.export.symbolic_shape("n"), float)
    program = jax.jit(lambda leaves, xq: f(tree.unflatten(leaves), xq))
    exported = jax.export.export(program)(leaves, queries)
    for xq in (XQ, XQ[:2]):
        values, slopes, areas, gradient = exported.call(leaves, xq)
        assert_close(values, p(XQ)[: len(xq)], 1e-10)
        assert_close(slopes, p(XQ, 1)[: len(xq)], 1e-8)
        assert_close(areas, p.integrate(1, XQ)[: len(xq)], 1e-10)
        assert all(np.isfinite(leaf).all() for leaf in gradient)


@methods()
def test_checkify_finds_no_fault_in_a_valid_call(method):
    def loss(y, x):
        p = method.fit(x, y)
        return sum(part.sum() for part in uses(p, ON_THE_ENDS))

    checks = checkify.float_checks | checkify.index_checks
    f = jax.vmap(jax.value_and_grad(loss, (0, 1)))
    error, results = jax.jit(checkify.checkify(f, checks))(Y[None], X[None])
    assert error.get() is None
    assert all(np.isfinite(result).all() for result in jax.tree.leaves(results))


@methods()
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_strict_promotion(method, dtype):
    def loss(x, y, xq):
        p = method.fit(x, y)
        values = *uses(p, xq), p.derivative()(xq), p.antiderivative()(xq), p.roots(size=2)
        return sum(part.sum() for part in values)

    with jax.numpy_dtype_promotion("strict"):
        args = (array.astype(dtype) for array in (X, Y, XQ))
        results = jax.eval_shape(jax.value_and_grad(loss, (0, 1, 2)), *args)
    assert {leaf.dtype for leaf in jax.tree.leaves(results)} == {np.dtype(dtype)}


@methods()
def test_every_variant_gives_the_same_values_and_gradients(method):
    def loss(x, y, xq):
        return (method.fit(x, y)(xq) ** 2).sum()

    f = jax.value_and_grad(loss, (0, 1, 2))
    assert_variants_agree(f, X, Y, XQ, tolerance=1e-7 if method.cheaper else 1e-10)


@methods()
def test_narrow_leaves_compute_in_float32(method, tmp_path):
    narrow = jax.tree.map(lambda leaf: leaf.astype(jnp.bfloat16), method.fit(X, Y))
    wide, xq = jax.tree.map(lambda leaf: leaf.astype(np.float32), narrow), XQ.astype(np.float32)
    ji.save(tmp_path / "p.npz", narrow)
    for p in (narrow, ji.load(tmp_path / "p.npz")):
        assert p(xq).dtype == np.float32
        assert_close(p(xq), wide(xq), 1e-6)
    assert_close(narrow.integrate(), wide.integrate(), 1e-6)
