"""Cubic and linear splines beside interpax, SciPy and `jnp.interp`."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import CubicSpline

import jaxinterp as ji
from jaxinterp._kernels.splines import piece_values, pieces
from jaxinterp._xla.lookup import locate

from .harness import Case, Jitted, call, jitted
from .peers import made, optional

interpax = optional("interpax")
interpax_spline = partial(interpax.CubicSpline, check=False)


def known_intervals(spline, xq):
    """The floor: the same arithmetic with no look-up."""

    def evaluate(spline, index, xq):
        t, _ = pieces.position(spline.breakpoints, index, xq)
        return piece_values.evaluate(spline._local, index, t, 0)

    return jitted(evaluate, spline, jax.jit(locate)(spline.breakpoints, xq), xq)


def evaluation(setting, name, x, xq, targets, ours=call):
    y = np.sin(9 * x)
    spline, (queries,) = ji.cubic_spline(*setting.device(x, y)), setting.device(xq)
    peers = {
        "interpax": jitted(call, made(interpax_spline, *setting.device(x, y)), queries),
        "SciPy": partial(CubicSpline(x, y), xq),
    }
    return Case(name, ours, [spline, queries], peers, targets, known_intervals(spline, queries))


def evaluation_cases(setting):
    many = setting.size(1e6)
    x, xq = setting.uneven(1000), setting.random(many)
    targets = {"interpax": 5, "SciPy": 10}
    yield evaluation(setting, f"cubic, 1,000 knots, {many:,} random queries", x, xq, targets)
    yield evaluation(
        setting, "cubic, the same by vmap", x, xq, targets, lambda s, xq: jax.vmap(s)(xq)
    )
    yield evaluation(setting, "sorted queries", x, np.sort(xq), {"interpax": 5, "SciPy": 2})
    geometric = np.geomspace(1e-6, 1, 1000, dtype=setting.dtype)
    yield evaluation(setting, "geometric knots", geometric, 1e-6**xq, {"interpax": 1.3})
    clumped = np.unique(np.r_[0, setting.random(998), 1].astype(setting.dtype))
    yield evaluation(setting, "uniformly random knots", clumped, xq, {"interpax": 2.5})
    long = np.unique(setting.uneven(many))
    yield evaluation(setting, f"{many:,} knots, {many:,} queries", long, xq, {"interpax": 1.7})


def one_shot_cases(setting):
    """Fit and evaluate in one compiled call, on the even grid that suits the peers best."""
    x = np.linspace(0, 1, 1000)
    args = setting.device(x, np.sin(9 * x), setting.random(setting.size(1e6)))

    def fit_and_call(fit):
        return lambda x, y, xq: fit(x, y)(xq)

    def interp1d(method):
        return jitted(
            lambda x, y, xq: interpax.interp1d(xq, x, y, method, even_spacing=True), *args
        )

    for name, fit, peers in [
        ("cubic", ji.cubic_spline, {"interp1d": interp1d("cubic2")}),
        ("linear", ji.linear_spline, {"interp1d": interp1d("linear")}),
    ]:
        if name == "linear":
            peers["jnp.interp"] = jitted(lambda x, y, xq: jnp.interp(xq, x, y), *args)
        floor = known_intervals(fit(*args[:2]), args[2])
        work = f"even grid, {name}: fit and evaluate"
        yield Case(work, fit_and_call(fit), args, peers, dict.fromkeys(peers, 1), floor)


def fitting_cases(setting):
    many = setting.size(1e6)
    x = np.unique(setting.uneven(many))
    y, probe = np.sin(9 * x), setting.random(100)
    args = setting.device(x, y)
    peers = {"interpax": jitted(interpax_spline, *args), "SciPy": partial(CubicSpline, x, y)}
    targets = dict.fromkeys(peers, 1.5)
    yield Case(
        f"fit {many:,} knots", ji.cubic_spline, args, peers, targets, view=lambda s: s(probe)
    )

    name, peers = "the same eagerly, from NumPy arrays", {"SciPy": peers["SciPy"]}
    yield Case(
        name, ji.cubic_spline, [x, y], peers, {"SciPy": 2}, view=lambda s: s(probe), eager=True
    )

    x = np.unique(setting.uneven(many // 10))
    y = np.sin(x[:, None] * np.array([3, 6, 9], x.dtype))
    args = setting.device(x, y)
    peers = {"interpax": jitted(interpax_spline, *args), "SciPy": partial(CubicSpline, x, y)}
    name, targets = f"fit {many // 10:,} knots of 3 components", dict.fromkeys(peers, 1)
    yield Case(name, ji.cubic_spline, args, peers, targets, view=lambda s: s(probe))

    def batch(fit, axes=0):
        return jax.vmap(lambda x, y, xq: fit(x, y)(xq), axes)

    count = setting.size(4096)
    x = setting.uneven(count, 128)
    args = setting.device(x, np.sin(9 * x), setting.random(count, 256))
    peers = {"interpax": jitted(batch(interpax_spline), *args)}
    name = f"{count:,} series of 128 knots: fit, 256 queries"
    yield Case(name, batch(ji.cubic_spline), args, peers, {"interpax": 3})

    shared, args = (None, 0, None), [args[0][0], args[1], args[2][0]]
    peers = {"interpax": jitted(batch(interpax_spline, shared), *args)}
    name = f"{count:,} series on one grid, at the same queries"
    yield Case(name, batch(ji.cubic_spline, shared), args, peers, {"interpax": 1})

    def gradient(fit):
        return jax.grad(lambda y, x, xq: jnp.sum((fit(x, y)(xq) - xq) ** 2))

    x = setting.uneven(1000)
    args = setting.device(np.sin(9 * x), x, setting.random(many))
    peers = {"interpax": jitted(gradient(interpax_spline), *args)}
    name = "gradient in y through fit and evaluation"
    yield Case(name, gradient(ji.cubic_spline), args, peers, {"interpax": 3})


def small_cases(setting):
    x = setting.uneven(100)
    y = np.sin(9 * x)
    peers = {"interpax": partial(made(interpax_spline, *setting.device(x, y)), 0.3)}
    args = [ji.cubic_spline(x, y), 0.3]
    yield Case("one eager scalar call", call, args, peers, {"interpax": 1}, eager=True)
    peers = {"SciPy": partial(CubicSpline, x, y)}
    name = "eager fit of 100 points"
    yield Case(
        name, ji.cubic_spline, [x, y], peers, {"SciPy": 1}, view=lambda s: s(0.3), eager=True
    )


def inverse_cases(setting):
    """The peer is one evaluation of the same curve, so a target of 1/6 allows six."""
    x, many = setting.uneven(1000), setting.size(1e6)
    cdf = ji.pchip(*setting.device(x, np.sin(np.pi / 2 * x) ** 2))
    layer = ji.nn.MonotoneSpline(intervals=32, key=jax.random.key(0))
    (xq,) = setting.device(0.01 + 0.98 * setting.random(many))
    for name, curve, evaluations in (("a cubic", cdf, 6), ("MonotoneSpline", layer, 2.5)):
        forward = jitted(call, curve, xq)
        yield Case(
            f"inverse of {name}, {many:,} levels",
            lambda curve, y: curve.inverse(y),
            [curve, curve(xq)],
            {"one evaluation": Jitted(lambda f: (jax.block_until_ready(f()), xq)[1], forward)},
            {"one evaluation": 1 / evaluations},
        )


def cases(setting):
    for group in (evaluation_cases, one_shot_cases, fitting_cases, small_cases, inverse_cases):
        yield from group(setting)
