"""Polynomial forms beside NumPy, orthax and SciPy."""

import warnings
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import scipy.fft
from numpy.polynomial.chebyshev import chebval
from scipy.interpolate import BarycentricInterpolator, KroghInterpolator

import jaxinterp as ji
from jaxinterp._xla.loops import threaded

from .harness import Case, call, jitted
from .peers import optional

orthax = optional("orthax")


def multiply_adds(count, x):
    """The floor: `count` dependent multiply-adds for each point, 64 to a pass over memory."""

    def chain(total, x, length):
        for _ in range(length):
            total = total * x + 0.5
        return total

    def run(x):
        with threaded(x):
            total = jax.lax.fori_loop(0, (count - 1) // 64, lambda _, t: chain(t, x, 64), x)
        return chain(total, x, (count - 1) % 64 + 1)

    return jitted(run, x)


def decaying(setting, degree):
    return (setting.random(degree + 1) / np.arange(1, degree + 2)).astype(setting.dtype)


def series_cases(setting):
    for degree, points in ((64, 1e6), (1024, 1e6), (10_000, 1e3)):
        c, xq = decaying(setting, degree), 2 * setting.random(setting.size(points)) - 1
        queries, coefficients = setting.device(xq, c)
        peers = {
            "NumPy": partial(chebval, xq, c),
            "orthax": jitted(orthax.chebyshev.chebval, queries, coefficients),
        }
        targets = {"NumPy": 20, "orthax": 10} if points == 1e6 else {}
        name = f"Chebyshev, degree {degree:,}, {len(xq):,} points"
        args = [ji.ChebyshevSeries(c), queries]
        yield Case(name, call, args, peers, targets, multiply_adds(degree, queries))

    def gradient(evaluate):
        return jax.grad(lambda c, xq: jnp.sum(evaluate(xq, c) ** 2), (0, 1))

    args = setting.device(decaying(setting, 256), 2 * setting.random(setting.size(1e6)) - 1)
    peers = {"orthax": jitted(gradient(orthax.chebyshev.chebval), *args)}
    ours = gradient(lambda xq, c: ji.ChebyshevSeries(c)(xq))
    floor = jitted(call, ji.ChebyshevSeries(args[0]), args[1])  # The target is six of these.
    yield Case("its gradient in both, degree 256", ours, args, peers, floor=floor, slack=10)

    def by_scipy(values):
        c = scipy.fft.dct(values[::-1], norm="forward")
        c[1:] *= 2
        return c

    values = setting.random(setting.size(65536))
    yield Case(
        f"coefficients from {len(values):,} values",
        lambda values: ji.chebyshev(values).coefficients,
        setting.device(values),
        {"SciPy's DCT": partial(by_scipy, values)},
        {"SciPy's DCT": 1},
    )


def nodal_cases(setting):
    for name, fit, peer, nodes, points, target in [
        ("barycentric", ji.lagrange, BarycentricInterpolator, 256, 1e5, 8),
        ("Newton", ji.newton, KroghInterpolator, 32, 1e6, 10),
    ]:
        p = fit(ji.chebyshev_points(nodes), jnp.exp)
        xq = 2 * setting.random(setting.size(points)) - 1
        with warnings.catch_warnings(action="ignore"):  # Krogh warns from 30 nodes on.
            peers = {"SciPy": partial(peer(np.asarray(p.nodes), np.exp(np.asarray(p.nodes))), xq)}
        args = [p, *setting.device(xq)]
        work = f"{name}, {nodes} nodes, {len(xq):,} queries"
        yield Case(work, call, args, peers, {"SciPy": target}, multiply_adds(nodes, args[1]))


def cases(setting):
    yield from series_cases(setting)
    yield from nodal_cases(setting)
