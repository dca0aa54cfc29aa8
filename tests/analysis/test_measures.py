from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, noise, runge, uneven

X = np.linspace(-5, 5, 7)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("bc_type", "error", "energy"),
    [
        (None, 0.062306, 0),
        ("not-a-knot", 0.13246, 1.5383120),
        ("complete", 0.12884, None),
        ("natural", 0.12930, 1.3395217),
    ],
)
def test_figures_for_seven_knots(bc_type, error, energy):
    s = ji.cubic_spline(X, runge, bc_type=bc_type) if bc_type else ji.linear_spline(X, runge)
    assert ji.max_error(runge, s) == pytest.approx(error, rel=5e-5)
    assert energy is None or ji.bending_energy(s) == pytest.approx(energy, abs=5e-8)


def test_narrow_peaks_and_tiny_intervals_are_found():
    flat = ji.linear_spline([0, 0.7, 0.7 + 1e-9, 0.7 + 2e-9, 1], [0, 0, 3, 0, 0])
    assert ji.max_error(lambda x: 0.0, flat) == 3
    peak = ji.max_error(lambda x: 5 * jnp.exp(-(((x - 0.31234) / 1e-4) ** 2)), flat)
    assert peak == pytest.approx(5, 1e-6)
    with pytest.raises(ValueError, match=r"NaN at x = 0"):
        ji.max_error(lambda x: jnp.sqrt(x - 0.5), flat)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("fit", "nu", "order"),
    [
        *[(partial(ji.cubic_spline, bc_type="complete"), nu, 4 - nu) for nu in range(4)],
        (partial(ji.cubic_spline, bc_type="natural"), 0, 2),
        (ji.linear_spline, 0, 2),
        *[(partial(ji.interpolating_spline, degree=m), 0, m + 1) for m in (2, 5)],
    ],
)
def test_orders_of_convergence(fit, nu, order):
    result = ji.convergence(jnp.exp, fit, (0, 1), [25, 49], nu=nu)
    assert result.orders == pytest.approx([order], abs=0.06)
    assert str(result).splitlines()[2].split()[::2] == ["49", f"{result.orders[0]:.2f}"]


def test_samples_stay_inside_a_narrow_float32_domain():
    x = np.float32(100 + uneven(7) / 20)
    assert ji.max_error(lambda x: 0.0, ji.linear_spline(x, x, extrapolate="nan")) == x[-1]


def test_lebesgue_constants():
    assert ji.lebesgue_constant(np.linspace(-1, 1, 21)) == pytest.approx(10986.7, abs=0.05)
    assert ji.lebesgue_constant(ji.chebyshev_points(21), (-1, 1)) == pytest.approx(2.9008, abs=5e-5)


@pytest.mark.sweep
def test_splines_bend_least():
    x, y = uneven(7), noise(7)
    natural = ji.bending_energy(ji.cubic_spline(x, y, bc_type="natural"))
    for low, high in 30 * noise(20, 2):
        sloped = ji.cubic_spline(x, y, bc_type=((1, low), (1, high)))
        assert natural < ji.bending_energy(sloped)
    rival = ji.interpolating_spline(x, y, 5, bc_type=([(1, low), (2, 0)], [(1, high), (2, 0)]))
    assert ji.bending_energy(sloped) < ji.bending_energy(rival)
    assert natural < ji.bending_energy(ji.lagrange(x, y))


@pytest.mark.sweep
def test_energy_and_curvature_of_a_known_curve():
    x = uneven(7, 0, 2)
    for p in (ji.newton(x, x**4), ji.interpolating_spline(x, x**4, 4)):
        assert_close(ji.bending_energy(p), 144 * 2**5 / 5)
    assert_close(ji.curvature(p, x), 12 * x**2 / (1 + 16 * x**6) ** 1.5)
    masked = ji.cubic_spline(x, x**2 * (1 + 1j), where=x != x[2])
    assert_close(jax.jit(ji.bending_energy)(masked), 16)
