import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.interpolate as si

import jaxinterp as ji

from ...helpers import assert_close, assert_derivatives, noise, uneven

X, XQ = uneven(14, -1, 2), np.linspace(-1, 2, 41)
Y = np.r_[0.5, noise(12), 0.5]
ZEROS = {"natural": [(3, 0.0), (4, 0.0)], "clamped": [(1, 0.0), (2, 0.0)]}


@pytest.mark.parametrize(
    ("degree", "bc_type", "for_scipy"),
    [
        *[(degree, None, None) for degree in range(1, 8)],
        *[(degree, "periodic", "periodic") for degree in (1, 2, 5)],
        (2, ((1, 0.5), None), ([(1, 0.5)], None)),
        (3, ((3, 1.0), "natural"), ([(3, 1.0)], [(2, 0.0)])),
        (4, ([(2, 1.0), (1, 2.0)], (1, 0.0)), ([(1, 2.0), (2, 1.0)], [(1, 0.0)])),
        (5, ("clamped", "natural"), (ZEROS["clamped"], ZEROS["natural"])),
        (7, "natural", ([(4, 0.0), (5, 0.0), (6, 0.0)],) * 2),
    ],
)
def test_matches_scipy(degree, bc_type, for_scipy):
    theirs = si.make_interp_spline(X, Y, degree, bc_type=for_scipy)
    for order in (slice(None), slice(None, None, -1)):
        ours = ji.interpolating_spline(X[order], Y[order], degree, bc_type=bc_type)
        assert_close(ours.knots[1:-1], theirs.t[1:-1])  # The outermost two have no effect.
        assert_close(ours.coefficients, theirs.c, 1e-11 if degree == 7 else 1e-12)


def test_shares_the_grammar_of_cubic_spline():
    bc_type = "not-a-knot", "complete"
    ours = ji.interpolating_spline(X, jnp.sin, bc_type=bc_type)
    assert_close(ours(XQ), si.CubicSpline(X, np.sin(X), bc_type=(bc_type[0], (1, np.cos(2))))(XQ))


def test_degree_zero_is_the_nearest_point():
    assert ji.interpolating_spline([0, 1, 3], [5, 6, 7], 0)([0, 0.6, 1.9, 3]).tolist() == [
        5,
        6,
        6,
        7,
    ]


@pytest.mark.parametrize(("n", "degree"), [(5, 2), (3, 4)])
def test_short_periodic_systems(n, degree):
    x = np.arange(float(n))
    s = ji.interpolating_spline(x, np.cos(2 * np.pi * x / x[-1]), degree, bc_type="periodic")
    assert_close(s(x + x[-1]), np.cos(2 * np.pi * x / x[-1]))
    ends = si.BSpline(s.knots, s.coefficients, degree)
    assert_close([ends(0, nu) for nu in range(degree)], [ends(x[-1], nu) for nu in range(degree)])


def test_own_knots():
    knots = np.r_[[-2] * 4, X[2:-2] + 0.05, [3] * 4]
    assert_close(
        ji.interpolating_spline(X, Y, knots=knots).coefficients,
        si.make_interp_spline(X, Y, t=knots).c,
    )
    crowded = np.r_[[-1] * 4, np.linspace(1.8, 1.9, 10), [2] * 4]
    with pytest.raises(ValueError, match="Schoenberg–Whitney"):
        ji.interpolating_spline(X, Y, knots=crowded)


@pytest.mark.sweep
def test_derivatives_in_end_values_and_through_a_periodic_solve():
    def loss(y, slope):
        closed = ji.interpolating_spline(X, jnp.append(y, y[0]), 2, bc_type="periodic")
        return (
            closed(XQ) * ji.interpolating_spline(X[1:], y, 2, bc_type=(None, (1, slope)))(XQ)
        ).sum()

    assert_derivatives(loss, Y[1:], 0.3)


@pytest.mark.parametrize(("degree", "bc_type"), [(4, None), (3, "natural")])
def test_long_systems_and_their_transposes(degree, bc_type):
    x = uneven(450, -1, 2)
    matrix = si.make_interp_spline(x, np.eye(450), degree, bc_type=bc_type)(XQ).sum(axis=0)
    value, gradient = jax.jit(
        jax.value_and_grad(
            lambda y: ji.interpolating_spline(x, y, degree, bc_type=bc_type)(XQ).sum()
        )
    )(noise(450))
    assert_close(value, matrix @ noise(450))
    assert_close(gradient, matrix)


def test_memory_is_linear():
    x = np.zeros(200_000)
    program = (
        jax.jit(lambda x: ji.interpolating_spline(x, x, bc_type="periodic")).lower(x).compile()
    )
    assert program.memory_analysis().temp_size_in_bytes < 50 * x.nbytes


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        (3, {}, "at least 4 points"),
        (2, dict(degree=5, bc_type="natural"), "at least 3 points"),
        (9, dict(degree=4, bc_type="natural"), "odd degree"),
        (9, dict(degree=5, bc_type=((1, 0), (1, 0))), "4 end condition"),
        (9, dict(bc_type=((4, 0), (1, 0))), "from 1 to 3"),
        (9, dict(knots=np.arange(9)), "need 13 knots"),
        (9, dict(degree=-1), "at least 0"),
    ],
)
def test_mistakes(n, options, message):
    with pytest.raises(ValueError, match=message):
        ji.interpolating_spline(X[:n], Y[:n], **options)


@pytest.mark.sweep
def test_the_residual_of_every_column_is_checked():
    """These knots give a matrix so nearly singular that only zeros have a good solution."""
    x, knots = np.array([0, 1e-30, 1]), [0, 0, 0.5, 1, 1]
    y = np.zeros((3, 200))
    y[1, 1] = 1
    with pytest.raises(ValueError, match="do not determine"):
        ji.interpolating_spline(x, y, 1, knots=knots)
