"""What a JAX primitive owes: every fit under transposition, settings, debugging and meshes."""

from functools import partial

import jax
import numpy as np
import pytest
from jax.sharding import AxisType

import jaxinterp as ji
from jaxinterp._xla.widened import nearest_float32

from ..helpers import assert_close, assert_not_transposable, four_devices, noise
from .problems import PROBLEMS, copies

QUICK = ["linear_spline"]


@pytest.fixture(
    scope="module",
    params=[pytest.param(n, marks=() if n in QUICK else pytest.mark.sweep) for n in PROBLEMS],
)
def problem(request):
    return PROBLEMS[request.param]


def assert_trees_close(actual, expected, tolerance=1e-9):
    for a, b in zip(*map(jax.tree.leaves, (actual, expected)), strict=True):
        assert_close(a, b, tolerance)


def dot(a, b):
    return sum(np.vdot(*pair) for pair in zip(*map(jax.tree.leaves, (a, b)), strict=True))


def devices(kind):
    return jax.set_mesh(four_devices("devices", kind))


def test_a_transposed_pullback_is_the_derivative(problem):
    @jax.jit
    def slope(args, direction):
        loss, pull = jax.vjp(problem.loss, *args)
        return jax.linear_transpose(pull, loss)(direction)[0]

    direction = jax.tree.map(lambda array: noise(*array.shape), problem.args)
    assert_close(slope(problem.args, direction), dot(problem.gradients, direction), 1e-9)


def test_a_linear_fit_transposes_as_it_stands(problem):
    @jax.jit
    def gradient(grid, values, queries):
        f = partial(problem, grid, queries=queries)
        return jax.linear_transpose(f, values)(2 * f(values))[0]

    if not problem.method.linear:
        assert_not_transposable(
            partial(problem, problem.grid, queries=problem.queries), problem.values
        )
        return
    assert_close(gradient(*problem.args), problem.gradients[1], 1e-9)
    bad_grid = jax.tree.map(lambda x: np.r_[x[:2], np.nan, x[3:]], problem.grid)
    assert np.isnan(gradient(bad_grid, *problem.args[1:])[:-1]).all()  # One method drops the last.


def test_float64_within_a_block(problem):
    """The block has ended when the gradient is transposed, and when the program is lowered."""

    def loss(values):
        with jax.enable_x64(True):
            total = problem.loss(
                problem.grid, problem.values + values.astype(float), problem.queries
            )
            # On a GPU, XLA drops a conversion to float32 and back.
            rest = total - nearest_float32(total)
            return total.astype(np.float32), rest.astype(np.float32)

    with jax.enable_x64(False):
        f = jax.jit(jax.value_and_grad(loss, has_aux=True))
        (rounded, rest), gradient = f(np.zeros(problem.values.shape, np.float32))
    # Every fit is homogeneous in its values, so the loss follows from its gradient.
    expected = dot(problem.gradients[1], problem.values) / 2
    assert_close(float(rounded) + float(rest), expected, 1e-11)
    assert_close(gradient, problem.gradients[1], 1e-7)


def test_arguments_that_vary_between_devices_beside_shared_ones(problem):
    def in_each(grids, tables, *shared):
        own_grids = jax.vmap(jax.grad(problem.loss, (0, 1)), (0, None, None))(grids, *shared[1:])
        own_values = jax.vmap(jax.grad(problem.loss, (0, 1)), (None, 0, None))
        return own_grids, own_values(shared[0], tables, shared[2])

    each, whole = jax.P("devices"), jax.P()
    with devices(AxisType.Auto):
        f = jax.shard_map(
            in_each,
            in_specs=(each, each, whole, whole, whole),
            out_specs=((each, whole), (whole, each)),
        )
        found = jax.jit(f)(*copies(4, problem.args[:2]), *problem.args)
    # A gradient in what the devices share adds up over them.
    in_grid, in_values, _ = problem.gradients
    summed = copies(1, jax.tree.map(lambda g: 4 * g, (in_grid, in_values)))
    assert_trees_close(found, (copies(4, in_grid), summed[1], summed[0], copies(4, in_values)))


def test_a_gradient_for_each_query_under_explicit_axes(problem):
    def loss(values, query):
        return problem.loss(problem.grid, values, query)

    with devices(AxisType.Explicit):
        queries = jax.device_put(problem.queries, jax.P("devices"))
        each = jax.jit(jax.vmap(jax.grad(loss), (None, 0)))(problem.values, queries)
    assert each.sharding.spec[0] == "devices"
    assert_close(np.asarray(each).sum(axis=0), problem.gradients[1], 1e-9)


def test_an_empty_batch(problem):
    def uses(*args):
        return problem(*args), jax.grad(problem.loss, 1)(*args)

    values, gradient = jax.jit(jax.vmap(uses))(*copies(0, problem.args))
    assert values.shape == (0, len(problem.queries))
    assert gradient.shape == (0, *problem.values.shape)


def test_debugging_modes_stop_only_at_faults(problem):
    form = problem.fit(problem.grid, problem.values)
    broken = jax.tree.map(
        lambda leaf, free: leaf * np.nan if free else leaf, form, ji.trainable(form)
    )
    with jax.debug_nans(True), jax.debug_infs(True):
        assert np.isfinite(problem(*problem.args)).all()
        with pytest.raises(FloatingPointError):
            broken(problem.queries)


def test_no_tracer_leaks(problem):
    with jax.check_tracer_leaks(True):
        assert jax.eval_shape(problem, *problem.args).shape == (len(problem.queries),)


def test_nested_batches_on_cuda_solve_side_by_side(problem):
    """cuSPARSE takes a batch of systems one by one, and their columns eight at a time."""
    nested = jax.vmap(jax.vmap(problem, (None, 0, None)), (0, 0, None))
    args = copies(64, problem.grid), copies(64, copies(3, problem.values)), problem.queries
    program = jax.export.export(jax.jit(nested), platforms=["cuda"])(*args).mlir_module()
    assert "stablehlo." in program and "gtsv" not in program


def test_taylor_mode_through_a_form(problem):
    form, start = problem.fit(problem.grid, problem.values), problem.queries[3]
    along = np.eye(start.size)[0].reshape(start.shape)
    found = jax.jit(lambda p: ji.derivatives(lambda t: p(start + t * along), 0.0, 6))(form)
    for order in (1, 6):
        nu = problem.along_the_first_axis(order)
        assert_close(found[order], form(start, nu=nu), 1e-8)
