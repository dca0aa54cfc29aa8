"""Identities on seeded batches of awkward grids, plateaus and scales, in both precisions."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

N, CASES = 12, 300
pytestmark = pytest.mark.parametrize(
    "dtype", [np.float32, pytest.param(np.float64, marks=pytest.mark.sweep)]
)
splines = pytest.mark.parametrize(
    "fit",
    [
        ji.pchip,
        *(
            pytest.param(f, marks=pytest.mark.sweep)
            for f in (ji.cubic_spline, ji.akima, partial(ji.interpolating_spline, degree=2))
        ),
    ],
    ids=["pchip", "cubic", "akima", "quadratic"],
)


def batch(dtype, *, monotone=False):
    """Gaps that differ by up to a thousand times; a third of the steps flat; units of 1e±9."""
    r = np.random.default_rng(0)
    unit_x, unit_y = 10.0 ** r.integers(-9, 10, (2, CASES, 1))
    x = np.cumsum(10 ** (-r.uniform(0, 3, (CASES, 1)) * r.random((CASES, N))), axis=1) - 1
    steps = (
        r.normal(size=(CASES, N))
        * 10 ** r.uniform(-3, 0, (CASES, N))
        * (r.random((CASES, N)) > 0.3)
    )
    steps[:, 5] += 0.1
    y = np.cumsum(np.abs(steps) * r.choice([-1, 1], (CASES, 1)) if monotone else steps, axis=1)
    xq = np.stack([np.interp(np.linspace(0, N - 1, 30 * (N - 1) + 1), range(N), row) for row in x])
    return [a.astype(dtype) for a in (unit_x * x, unit_y * y, unit_x * xq)]


def assert_small(check, dtype, ulps, **how):
    """`check` gives errors and the size that they are relative to."""
    errors, sizes = jax.jit(jax.vmap(check))(*batch(dtype, **how))
    assert (np.abs(errors).max(axis=1) <= ulps * np.finfo(dtype).eps * sizes).all()


@pytest.mark.sweep
@pytest.mark.parametrize("fit", [ji.pchip, ji.linear_spline])
def test_every_level_in_range_has_an_inverse(fit, dtype):
    """Some inverses land on knots, where two kernels must not disagree about the piece."""

    def check(x, y, xq):
        p = fit(x, y)
        levels = jnp.concatenate(
            [p(xq), y, jnp.nextafter(y[1:], y[:-1]), jnp.linspace(y[0], y[-1], 99)]
        )
        # Rounding x moves a value by its slope.
        return p(p.inverse(levels)) - levels, jnp.abs(y).max() + jnp.abs(xq * p(xq, 1)).max()

    assert_small(check, dtype, 16, monotone=True)


@splines
def test_there_is_a_root_wherever_the_sign_changes(fit, dtype):
    def found(x, y, xq):
        p, level = fit(x, y), 0.63 * y[4] + 0.37 * y[5]
        size = jnp.abs(p(xq)).max() + jnp.abs(xq * p(xq, 1)).max()
        roots = p.roots(level, size=3 * N)
        return roots, (p(xq) - level) / size, (p(roots) - level) / size

    x, y, xq = batch(dtype)
    noise = 64 * np.finfo(dtype).eps
    for grid, roots, values, misses in zip(
        xq, *map(np.asarray, jax.jit(jax.vmap(found))(x, y, xq))
    ):
        clear = np.abs(values) > noise
        changes = np.diff(np.sign(values[clear])) != 0
        assert (np.diff(np.searchsorted(roots, grid[clear]))[changes] > 0).all()
        assert not (np.abs(misses) > noise).any()


@splines
def test_integrals_add_and_the_derivative_undoes_the_antiderivative(fit, dtype):
    def check(x, y, xq):
        p, span = fit(x, y, extrapolate="hold"), x[-1] - x[0]
        low, high, area = x[0] - span / 3, x[-1] + span / 3, p.antiderivative()
        split = p.integrate(low, xq) + p.integrate(xq, high) - p.integrate(low, high)
        errors = [split / span, (area(xq) - p.integrate(x[0], xq)) / span]
        # A B-spline's derivative divides by the knots' spacing.
        loss = span / jnp.diff(x).min() if isinstance(p, ji.BSpline) else 1
        return jnp.concatenate([*errors, (area.derivative()(xq) - p(xq)) / loss]), jnp.abs(
            p(xq)
        ).max()

    assert_small(check, dtype, 64)


@splines
def test_a_saved_stack_is_the_same(fit, dtype, tmp_path):
    stack = jax.vmap(fit)(*batch(dtype)[:2])
    ji.save(tmp_path / "stack", stack)
    loaded = ji.load(tmp_path / "stack")
    assert jax.tree.structure(loaded) == jax.tree.structure(stack)
    for a, b in zip(*map(jax.tree.leaves, (stack, loaded))):
        assert np.isfinite(a).all() and a.dtype == b.dtype == dtype and (a == b).all()
