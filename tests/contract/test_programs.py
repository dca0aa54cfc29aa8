"""Every fitting function under export, checkify and strict promotion, and in every variant."""

import equinox as eqx
import jax
import numpy as np
import pytest
from jax.experimental import checkify

from ..helpers import assert_close, assert_variants_agree
from .problems import problems, scaled, whole_fits


def uses(p, queries):
    """Values, slopes by autodiff and, for a curve, integrals."""
    areas = [p.integrate(1, queries)] if queries.ndim == 1 else []
    return p(queries), jax.vmap(jax.grad(p))(queries), *areas


@problems()
def test_export_at_a_symbolic_length(problem):
    longer = np.linspace(1, 3, 24)  # So that the look-up has to search.
    p = problem.fit(longer, np.sin(longer)) if problem.is_curve else problem.fit(*problem.args[:2])
    (leaves, tree), queries = jax.tree.flatten(p), problem.queries

    def f(leaves, queries):
        p = tree.unflatten(leaves)
        return uses(p, queries), jax.tree.leaves(eqx.filter_grad(lambda p: p(queries).sum())(p))

    shape = *jax.export.symbolic_shape("n"), *queries.shape[1:]
    exported = jax.export.export(jax.jit(f))(leaves, jax.ShapeDtypeStruct(shape, float))
    for count in (len(queries), 2):
        (values, slopes, *areas), gradient = exported.call(leaves, queries[:count])
        assert_close(values, p(queries)[:count], 1e-10)
        expected = p(queries, nu=problem.along_the_first_axis(1))[:count]
        assert_close(slopes.reshape(count, -1)[:, 0], expected, 1e-8 if areas else 1e-10)
        if areas:
            assert_close(areas[0], p.integrate(1, queries)[:count], 1e-10)
        assert all(np.isfinite(leaf).all() for leaf in gradient)


@whole_fits()
def test_checkify_finds_no_fault_in_a_valid_call(problem):
    def loss(grid, values, queries):
        p = problem.method.fit(grid, values)
        parts = uses(p, problem.on_the_ends) if problem.is_curve else [p(queries) ** 2]
        return sum(part.sum() for part in parts)

    checks = checkify.float_checks | checkify.index_checks
    f = checkify.checkify(jax.vmap(jax.value_and_grad(loss, (0, 1, 2))), checks)
    error, results = jax.jit(f)(*jax.tree.map(lambda array: array[None], problem.args))
    assert error.get() is None
    assert all(np.isfinite(result).all() for result in jax.tree.leaves(results))


@whole_fits()
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_strict_promotion(problem, dtype):
    def loss(grid, values, queries):
        p = problem.method.fit(grid, values)
        parts = [*uses(p, queries)]
        if problem.is_curve:
            parts += [p.derivative()(queries), p.antiderivative()(queries), p.roots(size=2)]
        return sum(part.sum() for part in parts)

    with jax.numpy_dtype_promotion("strict"):
        f = jax.value_and_grad(loss, (0, 1, 2))
        results = jax.eval_shape(f, *scaled(1, problem.args, dtype))
    assert {leaf.dtype for leaf in jax.tree.leaves(results)} == {np.dtype(dtype)}


@whole_fits()
def test_every_variant_gives_the_same_values_and_gradients(problem):
    def loss(grid, values, queries):
        return (problem.method.fit(grid, values)(queries) ** 2).sum()

    queries = problem.queries if problem.is_curve else np.tile(problem.queries, (1500, 1))
    f, tolerance = jax.value_and_grad(loss, (0, 1, 2)), 1e-7 if problem.method.cheaper else 1e-10
    assert_variants_agree(f, problem.grid, problem.values, queries, tolerance=tolerance)
