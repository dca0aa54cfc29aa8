"""Splines on grids beside interpax, interpn, SciPy and JAX's own interpolators."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import scipy.interpolate as si
from jax.scipy.interpolate import RegularGridInterpolator

import jaxinterp as ji

from .harness import Case, jitted
from .peers import made, optional

interpax = optional("interpax")
interpn = optional("interpn")


def sampled(*xs):
    return np.sin(sum((1 + a / 2) * x for a, x in enumerate(xs)))


def grid(setting, n, d, even=False):
    """The axes, and the table on them. Scaling multiplies the nodes, not each axis."""
    n = round(n * setting.scale ** (1 / d))
    axes = [
        np.linspace(0, 1, n, dtype=setting.dtype) if even else setting.uneven(n) for _ in range(d)
    ]
    name = f"{n:,}" + {2: "²", 3: "³", 4: "⁴"}[d]
    return name, axes, sampled(*np.meshgrid(*axes, indexing="ij")).astype(setting.dtype)


def queries(setting, d):
    return list(setting.random(d, setting.size(1e6)))


def call(form, xs):
    return form(*xs)


def by_interpax(axes, table, method="cubic2"):
    return (interpax.Interpolator2D if len(axes) == 2 else interpax.Interpolator3D)(
        *axes, table, method=method
    )


def on_device(setting, fit, axes, table):
    return made(jax.jit(fit), setting.device(*axes), *setting.device(table))


def evaluation_cases(setting):
    """interpn's cubic is a local one, so it is checked against the function that was sampled."""
    for n, d, targets in [
        (256, 2, {"interpax": 5, "interpn": 1.2}),
        (64, 3, {"interpax": 12, "interpn": 1.5}),
        (20, 4, {"interpn": 3, "SciPy": 15}),
    ]:
        (name, axes, table), xs = grid(setting, n, d), queries(setting, d)
        s, there = on_device(setting, ji.grid_spline, axes, table), setting.device(*xs)
        out = np.empty_like(xs[0])
        peers = {"interpn": partial(interpn.interpn, xs, axes, table, method="cubic", out=out)}
        if d < 4:
            peers["interpax"] = jitted(call, on_device(setting, by_interpax, axes, table), there)
        else:
            peers["SciPy"] = partial(ji.to_scipy(s), np.stack(xs, axis=-1))
        local = {"interpn": (sampled(*xs), 3e-2)}
        yield Case(f"cubic, {name}", call, [s, there], peers, targets, approximate=local)

    def by_jax(axes, table, points):
        return RegularGridInterpolator(axes, table)(points)

    for n, d in [(256, 2), (64, 3)]:
        (name, axes, table), xs = grid(setting, n, d), queries(setting, d)
        s = on_device(setting, partial(ji.grid_spline, method="linear"), axes, table)
        peers = {
            "JAX": jitted(by_jax, setting.device(*axes), *setting.device(table, np.stack(xs, -1))),
            "interpn": partial(interpn.interpn, xs, axes, table, out=np.empty_like(xs[0])),
        }
        targets = {"JAX": 2.3, "interpn": 1}
        yield Case(f"linear, {name}", call, [s, setting.device(*xs)], peers, targets)


def fitting_cases(setting):
    for n, d in [(1024, 2), (128, 3)]:
        name, axes, table = grid(setting, n, d)
        args, probe = [setting.device(*axes), *setting.device(table)], setting.random(d, 100)
        peers = {"interpax": jitted(by_interpax, *args)}
        view = partial(call, xs=probe)
        yield Case(f"fit {name}", ji.grid_spline, args, peers, {"interpax": 2}, view=view)

    name, axes, table = grid(setting, 64, 3)
    args = [setting.device(*axes), *setting.device(table), setting.device(*queries(setting, 3))]

    def through(fit):
        return lambda axes, table, xs: fit(axes, table)(*xs)

    peers = {"interpax": jitted(through(by_interpax), *args)}
    yield Case(f"fit and evaluate {name}", through(ji.grid_spline), args, peers)

    name, axes, table = grid(setting, 256, 2)
    finer = [np.linspace(0, 1, 8 * len(table), dtype=setting.dtype)] * 2
    yield Case(
        f"on_grid, {name} to {len(finer[0]):,}²",
        lambda s, finer: s.on_grid(*finer),
        [on_device(setting, ji.grid_spline, axes, table), setting.device(*finer)],
        {"SciPy": partial(si.RectBivariateSpline(*axes, table), *finer)},
        {"SciPy": 2},
    )


def misfit(s, xs):
    return jnp.sum((s(*xs) - xs[0]) ** 2)


def particle(field, start, steps=2000):
    """Where a particle ends up. Its speed along a fixed direction is the field."""

    def step(z, _):
        return z + field(*z) * jnp.array([0.5, 0.4, 0.3], z.dtype) / steps, None

    return jax.lax.scan(step, start, length=steps)[0].sum()


def gradient_cases(setting):
    def case(work, loss, n, d, given, target):
        def gradient(fit):
            return jax.grad(lambda table, axes, given: loss(fit(axes, table), given))

        name, axes, table = grid(setting, n, d)
        args = [*setting.device(table), setting.device(*axes), given]
        peers = {"interpax": jitted(gradient(by_interpax), *args)}
        return Case(
            work.format(name), gradient(ji.grid_spline), args, peers, {"interpax": target}, slack=10
        )

    for n, d, target in [(256, 2, 2), (64, 3, 3.5)]:
        xs = setting.device(*queries(setting, d))
        yield case("gradient in a table of {}, through the fit", misfit, n, d, xs, target)
    (start,) = setting.device([0.1, 0.2, 0.3])
    yield case("gradient of 2,000 steps of a particle through {}", particle, 64, 3, start, 1)


def cases(setting):
    for group in (evaluation_cases, fitting_cases, gradient_cases):
        yield from (replace(case, settle=True) for case in group(setting))
