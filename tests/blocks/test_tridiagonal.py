import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp._kernels.linalg import thomas

from ..helpers import assert_close, assert_derivatives, noise

both_methods = pytest.mark.parametrize("method", ["sweep", "parallel"])


def dense(lower, diagonal, upper, cyclic):
    n = len(diagonal)
    matrix, rows = np.diag(diagonal), np.arange(n)
    matrix[rows, rows - 1] += lower * (cyclic | (rows > 0))
    matrix[rows, (rows + 1) % n] += upper * (cyclic | (rows < n - 1))
    return matrix


@both_methods
@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize(("n", "dtype"), [(1, "f8"), (2, "f8"), (37, "c16"), (64, "f4")])
def test_matches_dense_solve(method, cyclic, n, dtype):
    lower, diagonal, upper = noise(3, n) + (1j * noise(3, n, seed=2) if dtype == "c16" else 0)
    bands, rhs = [lower, diagonal + 8, upper], noise(n, 3)
    x = ji.solve_tridiagonal(
        *(a.astype(dtype) for a in (*bands, rhs)), cyclic=cyclic, method=method
    )
    assert x.dtype == dtype
    assert_close(x, np.linalg.solve(dense(*bands, cyclic), rhs), 20 * np.finfo(dtype).eps)


@both_methods
def test_unsymmetric_gradient(method):
    ones = np.ones(3)
    gradient = jax.grad(
        lambda b: ji.solve_tridiagonal(ones, 4 * ones, 2 * ones, b, method=method)[0]
    )
    assert_close(gradient(ones), [7 / 24, -1 / 6, 1 / 12])


@pytest.mark.parametrize("cyclic", [False, True])
def test_derivatives_in_every_argument(cyclic):
    lower, diagonal, upper, rhs = noise(4, 6)
    assert_derivatives(
        lambda *system: jnp.sin(ji.solve_tridiagonal(*system, cyclic=cyclic)).sum(),
        *(lower, diagonal + 5, upper, rhs),
    )


def test_batches_of_right_hand_sides_share_the_elimination():
    bands, rhs = noise(3, 7) + np.array([[0], [6], [0]]), noise(5, 7)
    solve = jax.vmap(lambda b: thomas.solve(*bands, b))
    assert "tensor<7x1xf64>, tensor<7x5xf64>" in jax.jit(solve).lower(rhs).as_text()
    solved = jax.vmap(lambda b: ji.solve_tridiagonal(*bands, b))(rhs)
    assert_close(solved, np.linalg.solve(dense(*bands, False), rhs.T).T)


def test_unused_corners_may_hold_anything():
    assert_close(ji.solve_tridiagonal([np.nan, 1], [2, 2], [1, np.inf], [4, 5]), [1, 2])


@pytest.mark.parametrize("diagonal", [[0.0, 1.0], [1e-18, 1.0], [1.0, 1.0]])
def test_needed_pivoting_is_never_silent(diagonal):
    system = np.ones(2), np.array(diagonal), np.ones(2), np.array([1.0, 2.0])
    with pytest.raises(ValueError, match="singular, or needs its rows exchanged"):
        ji.solve_tridiagonal(*system)
    assert np.isnan(jax.jit(ji.solve_tridiagonal)(*system)).all()


@both_methods
def test_a_zero_first_pivot_is_refused_though_exchanging_rows_would_mend_it(method):
    with pytest.raises(ValueError, match="needs its rows exchanged"):
        ji.solve_tridiagonal([0, 1, 1], [0, 1, 2], [1, 1, 0], [1, 2, 3], method=method)


@pytest.mark.sweep
@both_methods
def test_a_diffusion_equation_in_float32(method):
    """It is barely dominant, so only a backward stable method has a small enough residual."""
    k = np.random.default_rng(0).uniform(0.1, 1, 1001).astype(np.float32)
    bands, rhs = (-k[:-1], k[:-1] + k[1:], -k[1:]), np.ones(1000, np.float32)
    expected = np.linalg.solve(dense(*map(np.float64, bands), False), rhs)
    assert_close(ji.solve_tridiagonal(*bands, rhs, method=method), expected, 5e-3)


def test_bad_arguments():
    with pytest.raises(ValueError, match="one length"):
        ji.solve_tridiagonal([1], [2, 2], [1], [1, 1])
    with pytest.raises(ValueError, match="'sweep', 'parallel'"):
        ji.solve_tridiagonal([1], [2], [1], [1], method="thomas")
