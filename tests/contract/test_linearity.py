"""All that is linear in the values transposes, and serves iterative solvers."""

import jax
import jax.numpy as jnp
import lineax as lx
import numpy as np
import pytest
import scipy.interpolate as si
from jax.scipy.sparse.linalg import bicgstab, cg, gmres

import jaxinterp as ji

from ..helpers import assert_close, assert_not_transposable, noise, one_by_one

X, XQ = np.linspace(0, 3, 8), np.array([0.3, 1.1, 2.5])
Y, KNOTS = np.sin(X), np.pad(np.linspace(0, 3, 6), 3, mode="edge")
BEYOND, KEPT = np.array([-1, 1.1, 3, 4]), np.arange(8) != 2


def calculus(p):
    slopes = p.derivative()(XQ), jax.vmap(jax.grad(p))(XQ)
    return jnp.concatenate([*slopes, p.antiderivative()(XQ), p.integrate(1, XQ)])


def box_calculus(s):
    parts = s.on_grid(XQ, XQ), s.section(0, 0.5)(XQ), s.integrate_over(1)(XQ), s.integrate()
    return jnp.concatenate([*map(jnp.ravel, parts), s.derivative((1, 0))(XQ, XQ)])


def layer_of(y):
    layer = ji.nn.SplineLayer(1, 1, intervals=5, key=jax.random.key(0))
    return jax.vmap(jax.tree.map(lambda c: y.reshape(c.shape), layer))(XQ[:, None])


MAPS = {
    "PiecewisePolynomial": lambda y: calculus(ji.PiecewisePolynomial([0, 1, 3], y.reshape(2, 4))),
    "BSpline": lambda y: calculus(ji.BSpline(KNOTS, y, 3).insert_knots(1.0)),
    "ChebyshevSeries": lambda y: calculus(ji.ChebyshevSeries(y, (0, 3))),
    "FourierSeries": lambda y: calculus(ji.FourierSeries(y, (0, 3)).derivative()),
    "NewtonPolynomial": lambda y: calculus(ji.NewtonPolynomial(X[1:], y[1:]).add_point(0, y[0])),
    "BarycentricPolynomial": lambda y: calculus(ji.lagrange(X, y)),
    "TensorSpline": lambda y: box_calculus(
        ji.TensorSpline([[0, 0, 3, 3], [0, 0, 1, 2, 3, 3]], y.reshape(2, 4), 1)
    ),
    "TensorSeries": lambda y: box_calculus(ji.TensorSeries(y.reshape(2, 4), [(0, 3)] * 2)),
    "coefficients": lambda y: ji.BSpline(KNOTS, y, 3).to_piecewise().coefficients,
    "monomials": lambda y: sum(f(X, y).monomial_coefficients() for f in (ji.lagrange, ji.newton)),
    "arithmetic": lambda y: (ji.chebyshev(y) * ji.ChebyshevSeries([1, 2]) - ji.chebyshev(y))(XQ),
    "resample": lambda y: ji.fourier(y).resample(5),
    "modes": lambda y: ji.cubic_spline(X, y, extrapolate=("linear", "zero"))(BEYOND),
    "end values": lambda y: ji.cubic_spline(X, y, bc_type=((1, y[0]), (2, y[1])))(XQ),
    "gaps": lambda y: ji.cubic_spline(X, y, where=KEPT, period=4)(BEYOND),
    "periodic B-spline": lambda y: ji.interpolating_spline(X, y, period=4)(BEYOND),
    "closed table": lambda y: ji.grid_spline(
        ([0], [*X, 4]), jnp.append(y, y[0])[None], bc_type=(None, "periodic")
    )(0, XQ),
    "complex values": lambda y: ji.chebyshev(y * (1 + 2j), (0, 3))(XQ).imag,
    "weights and penalty": lambda y: ji.fit_spline(X, y, 3, weights=KEPT * X, penalty=0.1)(XQ),
    "lstsq": lambda y: ji.lstsq(np.vander(X, 3), y, weights=KEPT).residuals,
    "fit_basis": lambda y: ji.fit_basis(X, y, [jnp.sin, jnp.cos])(XQ),
    "solve_tridiagonal": lambda y: ji.solve_tridiagonal(X, X + 9, X, y, cyclic=True),
    "divided_differences": lambda y: ji.divided_differences(X, y),
    "in a loop": lambda y: jax.lax.map(jax.checkpoint(ji.linear_spline(X, y)), XQ),
    "in a batch": lambda y: jax.vmap(lambda y: jax.vmap(ji.cubic_spline(X, y))(XQ))(y[None]),
    "layer": layer_of,
}


@one_by_one("f", MAPS, ["in a loop"])
def test_the_transpose_is_the_adjoint(f):
    @jax.jit
    def both(y):
        image = f(y)
        return image, jax.linear_transpose(f, y)(noise(*image.shape))[0]

    for y in (Y, noise(8)):
        image, pulled = both(y)
        assert_close(np.vdot(y, pulled), np.vdot(image, noise(*image.shape)), 1e-10)


@pytest.mark.sweep
def test_iterative_solvers():
    """The table is recovered from readings between its points."""
    points = np.linspace(0.05, 2.95, 8)
    readings = si.CubicSpline(X, Y)(points)

    def read(y):
        return ji.cubic_spline(X, y)(points)

    def adjoint(values):
        return jax.linear_transpose(read, Y)(values)[0]

    @jax.jit
    def solutions(b):
        operator = lx.FunctionLinearOperator(read, jax.ShapeDtypeStruct((8,), float))
        return (
            bicgstab(read, b, tol=1e-12)[0],
            gmres(read, b, tol=1e-12)[0],
            cg(lambda y: adjoint(read(y)), adjoint(b), tol=1e-12)[0],
            lx.linear_solve(operator, b, lx.LSMR(1e-13, 1e-13)).value,
            lx.linear_solve(operator.T, operator.T.mv(jnp.asarray(Y))).value,
        )

    for found in solutions(readings):
        assert_close(found, Y, 1e-9)


def test_a_jacobian_by_reverse_mode():
    def f(y, _=None):
        return ji.linear_spline(X, y)(XQ)

    expected, y = np.interp(XQ, X, Y), jnp.asarray(Y)
    assert_close(jax.linear_transpose(jax.vjp(f, y)[1], XQ)((y,))[0], expected)
    assert_close(lx.JacobianLinearOperator(f, y, jac="bwd").mv(y), expected)


@pytest.mark.sweep
def test_a_matrix_that_is_singular_but_for_rounding_has_no_plausible_transpose():
    @jax.jit
    def pulled(lower, upper):
        def solve(b):
            return ji.solve_tridiagonal(lower, -(lower + upper), upper, b, cyclic=True)

        return jax.linear_transpose(solve, Y)(Y)[0]

    assert np.isnan(pulled(X + 1, np.cos(X) + 2)).all()


def test_an_automatic_penalty_is_not_taken_for_linear():
    assert_not_transposable(lambda y: ji.smoothing_spline(X, y)(XQ), Y)
    with pytest.raises(pytest.fail.Exception, match="DID NOT RAISE"):
        assert_not_transposable(lambda y: ji.linear_spline(X, y)(XQ), Y)
