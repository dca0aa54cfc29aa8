"""Checks of what a GPU does differently from a CPU, in float32 and against known answers.

Its divisions and powers are not correctly rounded, it adds by scatter in no fixed order, and its
tridiagonal systems have another solver. Each check returns its error, and the largest that it
allows.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import CubicSpline, LinearNDInterpolator

import jaxinterp as ji
from jaxinterp.scipy import interpolate, ndimage

from ..harness import Setting


def difference(found, expected):
    return np.abs(np.asarray(found, float) - expected).max()


def periodic_seams(setting):
    """A sawtooth starts again at every multiple of its period."""

    def at_the_seams(period, turns):
        ends = jnp.stack([0, period])
        return ji.linear_spline(ends, ends, extrapolate="periodic")(turns * period)

    periods, turns = setting.device(np.arange(1, 200), np.r_[-20:1, 2:20])
    return difference(jax.jit(jax.vmap(at_the_seams, (0, None)))(periods, turns), 0), 0


def bases_at_their_nodes(setting):
    x = np.cos(np.pi * setting.uneven(40))[::-1]
    return difference([ji.hat_basis(x, x), ji.lagrange_basis(x, x)], np.eye(40)), 0


def linear_tables_at_their_nodes(setting):
    axes, table = [setting.uneven(60), ji.EvenAxis(0, 3.3, 70)], setting.random(60, 70)
    nodes = np.meshgrid(*axes, indexing="ij")
    s = ji.grid_spline(axes, table, method="linear")
    results = s(*nodes), s.on_grid(*axes), ji.resampler(axes, tuple(nodes))(table)
    return difference([*results, ji.regridder(axes, axes)(table)], table), 0


def a_rebinner_onto_its_own_edges(setting):
    edges, cells = setting.uneven(301), setting.random(300)
    results = [ji.rebinner([edges], [edges], totals=totals)(cells) for totals in (False, True)]
    return difference(results, cells), 0


def batches_at_their_knots(setting):
    """Many short series are searched by selects, and a few by bisection."""
    x, y = setting.uneven(2000, 9), setting.random(2000, 9)
    axis = ji.EvenAxis(0, 3.3, 9)
    results = [ji.interp(x, x, y, method=method) for method in ("linear", "pchip", "previous")]
    results += [ji.interp(x[0], x[0], y), ji.interp(np.asarray(axis), axis, y)]
    return max(difference(results, y), difference(ji.interp(x[:3], x[:3], y[:3]), y[:3])), 0


def periodic_seams_of_a_batch(setting):
    """The sawtooth of each series has its own period, and drops to zero at the seam."""

    def at_the_seams(period, turns):
        ends = jnp.stack([0, period / 2])
        return ji.interp(turns * period, ends, ends, period=period, method="previous")

    periods, turns = setting.device(np.arange(1, 200), np.r_[-20:20])
    return difference(jax.jit(jax.vmap(at_the_seams, (0, None)))(periods, turns), 0), 0


def images_at_their_pixels(setting):
    image = setting.random(41, 41)
    a_period_away = np.indices(image.shape, np.float32) + 82
    results = [
        ndimage.map_coordinates(image, a_period_away, order=1, mode="grid-wrap"),
        ndimage.zoom(image, 121 / 41, order=1)[::3, ::3],
        ndimage.zoom(image, 3, order=0, mode="grid-constant", grid_mode=True)[2::3, ::3],
        np.rot90(jax.jit(partial(ndimage.rotate, reshape=False, order=1))(image, 90.0), -1),
        np.roll(ndimage.shift(image, (0, 47), order=1, mode="grid-wrap"), -47, axis=1),
    ]
    return difference(results, image), 0


def coverage_on_its_threshold(setting):
    """Every second column is missing, so each new cell has exactly half of its area covered."""
    rows, ones = setting.uneven(301), np.ones((300, 2), np.float32)
    columns = np.float32([0, 41, 82])
    R = ji.rebinner([rows, columns], [rows[::3], columns[::2]])
    whole = R(ones, skipna=True, min_coverage=1.0)
    half = R(ones * np.float32([1, np.nan]), skipna=True, min_coverage=0.5)
    return difference([whole, half], 1), 1e-6


def scipy_s_names_at_their_data(setting):
    x, y, table = setting.uneven(60), setting.random(60), setting.random(60, 60)
    curves = [interpolate.interp1d(x, y)(x), interpolate.make_interp_spline(x, y, 1)(x)]
    on_the_grid = interpolate.interpn((x, x), table, tuple(np.meshgrid(x, x, indexing="ij")))
    return max(difference(curves, y), difference(on_the_grid, table)), 0


def a_gradient_summed_over_many_queries(setting):
    """The weights of each query add up to 1, so the gradient of a mean does too."""
    x, xq = setting.uneven(10), setting.random(setting.size(1e7))
    gradient = jax.jit(jax.grad(lambda y, xq: ji.linear_spline(x, y)(xq).mean()))(x, xq)
    return difference(np.sum(gradient, dtype=float), 1), 1e-4


def a_deposit_of_many_points(setting):
    points = setting.random(setting.size(1e7), 2)
    deposit = ji.resampler([setting.uneven(4)] * 2, points).transpose(points[:, 0])
    return difference(np.sum(deposit, dtype=float) / points[:, 0].sum(dtype=float), 1), 1e-4


def many_columns(count):
    """Each column is a multiple of the first, so one solve by SciPy gives them all."""

    def check(setting):
        x, y, factors = setting.uneven(5), setting.random(5), setting.random(setting.size(count))
        found = ji.cubic_spline(x, y[:, None] * factors[None], bc_type="natural")(0.4)
        return difference(found, CubicSpline(x, y, bc_type="natural")(0.4) * factors), 1e-5

    return check


def nan_members_of_a_batch(setting):
    """They must be NaN, and leave their neighbours in a batched solve as they are."""
    x, y = setting.uneven(64, 37), setting.random(64, 37)
    expected = np.array([CubicSpline(*series)(0.4) for series in zip(x, y)])
    x[5, 20], y[9, 0], y[12, -1] = np.nan, np.nan, np.inf
    found = np.asarray(jax.jit(jax.vmap(lambda x, y: ji.cubic_spline(x, y)(0.4)))(x, y))
    bad = np.isin(np.arange(64), [5, 9, 12])
    return difference(found[~bad], expected[~bad]) if np.isnan(found[bad]).all() else np.inf, 1e-4


def a_zero_pivot(setting):
    """`solve_tridiagonal` exchanges no rows on any device, so this system gives NaN."""
    system = setting.device([0, 1, 1], [0, 1, 2], [1, 1, 0], [1, 2, 3])
    return np.isfinite(jax.jit(ji.solve_tridiagonal)(*system)).sum(), 0


def single_queries_in_a_loop(setting):
    """They depend on the loop's counter alone, so XLA tries to locate them while it compiles."""
    x, y = np.arange(21, dtype=np.float32) / 10, setting.random(21)

    def total(y):
        s = ji.cubic_spline(x, y)
        return jax.lax.fori_loop(0, 20, lambda i, total: total + s(0.1 * i + 0.1), 0.0)

    value, gradient = jax.jit(jax.value_and_grad(total))(y)
    return max(difference(value / y[1:].sum(), 1), difference(gradient, x > 0)), 1e-5


def single_queries_of_a_mesh_in_a_loop(setting):
    sites = setting.random(200, 2)
    plane = ji.triangulated(sites, sites.sum(axis=1))

    def step(i, total):
        return total + plane(0.3 + 0.04 * i, 0.7 - 0.04 * i)

    return difference(jax.jit(lambda: jax.lax.fori_loop(0, 10, step, 0.0))(), 10), 1e-4


def refined_least_squares(setting):
    """It must scale by exact powers of two. The misfit is large, and orthogonal to the columns."""
    a = np.vander(np.arange(21.0), 4)
    misfit = np.convolve(setting.rng.integers(-999, 999, 17), [1, -4, 6, -4, 1])
    fit = ji.lstsq(*setting.device(a, a.sum(axis=1) + 100 * misfit), method="refined")
    return difference(fit.coefficients, 1), 1e-6


def the_search_in_a_mesh(setting):
    """Its loops run until the last query is placed, with the host waiting on each step."""
    sites, queries = setting.random(10_000, 2), 0.1 + 0.8 * setting.random(setting.size(1e5), 2)
    values = np.sin(3 * sites[:, 0]) * sites[:, 1]
    found = ji.triangulated(sites, values)(queries)
    return difference(found, LinearNDInterpolator(sites, values)(queries)), 1e-5


HAZARDS = {
    "periodic seams": periodic_seams,
    "bases at their nodes": bases_at_their_nodes,
    "linear tables at their nodes": linear_tables_at_their_nodes,
    "a rebinner onto its own edges": a_rebinner_onto_its_own_edges,
    "batches at their knots": batches_at_their_knots,
    "periodic seams of a batch": periodic_seams_of_a_batch,
    "images at their pixels": images_at_their_pixels,
    "coverage on its threshold": coverage_on_its_threshold,
    "SciPy's names at their data": scipy_s_names_at_their_data,
    "a gradient summed over many queries": a_gradient_summed_over_many_queries,
    "a deposit of many points": a_deposit_of_many_points,
    "a cubic of 65,536 columns": many_columns(65_536),
    "a cubic of 16,000,000 columns": many_columns(16_000_000),
    "NaN members of a batch": nan_members_of_a_batch,
    "a zero pivot": a_zero_pivot,
    "single queries in a loop": single_queries_in_a_loop,
    "single queries of a mesh in a loop": single_queries_of_a_mesh_in_a_loop,
    "refined least squares": refined_least_squares,
    "the search in a mesh": the_search_in_a_mesh,
}


def check(name, scale):
    with jax.enable_x64(False):
        error, allowed = HAZARDS[name](Setting(np.dtype("float32"), scale))
    return {"passed": bool(error <= allowed), "found": f"error {error:.1e}, allowed {allowed:g}"}
