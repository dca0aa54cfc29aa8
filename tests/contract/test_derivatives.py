"""Every fitting function is differentiable in its data and queries, in both modes and twice."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from ..helpers import assert_close, assert_derivatives, assert_same_inside_a_loop
from .methods import TYPICAL, methods
from .problems import X, Y, problems


@problems(*TYPICAL)
def test_derivatives_match_finite_differences(problem):
    """Through `vmap`, as in a model, since mapping a derivative rule can break it."""
    axes, as_grid = jax.tree.flatten(problem.grid)

    def loss(values, queries=problem.queries, *moved_axes):
        grid = as_grid.unflatten(moved_axes or axes)
        return (jax.vmap(problem.fit(grid, values))(queries) ** 2).sum()

    others = (
        (problem.queries, *([] if problem.method.meshed else axes)) if problem.method.smooth else ()
    )
    assert_derivatives(loss, problem.values, *others, tolerance=1e-6 if problem.is_curve else 2e-6)


@problems("cubic_spline")
def test_second_derivatives_in_a_loop_equal_those_outside(problem):
    # A radial basis function has no second derivative at its sites.
    on_the_ends = problem.is_curve or problem.method.spline
    queries = problem.on_the_ends if on_the_ends else problem.queries[:3]
    hessian = assert_same_inside_a_loop(partial(problem.fit, problem.grid), problem.values, queries)
    count = problem.values.size
    assert np.any(hessian[count:, :count]) == problem.method.smooth


@methods("cubic_spline")
def test_a_masked_infinite_query_leaves_gradients_alone(method):
    def loss(x, y, xq):
        p = (method.cheaper or method.fit)(x, y)
        return jnp.where(jnp.isfinite(xq), p(xq) + p.integrate(1.5, xq), 0).sum()

    gradient = jax.jit(jax.grad(loss, (0, 1)))
    with_infinite, alone = (gradient(X, Y, np.array([2.0, a, -a])) for a in (np.inf, np.nan))
    assert np.isfinite(alone).all()
    assert_close(with_infinite, alone)
