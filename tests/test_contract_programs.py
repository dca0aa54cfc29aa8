"""Every fitting function inside other JAX programs: loops, export, checkify, strict promotion."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.experimental import checkify

import jaxinterp as ji
from jaxinterp._xla.sites import pretending

from .helpers import assert_close
from .methods import every_method, methods
from .test_contract import XQ, X, Y

ON_THE_ENDS = np.r_[X[0], XQ[3], X[-1]]


@methods("cubic_spline")
def test_second_derivatives_in_a_loop_equal_those_outside(method):
    fit = method.cheaper or method.fit

    def outside(y, xq):
        return (fit(X, y)(xq) ** 2).sum()

    def inside(y, xq):
        p = fit(X, y)
        return lax.scan(lambda total, t: (total + p(t) ** 2, None), 0.0, xq)[0]

    def second_derivatives(loss):
        def flat(z):
            return loss(z[:9], z[9:])

        def reverse_twice(z):
            return jax.grad(lambda z: jax.grad(flat)(z).sum())(z)

        return jax.jit(lambda z: (jax.hessian(flat)(z), reverse_twice(z)))(np.r_[Y, ON_THE_ENDS])

    (hessian, row_sums), (expected, _) = map(second_derivatives, (inside, outside))
    assert np.isfinite(expected).all() and np.any(expected[9:, :9]) == method.smooth
    assert_close(hessian, expected, 1e-10)
    assert_close(row_sums, expected.sum(axis=0), 1e-10)


def uses(p, xq):
    return p(xq), jax.vmap(jax.grad(p))(xq), p.integrate(1, xq)


@every_method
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


@methods("cubic_spline")
def test_checkify_finds_no_fault_in_a_valid_call(method):
    def loss(y, x):
        p = method.fit(x, y)
        return sum(part.sum() for part in uses(p, ON_THE_ENDS))

    checks = checkify.float_checks | checkify.index_checks
    f = jax.vmap(jax.value_and_grad(loss, (0, 1)))
    error, results = jax.jit(checkify.checkify(f, checks))(Y[None], X[None])
    assert error.get() is None
    assert all(np.isfinite(result).all() for result in jax.tree.leaves(results))


@every_method
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_strict_promotion(method, dtype):
    def loss(x, y, xq):
        p = method.fit(x, y)
        values = *uses(p, xq), p.derivative()(xq), p.antiderivative()(xq), p.roots(size=2)
        return sum(part.sum() for part in values)

    with jax.numpy_dtype_promotion("strict"):
        args = (array.astype(dtype) for array in (X, Y, XQ))
        lowered = jax.jit(jax.value_and_grad(loss, (0, 1, 2))).lower(*args)
    assert {leaf.dtype for leaf in jax.tree.leaves(lowered.out_info)} == {np.dtype(dtype)}


@methods("cubic_spline")
def test_every_variant_gives_the_same_values_and_gradients(method):
    def loss(x, y, xq):
        return (method.fit(x, y)(xq) ** 2).sum()

    f = jax.jit(jax.value_and_grad(loss, (0, 1, 2)))
    with pretending("plain"):
        expected = f(X, Y, XQ)
    for variants in (None, "cuda"):
        with pretending(variants):
            for result, plain in zip(*map(jax.tree.leaves, (f(X, Y, XQ), expected))):
                assert_close(result, plain, 1e-7 if method.cheaper else 1e-10)


@every_method
def test_narrow_leaves_compute_in_float32(method, tmp_path):
    narrow = jax.tree.map(lambda leaf: leaf.astype(jnp.bfloat16), method.fit(X, Y))
    wide, xq = jax.tree.map(lambda leaf: leaf.astype(np.float32), narrow), XQ.astype(np.float32)
    ji.save(tmp_path / "p.npz", narrow)
    for p in (narrow, ji.load(tmp_path / "p.npz")):
        assert p(xq).dtype == np.float32
        assert_close(p(xq), wide(xq), 1e-6)
    assert_close(narrow.integrate(), wide.integrate(), 1e-6)
