"""Resamplers beside a sparse matrix, a fit for each table, `map_coordinates` and dense products."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import scipy.interpolate

import jaxinterp as ji

from .even import TABLES, by_jax, even_axes
from .grids import grid, queries
from .harness import Case, jitted

apply, deposit = ji.Resampler.__call__, ji.Resampler.transpose


def point_cases(setting):
    def sparse_product(matrix, table):
        return matrix @ table.ravel()

    for n, d in TABLES:
        (name, axes, table), xs = grid(setting, n, d, even=True), queries(setting, d)
        R = ji.resampler(even_axes(axes), tuple(xs))
        peers = {"CSR": partial(sparse_product, ji.to_scipy(R), table)}
        yield Case(
            f"apply, linear, {name}", apply, [R, *setting.device(table)], peers, {"CSR": 2.5}
        )

    def fit_and_call(axes, table, xs):
        return ji.grid_spline(axes, table)(*xs)

    for n, d in TABLES:
        (name, axes, table), xs = grid(setting, n, d), queries(setting, d)
        R, (table,) = ji.resampler(axes, tuple(xs), method="cubic"), setting.device(table)
        peers = {
            "fit and call": jitted(fit_and_call, setting.device(*axes), table, setting.device(*xs))
        }
        yield Case(f"apply, cubic, uneven {name}", apply, [R, table], peers, {"fit and call": 1.3})


def deposit_cases(setting):
    def by_transposing(table, pixels, masses):
        return jax.linear_transpose(lambda table: by_jax(table, pixels), table)(masses)[0]

    def make_and_deposit(axes, xs, masses):
        return ji.resampler(axes, tuple(xs)).transpose(masses)

    for n, d in TABLES:
        (name, axes, table), xs = grid(setting, n, d, even=True), queries(setting, d)
        pixels = setting.device(*(x * (len(table) - 1) for x in xs))
        table, masses = setting.device(table, setting.random(len(xs[0])))
        args = [ji.resampler(even_axes(axes), tuple(xs)), masses]
        peers = {"JAX": jitted(by_transposing, table, pixels, masses)}
        yield Case(f"deposit, linear, {name}", deposit, args, peers, {"JAX": 1.5})
    args = [even_axes(axes), setting.device(*xs), masses]
    yield Case(f"make and deposit, linear, {name}", make_and_deposit, args, peers)


def rebinning_cases(setting):
    """A map of the world, by longitude and the sine of latitude, with its fields last."""

    def edges(cells):
        return np.linspace(0, 360, cells + 1), np.sin(
            np.linspace(-np.pi, np.pi, cells // 2 + 1) / 2
        )

    def dense(matrices, table):
        coarser = jnp.tensordot(matrices[0], table, 1, precision="highest")
        return jnp.einsum("bj,ajf->abf", matrices[1], coarser, precision="highest")

    cells = 12 * round(120 * setting.scale**0.5)
    old, new = (setting.device(*edges(n)) for n in (cells, cells // 6))
    matrices = [ji.to_scipy(ji.rebinner([a], [b])).toarray() for a, b in zip(old, new)]
    (table,) = setting.device(setting.random(cells, cells // 2, 32))
    name = f"rebin {cells:,} × {cells // 2:,} to {cells // 6} × {cells // 12}, 32 fields"
    peers = {"dense": jitted(dense, setting.device(*matrices), table)}
    yield Case(name, apply, [ji.rebinner(old, new), table], peers, {"dense": 1})


def regridding_cases(setting):
    def fit_and_call(axes, table, finer):
        return ji.grid_spline(axes, table, method="linear").on_grid(*finer)

    name, axes, table = grid(setting, 256, 2)
    (table,), finer = setting.device(table), setting.device(*setting.uneven(2, 4 * len(table)))
    peers = {"fit and call": jitted(fit_and_call, setting.device(*axes), table, finer)}
    name = f"regrid, linear, {name} to {len(finer[0]):,}²"
    yield Case(name, apply, [ji.regridder(axes, finer), table], peers)


def histogram_cases(setting):
    def through_the_totals(edges, means):
        totals = np.r_[0, np.cumsum(means * np.diff(edges), dtype=float)]
        return scipy.interpolate.CubicSpline(edges, totals).derivative()

    edges = setting.uneven(setting.size(1e5) + 1)
    means, probe = np.sin(9 * edges[1:]), setting.random(100)
    peers = {"SciPy": partial(through_the_totals, edges, means)}
    name, args = f"histogram_spline, {len(means):,} cells", setting.device(edges, means)
    yield Case(name, ji.histogram_spline, args, peers, view=lambda curve: curve(probe))


def cases(setting):
    for group in (point_cases, deposit_cases, rebinning_cases, regridding_cases, histogram_cases):
        yield from (replace(case, settle=True) for case in group(setting))
