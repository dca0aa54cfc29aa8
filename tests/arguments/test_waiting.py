"""What an eager call reads back from an accelerator, and how often the host waits for it."""

from pkgutil import resolve_name
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp._xla.targets import pretending
from jaxinterp.scipy import interpolate

from ..helpers import noise, one_by_one, uneven

pytestmark = pytest.mark.usefixtures("accelerator")
sweep = pytest.mark.sweep

X = uneven(300, 0, 3)
Y = np.sin(3 * X) + 0.2 * noise(300)


@pytest.fixture
def fetched(monkeypatch):
    """The shapes of the arrays that the host reads, in a list for each time that it waits."""
    fetches, array_type, inside = [], type(jnp.zeros(())), []

    def spy_on(owner, name):
        read = getattr(owner, name)

        def recording(given, *args, **kwargs):
            shapes = [a.shape for a in jax.tree.leaves(given) if type(a) is array_type]
            if shapes and not inside:
                fetches.append(shapes)
            inside.append(name)
            try:
                return read(given, *args, **kwargs)
            finally:
                inside.pop()

        monkeypatch.setattr(owner, name, recording)

    readers = [(np, "asarray"), (np, "array"), (jax, "device_get")]
    readers += [(array_type, "tolist"), (array_type, "item"), (array_type, "__bool__")]
    for owner, name in readers:
        spy_on(owner, name)
        getattr(owner, name)(jnp.ones(1))
        assert fetches.pop() == [(1,)]
    fetches.clear()
    return fetches


def test_a_table_s_checks_make_the_host_wait_once(fetched):
    axes, table = [jnp.asarray(X[:6]), jnp.asarray(X[:7])], jnp.asarray(noise(6, 7))
    ji.grid_spline(axes, table, method="linear")
    assert len(fetched) == 1 and len(fetched[0]) > 4 and set(fetched[0]) == {()}
    with pytest.raises(ValueError, match=r"values\[2, 3\] = nan"):
        ji.grid_spline(axes, table.at[2, 3].set(jnp.nan), method="linear")
    with pytest.raises(ValueError, match=r"axes\[0\]\[3\] = .* follows"):
        ji.grid_spline([axes[0].at[2].set(9), axes[1]], table[1:], method="linear")


@sweep
def test_eager_checks_fetch_data_only_to_explain_a_fault(fetched):
    x, y, whole = jnp.asarray(X), jnp.asarray(Y), jnp.arange(300)
    ji.pchip(x, x, where=x > 1, period=4)
    ji.pchip(x, x).inverse(x)
    ji.cubic_spline(whole, y.at[-1].set(y[0]), bc_type="periodic")(0.5)
    ji.fit_spline(x, y, x[::23], weights=1 + x)
    ji.BSpline(x, y.at[-3:].set(0), 2), ji.lagrange(x, y), ji.PiecewisePolynomial(x, y[1:, None])
    ji.linear_spline(*np.float32([X, Y]), period=4)(np.array([0.5, 9.0]))
    ji.rebinner([x], [x[::23]], period=3)
    interpolate.interp1d(x, y), interpolate.PPoly(y[None, 1:], x)
    interpolate.RegularGridInterpolator([x], y)
    assert max(np.prod(shape) for shapes in fetched for shape in shapes) <= 2
    with pytest.raises(ValueError, match=r"y\[7\] = nan"):
        ji.linear_spline(x, y.at[7].set(jnp.nan))
    assert [(300,)] in fetched
    with pytest.raises(ValueError, match=r"x\[8\] = .* follows x\[7\] = 9"):
        ji.linear_spline(x.at[7].set(9), y, where=x > 0)


def pairs(x):
    return jnp.stack([x, jnp.cos(9 * x)], axis=1)


FITS = {
    name: getattr(ji, name)
    for name in (
        "linear_spline",
        "cubic_spline",
        "pchip",
        "akima",
        "catmull_rom",
        "step_spline",
        "interpolating_spline",
        "smoothing_spline",
        "choose_penalty",
        "lagrange",
        "newton",
    )
} | {
    "interp": lambda x, y: ji.interp(x, x, y),
    "hermite_spline": lambda x, y: ji.hermite_spline(x, y, y),
    "histogram_spline": lambda x, y: ji.histogram_spline(x, y[1:]),
    "hermite": lambda x, y: ji.hermite(x, y[:, None]),
    "fit_spline": lambda x, y: ji.fit_spline(x, y, 2),
    "spline_variance": lambda x, y: ji.spline_variance(x, y, 2),
    "fit_polynomial": lambda x, y: ji.fit_polynomial(x, y, 2),
    "fit_tensor_spline": lambda x, y: ji.fit_tensor_spline(pairs(x), y, 1, degree=1),
    "lstsq": lambda x, y: ji.lstsq(pairs(x), y),
    "rbf": lambda x, y: ji.rbf(pairs(x), y),
    "solve_tridiagonal": lambda x, y: ji.solve_tridiagonal(x, x + 9, x, y),
    "resampler": lambda x, y: ji.resampler([x, x], pairs(y), method="cubic"),
    "regridder": lambda x, y: ji.regridder([x, x], [y, y]),
    "rebinner": lambda x, y: ji.rebinner([x, x], [x, x]),
}


@one_by_one("fit", FITS, ["linear_spline"])
def test_a_fit_waits_once_and_still_explains_a_fault(fit, fetched):
    x, y = jnp.asarray(X[::30]), jnp.asarray(Y[::30])
    fit(x, y)
    assert len(fetched) == 1 and set(fetched[0]) == {()}

    bad = x.at[4].set(jnp.nan)
    with pytest.raises(ValueError, match=r"4.* = nan") as on_the_device:
        fit(bad, y)
    with pretending(None), pytest.raises(ValueError) as on_the_host:
        fit(np.asarray(bad), np.asarray(y))
    assert str(on_the_device.value) == str(on_the_host.value)


@sweep
@pytest.mark.parametrize(
    ("program", "fit"),
    [
        (
            "smoothing._smooth",
            lambda x, y, w: ji.smoothing_spline(ji.EvenAxis(0, 1, len(x)), y, 1, weights=w),
        ),
        ("spline._fit", lambda x, y, w: ji.fit_spline(x, y, 2, weights=w)),
    ],
    ids=["smoothing_spline", "fit_spline"],
)
def test_weights_that_need_another_program_do_not_run_the_fit_twice(program, fit):
    x, y, weights = (jnp.asarray(a[::30]) for a in (X, Y, 1e6**X - 1))
    name = f"jaxinterp._least_squares.{program}"
    with mock.patch(name, wraps=resolve_name(name)) as spy:
        fit(x, y, weights)
    assert spy.call_count == 1


def test_a_function_is_sampled_once_and_only_at_checked_points():
    x, f = jnp.asarray(X[::30]), mock.Mock(side_effect=jnp.log)
    with pytest.raises(ValueError, match=r"x\[4\] = nan"):
        ji.linear_spline(x.at[4].set(jnp.nan), f)
    assert f.call_count == 0
    with pytest.raises(ValueError, match="-inf"):
        ji.linear_spline(x, y=f)
    assert f.call_count == 1
