"""Fitting, evaluation and gradients over four simulated devices."""

import jax
import numpy as np
import pytest
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as P

import jaxinterp as ji
from jaxinterp._xla.targets import pretending

from ..helpers import assert_close, four_devices, noise, uneven
from .methods import METHODS

X = uneven(20, 1, 3)
ALL, SOME = ["auto", "explicit", "shard_map"], ["explicit", "shard_map"]
QUERIES = [("cubic_spline", axes) for axes in ALL]
QUERIES += [(name, axes) for name in ("lagrange", "newton", "chebyshev") for axes in SOME]
BATCHES = [("cubic_spline", axes) for axes in ALL] + [("interpolating_spline", "explicit")]
# Before jax 0.11 batches of QRs stay sharded only under shard_map, and before 0.12 those of FFTs.
WITH_LAPACK = "shard_map" if jax.__version_info__ < (0, 11) else "explicit"
BATCHES += [(name, WITH_LAPACK) for name in ("fit_polynomial", "fit_spline")]
BATCHES += [("chebyshev", "shard_map" if jax.__version_info__ < (0, 12) else "explicit")]


def with_gradients(fit):
    def loss(y, xq):
        values = fit(X, y)(xq)
        return (values**2).sum(), values

    return jax.grad(loss, (0, 1), has_aux=True)


def run_sharded(f, args, specs, axes):
    kind = AxisType.Explicit if axes == "explicit" else AxisType.Auto
    mesh = four_devices("devices", kind)
    if axes == "shard_map":
        f = jax.shard_map(f, mesh=mesh, in_specs=specs, out_specs=(specs, P("devices")))
    with jax.set_mesh(mesh):
        args = jax.device_put(args, tuple(NamedSharding(mesh, spec) for spec in specs))
        program = jax.jit(f).lower(*args).compile()
        (dy, dxq), values = program(*args)
    assert "all-gather" not in program.as_text()
    assert values.sharding.spec[0] == dxq.sharding.spec[0] == "devices"
    return map(np.asarray, (dy, dxq, values))


def assert_consistent(fit, y, xq, dy, dxq, values):
    p = fit(X, y)
    assert_close(values, p(xq))
    assert_close(dxq, 2 * values * p(xq, 1), 1e-10)
    assert_close(dy @ y, 2 * values @ values)  # The loss is quadratic in y.


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "axes"), QUERIES)
def test_sharded_queries(name, axes):
    fit, args = METHODS[name].fit, (np.sin(X), np.linspace(1, 3, 1 << 18))
    assert_consistent(
        fit, *args, *run_sharded(with_gradients(fit), args, (P(), P("devices")), axes)
    )


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "axes"), BATCHES)
def test_sharded_batch(name, axes):
    fit, args = METHODS[name].fit, (noise(8, 20), np.tile(np.linspace(1, 3, 9), (8, 1)))
    results = run_sharded(jax.vmap(with_gradients(fit)), args, (P("devices"),) * 2, axes)
    assert_consistent(fit, *(array[5] for array in (*args, *results)))


def test_explicitly_sharded_queries_outside_any_mesh_context():
    mesh = four_devices("devices", AxisType.Explicit)
    s, xq = METHODS["pchip"].fit(X, np.stack([X, -X], axis=1)), np.linspace(1, 3, 8)
    values = s(jax.device_put(xq, NamedSharding(mesh, P("devices"))))
    assert values.sharding.spec[0] == "devices"
    assert_close(values, np.stack([xq, -xq], axis=1))


@pytest.mark.sweep
@pytest.mark.parametrize("variants", [None, "cuda"])
@pytest.mark.parametrize("axes", SOME)
@pytest.mark.parametrize("grid", ["on one device", "made inside"])
def test_concrete_grids_are_checked_under_a_mesh(grid, axes, variants):
    """Their checks run while the function is traced, and for an accelerator on the device."""
    on_one_device = jax.device_put(np.linspace(1, 3, 20), jax.devices("cpu")[0])

    def fit(_, y):
        x = on_one_device if grid == "on one device" else ji.EvenAxis(1, 3, 20)
        return ji.cubic_spline(x, y, period=2.5)

    # In float32 the axis's ends are converted, which is more work on concrete arrays.
    args = np.float32(np.sin(X)), np.linspace(1, 3, 8, dtype=np.float32)
    with pretending(variants):
        *_, values = run_sharded(with_gradients(fit), args, (P(), P("devices")), axes)
    assert_close(values, fit(X, args[0])(args[1]), 1e-6)
