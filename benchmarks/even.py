"""Splines on an `EvenAxis` beside `map_coordinates`, and beside interpax on the same points."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import scipy.ndimage
from jax.scipy.ndimage import map_coordinates

import jaxinterp as ji

from .grids import by_interpax, call, grid, on_device, queries
from .harness import Case, jitted
from .loops import euler
from .peers import made, optional
from .piecewise import interpax_spline

interpax = optional("interpax")
TABLES = (256, 2), (64, 3)
by_jax = partial(map_coordinates, order=1, mode="nearest")


def even_axes(axes):
    return [ji.EvenAxis(x[0], x[-1], len(x)) for x in axes]


linear_by_interpax = partial(by_interpax, method="linear")


def curve_cases(setting):
    x = np.linspace(0, 1, 1000, dtype=setting.dtype)
    (axis,), (x, y) = even_axes([x]), setting.device(x, np.sin(9 * x))
    xs = setting.device(*queries(setting, 1))
    peers = {"interpax": jitted(call, made(jax.jit(interpax_spline), x, y), xs)}
    name = f"even cubic, 1,000 knots, {len(xs[0]):,} queries"
    yield Case(name, call, [ji.cubic_spline(axis, y), xs], peers, {"interpax": 10})

    def ours(axis, y, xq):
        return ji.cubic_spline(axis, y)(xq)

    interp1d = partial(interpax.interp1d, method="cubic2", even_spacing=True)
    peers = {"interp1d": jitted(interp1d, *xs, x, y)}
    yield Case("even cubic: fit and evaluate", ours, [axis, y, *xs], peers)


def table_cases(setting):
    for n, d in TABLES:
        (name, axes, table), xs = grid(setting, n, d, even=True), queries(setting, d)
        pixels = setting.device(*(x * (len(table) - 1) for x in xs))
        s = ji.grid_spline(even_axes(axes), table, method="linear")
        there, theirs = setting.device(*xs), made(linear_by_interpax, axes, table)
        peers = {
            "JAX": jitted(by_jax, *setting.device(table), pixels),
            "interpax": jitted(call, theirs, there),
        }
        yield Case(f"even linear, {name}", call, [s, there], peers, {"JAX": 1})

    for (n, d), target in zip(TABLES, (15, 20)):
        (name, axes, table), xs = grid(setting, n, d, even=True), queries(setting, d)
        theirs = on_device(setting, by_interpax, axes, table)
        there = setting.device(*xs)
        peers = {"interpax": jitted(call, theirs, there)}
        args = [ji.grid_spline(even_axes(axes), table), there]
        yield Case(f"even cubic, {name}", call, args, peers, {"interpax": target})

    # JAX's `map_coordinates` has no cubic. SciPy's gets its filtered table, with mirrored ends.
    (name, axes, table), xs = grid(setting, 256, 2, even=True), queries(setting, 2)
    filtered, pixels = scipy.ndimage.spline_filter(table), np.array(xs) * (len(table) - 1)
    options = dict(order=3, mode="mirror", prefilter=False)
    peers = {"SciPy": partial(scipy.ndimage.map_coordinates, filtered, pixels, **options)}
    args = [ji.grid_spline(even_axes(axes), table, bc_type="clamped"), setting.device(*xs)]
    yield Case(f"even cubic with clamped ends, {name}", call, args, peers, {"SciPy": 5})


def gradient_cases(setting):
    def through(fit):
        return jax.grad(
            lambda table, axes, xs, wanted: jnp.sum((fit(axes, table)(*xs) - wanted) ** 2)
        )

    def theirs(table, pixels, wanted):
        return jnp.sum((by_jax(table, pixels) - wanted) ** 2)

    for n, d in TABLES:
        (name, axes, table), xs = grid(setting, n, d, even=True), queries(setting, d)
        pixels = setting.device(*(x * (len(table) - 1) for x in xs))
        table, wanted = setting.device(table, xs[0])
        args = [table, even_axes(axes), setting.device(*xs), wanted]
        peers = {
            "JAX": jitted(jax.grad(theirs), table, pixels, wanted),
            "interpax": jitted(
                through(linear_by_interpax), table, setting.device(*axes), *args[2:]
            ),
        }
        name = f"gradient in an even linear table of {name}"
        yield Case(
            name, through(partial(ji.grid_spline, method="linear")), args, peers, {"JAX": 1.2}
        )


def loop_cases(setting):
    x = np.linspace(0, 1, 100, dtype=setting.dtype)
    (axis,), (x, y, start) = even_axes([x]), setting.device(x, 0.5 + 0.3 * np.sin(9 * x), 0.1)

    def through(fit):
        return lambda y, x, start: euler(fit(x, y), start)

    for name, transform in [
        ("2,000 Euler steps in scan, 100 even knots", lambda f: f),
        ("the gradient of those steps in y", jax.grad),
    ]:
        ours, theirs = (transform(through(fit)) for fit in (ji.cubic_spline, interpax_spline))
        peers = {"interpax": jitted(theirs, y, x, start)}
        yield Case(name, ours, [y, axis, start], peers, {"interpax": 2}, slack=10)


def cases(setting):
    for group in (curve_cases, table_cases, gradient_cases, loop_cases):
        yield from (replace(case, settle=True) for case in group(setting))
