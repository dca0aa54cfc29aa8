"""What every fitting function promises, whatever its mathematics and its number of variables."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, map_floats
from .methods import TYPICAL, every_method, methods
from .problems import X, Y, copies, problems, scaled, whole_fits

EAGER = *TYPICAL, "field_cubic", "field_series", "field_fit", "field_rbf"


@whole_fits(*EAGER)
def test_eager_fit_passes_through_or_near_the_data(problem):
    method = problem.method
    p = method.fit(problem.grid, problem.values)
    found = p(problem.nodes)
    assert found.dtype == np.float64
    if method.interpolates:
        assert_close(found, problem.values)
    elif method.uses_x:
        assert_close(found[1:-2], problem.values[1:-2], 0.3)
    assert all(leaf.dtype.kind in ("fi" if method.meshed else "f") for leaf in jax.tree.leaves(p))
    assert p == p and p != method.fit(problem.grid, problem.values) and len({p, p}) == 1


@whole_fits(*EAGER)
def test_new_values_do_not_recompile(problem, caplog):
    problem.method.fit(problem.grid, problem.values)(problem.queries)
    grid, values, queries = scaled(2, problem.args)
    with jax.log_compiles():
        problem.method.fit(grid, values)(queries)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(0.0)
    assert "Compiling" in caplog.text, "the log would have shown it"


@whole_fits(*TYPICAL)
def test_runs_with_jit_disabled(problem):
    grid, values, queries = problem.args
    expected = problem.method.fit(grid, values)(queries)
    with jax.disable_jit():
        assert_close(problem.method.fit(grid, values)(queries), expected)


@whole_fits(*EAGER)
def test_bad_values_raise(problem):
    values = problem.values.copy()
    values.flat[3] = np.nan
    named = r"(y|means)\[3" if problem.is_curve else r"values\[(0, )?3"
    with pytest.raises(ValueError, match=named + r".* = nan"):
        problem.method.fit(problem.grid, values)


@every_method
def test_bad_points_raise(method):
    if not method.uses_x:
        return
    with pytest.raises(ValueError, match=r"x\[4\] = inf"):
        method.fit(np.where(np.arange(9) == 4, np.inf, X), Y)
    with pytest.raises(ValueError, match=r"\(9,\).*\(8,"):
        method.fit(X, Y[1:])


@problems(*TYPICAL)
def test_batch_members_are_independent(problem):
    """Under jit and vmap a bad member is NaN, gradient too, and a NaN query harms nothing."""

    def loss(grid, values, queries):
        found = problem(grid, values, queries)
        return found[:-1].sum(), found

    grids, values, queries = copies(5, problem.args)
    for array in (*jax.tree.leaves(grids), queries):
        array[1] *= 2
    jax.tree.leaves(grids)[-1][2, 3] = np.nan
    values[3].flat[6] = np.inf
    queries[4, -1] = np.nan if problem.is_curve else (np.inf, np.nan)
    gradient, found = jax.jit(jax.vmap(jax.grad(loss, 1, has_aux=True)))(grids, values, queries)

    grid = scaled(1 if problem.method.meshed else 2, problem.grid)
    assert_close(found[1], problem(grid, problem.values, queries[1]))
    used = slice(None if problem.method.uses_last_value else -1)
    assert np.isnan(found[2:4]).all() and np.isnan(gradient[2:4, used]).all()
    assert np.isnan(found[4, -1]) and np.isfinite(gradient[0]).all()
    assert_close(found[4, :-1], found[0, :-1])
    assert_close(gradient[4], gradient[0])


@whole_fits(*TYPICAL, "field_cubic")
def test_float32_complex_vector_values_in_any_units(problem):
    fit, (grid, values, queries) = problem.method.fit, problem.args
    parts = values, np.cos(values), values**2, values[::-1].copy()
    if problem.method.cheaper:  # An automatic penalty is one for all the components together.
        each = np.asarray(fit(grid, np.stack(parts, axis=-1))(queries)).T
    else:
        each = [np.asarray(fit(grid, part)(queries)) for part in parts]

    def joined(a, b, c, d):
        return np.stack([a + 1j * b, c + 1j * d], axis=-1)

    tolerance = 2e-5 if problem.is_curve else 1e-4
    for x_unit, y_unit in [(1, 1), (1e-13, 1e12), (1e13, 1e-20)]:
        p = fit(scaled(x_unit, grid, np.float32), np.complex64(y_unit * joined(*parts)))
        found = p(np.float32(x_unit * queries).reshape(2, 4, *queries.shape[1:]))
        assert found.dtype == np.complex64
        assert_close(np.asarray(found, complex) / y_unit, joined(*each).reshape(2, 4, 2), tolerance)


@problems()
def test_narrow_leaves_compute_in_float32(problem, tmp_path):
    form, queries = problem.method.fit(problem.grid, problem.values), np.float32(problem.queries)
    narrow = jax.tree.map(lambda leaf: leaf.astype(jnp.bfloat16), form)
    if problem.method.meshed:  # Only its values can be narrow.
        form = problem.method.fit(scaled(1, problem.grid, np.float32), np.float32(problem.values))
        narrow = eqx.tree_at(lambda s: s.values, form, narrow.values)
    wide = map_floats(lambda leaf: leaf.astype(np.float32), narrow)
    ji.save(tmp_path / "p.npz", narrow)
    for p in (narrow, ji.load(tmp_path / "p.npz")):
        assert p(queries).dtype == np.float32
        assert_close(p(queries), wide(queries), 1e-6)
    if problem.is_curve:
        assert_close(narrow.integrate(), wide.integrate(), 1e-6)


@problems("field_cubic", "field_series", "field_rbf")
def test_files_and_stacks(problem, tmp_path):
    p = problem.fit(problem.grid, problem.values)
    stack = jax.tree.map(lambda leaf: jnp.stack([leaf, leaf]), p)
    for form in (p, stack):
        ji.save(tmp_path / "p.npz", form)
        assert eqx.tree_equal(ji.load(tmp_path / "p.npz"), form)
    things = "curves" if problem.is_curve else "functions"
    with pytest.raises(ValueError, match=rf"stack of {things}.*jax\.vmap"):
        stack(problem.queries)


@every_method
def test_fewest_points(method):
    n = method.fewest
    values = jax.jit(lambda x, y: method.fit(x, y)(x))(X[:n], np.full(n, 2.5))
    assert_close(values, np.full(n, 2.5), 1e-10)
    with pytest.raises(ValueError, match=r"at least|needs|low < high"):
        method.fit(X[: n - 1], Y[: n - 1])


@methods("fit_spline")
def test_no_components(method):
    p = method.fit(X, np.zeros((9, 0)))
    assert p(X[:3]).shape == (3, 0) and p.integrate().shape == (0,)
