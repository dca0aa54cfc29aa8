"""Fourier series and periodic splines beside a direct sum, interpax and SciPy."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from scipy.interpolate import make_interp_spline

import jaxinterp as ji

from .harness import Case, call, jitted
from .peers import optional

interpax = optional("interpax")


def direct_sum(c, x):
    angles = x[:, None] * jnp.arange(1, len(c) // 2 + 1)
    return c[0] + (c[1::2] * jnp.cos(angles) + c[2::2] * jnp.sin(angles)).sum(axis=1)


def cases(setting):
    c, xq = setting.device(setting.random(129), 6 * setting.random(setting.size(1e6)))
    name, peers = (
        f"Fourier, degree 64, {len(xq):,} points",
        {"a direct sum": jitted(direct_sum, c, xq)},
    )
    yield Case(name, call, [ji.FourierSeries(c), xq], peers, {"a direct sum": 10})

    (y,), n = setting.device(setting.random(setting.size(65536))), 4 * setting.size(65536)
    peers = {"interpax": jitted(lambda y: interpax.fft_interp1d(y, n), y)}
    name = f"resample {len(y):,} values to {n:,}"
    yield Case(name, lambda y: ji.fourier(y).resample(n), [y], peers, {"interpax": 1})

    x, probe = np.unique(setting.uneven(setting.size(1e5))), setting.random(100)
    y = np.sin(2 * np.pi * np.r_[x[:-1], 0])
    peers = {"SciPy": partial(make_interp_spline, x, y, bc_type="periodic")}
    ours, args = partial(ji.interpolating_spline, period=1), setting.device(x[:-1], y[:-1])
    name = f"periodic interpolating_spline, {len(x):,} points"
    yield Case(name, ours, args, peers, {"SciPy": 1}, view=lambda s: s(probe))
