"""What every fitting function promises, whatever its mathematics."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ..helpers import assert_close, noise, uneven
from .methods import every_method, methods

X = uneven(9, 1.0, 3.0)
Y = np.sin(2 * X) + 0.1 * noise(9)
XQ = np.linspace(1.02, 2.97, 9)


@every_method
def test_eager_fit_passes_through_or_near_the_data(method):
    p = method.fit(X, Y)
    assert p(X).dtype == np.float64
    if method.uses_x:
        assert_close(p(X)[1:-2], Y[1:-2], 1e-12 if method.interpolates else 0.3)
    assert all(jnp.issubdtype(leaf.dtype, jnp.floating) for leaf in jax.tree.leaves(p))
    assert p == p and p != method.fit(X, Y) and len({p, p}) == 1


@every_method
def test_new_values_do_not_recompile(method, caplog):
    method.fit(X, Y)(XQ)
    with jax.log_compiles():
        method.fit(X + 1, 2 * Y)(XQ + 1)
    assert "Compiling" not in caplog.text


@every_method
def test_runs_with_jit_disabled(method):
    expected = method.fit(X, Y)(XQ)
    with jax.disable_jit():
        assert_close(method.fit(X, Y)(XQ), expected)


@every_method
def test_bad_data_raise(method):
    with pytest.raises(ValueError, match=r"y\[3.* = nan"):
        method.fit(X, np.where(np.arange(9) == 3, np.nan, Y))
    if not method.uses_x:
        return
    with pytest.raises(ValueError, match=r"x\[4\] = inf"):
        method.fit(np.where(np.arange(9) == 4, np.inf, X), Y)
    with pytest.raises(ValueError, match=r"\(9,\).*\(8,"):
        method.fit(X, Y[1:])


@every_method
def test_batch_members_are_independent(method):
    """Under jit and vmap a bad member is NaN, gradient too, and a NaN query harms nothing."""

    def loss(y, x, xq):
        values = (method.cheaper or method.fit)(x, y)(xq)
        return values[:-1].sum(), values

    xs, ys, xqs = (np.tile(array, (5, 1)) for array in (X, Y, XQ))
    xs[1], xqs[1] = 2 * X, 2 * XQ
    xs[2, 4], ys[3, 5], xqs[4, -1] = np.nan, np.inf, np.nan
    gradient, values = jax.jit(jax.vmap(jax.grad(loss, has_aux=True)))(ys, xs, xqs)
    assert_close(values[1], (method.cheaper or method.fit)(2 * X, Y)(2 * XQ))
    assert np.isnan(values[2:4]).all() and np.isnan(gradient[2:4, :-1]).all()
    assert np.isnan(values[4, -1]) and np.isfinite(gradient[0]).all()
    assert_close(values[4, :-1], values[0, :-1])
    assert_close(gradient[4], gradient[0])


@every_method
def test_float32_complex_vector_values_in_any_units(method):
    parts = [Y, np.cos(X), X**2, Y[::-1].copy()]
    y = np.stack([parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]], axis=1)
    # An automatic penalty is shared by all the components, so they must be fitted together.
    together = method.cheaper and method.fit(X, np.stack(parts, axis=1))(XQ).T
    each = together if method.cheaper else [np.asarray(method.fit(X, part)(XQ)) for part in parts]
    expected = np.stack([each[0] + 1j * each[1], each[2] + 1j * each[3]], axis=1)
    for x_unit, y_unit in [(1, 1), (1e-13, 1e12), (1e13, 1e-20)]:
        p = method.fit((x_unit * X).astype(np.float32), (y_unit * y).astype(np.complex64))
        values = p((x_unit * XQ).astype(np.float32).reshape(3, 3))
        assert values.dtype == np.complex64
        assert_close(np.asarray(values, complex) / y_unit, expected.reshape(3, 3, 2), 2e-5)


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
