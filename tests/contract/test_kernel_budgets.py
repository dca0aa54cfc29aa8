"""How many kernels each method compiles to on a CPU, which decides the wait for its first call.

`python -m benchmarks.kernels` says where each kernel of a program comes from.
"""

import re
from functools import partial

import jax
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp.scipy import ndimage

from ..helpers import one_by_one, uneven
from ..programs import optimised_text, where_kernels_were_counted
from ..scattered.sites import SITES
from .methods import TYPICAL
from .problems import PROBLEMS

pytestmark = [pytest.mark.on_cpu, where_kernels_were_counted]

# For a fit and a call, and for their gradient in the values. Every method needs a line.
BUDGETS = {
    "linear_spline": (8, 14),
    "cubic_spline": (26, 55),
    "natural": (26, 51),
    "periodic": (35, 68),
    "hermite_spline": (13, 21),
    "backward": (9, 20),
    "masks_by_channel": (14, 38),
    "catmull_rom": (9, 24),
    "pchip": (14, 39),
    "akima": (13, 40),
    "step_spline": (7, 10),
    "lagrange": (30, 45),
    "newton": (30, 53),
    "hermite": (44, 73),
    "chebyshev": (13, 20),
    "interpolating_spline": (38, 111),
    "fit_spline": (70, 104),
    "convex_fit": (189, 280),
    "bounded_fit": (175, 270),
    "arithmetic": (34, 67),
    "fit_polynomial": (35, 45),
    "periodic_pchip": (21, 53),
    "periodic_fit": (95, 128),
    "fourier": (10, 16),
    "smoothing_spline": (49, 132),
    "histogram_spline": (33, 67),
    "even_cubic": (26, 56),
    "even_bspline": (36, 80),
    "field_cubic": (57, 135),
    "field_mixed": (29, 75),
    "field_holes": (20, 28),
    "field_even": (30, 57),
    "field_series": (23, 27),
    "field_fit": (100, 192),
    "field_penalised": (137, 249),
    "field_rbf": (46, 50),
    "field_widened": (48, 53),
    "field_neighbours": (133, 180),
    "field_mesh": (52, 104),
    "field_nearest": (12, 16),
}


def kernels(f, *args):
    """A lone matrix product is not counted, though jax 0.12.2 wraps small ones in a fusion."""
    text = optimised_text(f, *args)
    return text.count(" fusion(") - len(re.findall(r"%wrapped_dot\S* = \S+ fusion\(", text))


@one_by_one("name", {name: name for name in PROBLEMS}, TYPICAL)
def test_each_method_keeps_to_its_budget(name):
    problem, (forward, gradient) = PROBLEMS[name], BUDGETS[name]
    assert kernels(problem, *problem.args) <= forward
    assert kernels(jax.grad(problem.loss, 1), *problem.args) <= gradient


@pytest.mark.sweep
def test_a_cubic_fit_keeps_four_temporary_numbers_for_each_knot():
    """A million knots then stay below the size at which glibc maps memory afresh for each call."""
    program = jax.jit(ji.cubic_spline).lower(array(10**5), array(10**5)).compile()
    assert program.memory_analysis().temp_size_in_bytes <= 4.1 * 8 * 10**5


def curve(size):
    return jax.eval_shape(ji.pchip, uneven(size), uneven(size))


def array(*shape):
    return jax.ShapeDtypeStruct(shape, np.float64)


def even_table(method, *shape):
    axes = [ji.EvenAxis(0, 1, n) for n in shape]
    return jax.eval_shape(lambda table: ji.grid_spline(axes, table, method=method), array(*shape))


def along(axis, method, *sizes):
    """`interp` on so many series, knots and queries."""
    series, knots, queries = sizes
    args = [array(*((series, n) if axis else (n, series))) for n in (queries, knots, knots)]
    return partial(ji.interp, method=method, axis=axis), args


def warps(*channels, **options):
    f = jax.vmap(partial(ndimage.map_coordinates, **options))
    return f, [array(8, 256, 256, *channels), array(8, 2, 256, 256)]


def flow(method):
    return lambda parameters, x: getattr(ji.nn.RationalQuadraticSpline(parameters), method)(x)


LAYER = jax.eval_shape(lambda: ji.nn.SplineLayer(4, 2, key=jax.random.key(0)))
BINS = jax.eval_shape(ji.rebinner, [array(41), array(31)], [array(9), array(7)])
OTHER_WORK = {
    "map_coordinates, order 0": (*warps(order=0), 2),
    "map_coordinates, order 1": (*warps(order=1), 3),
    "map_coordinates, order 1 with channels": (*warps(3, order=1), 10),
    "map_coordinates, order 3": (*warps(), 14),
    "zoom": (partial(ndimage.zoom, zoom=2), [array(64, 64)], 10),
    "shift": (ndimage.shift, [array(64, 64), array(2)], 12),
    "rotate": (partial(ndimage.rotate, reshape=False), [array(64, 64), array()], 12),
    "spline_filter": (ndimage.spline_filter, [array(64, 64)], 6),
    "interp, linear": (ji.interp, [array(500), array(100), array(100)], 9),
    "interp, cubic": (partial(ji.interp, method="cubic"), [array(500), array(100), array(100)], 30),
    # One kernel must make each query's choice of piece, and use it. The others check or move data.
    "interp, a batch of lines": (*along(1, "linear", 4096, 37, 13), 3),
    "interp, the same in tiles": (*along(0, "linear", 4096, 37, 13), 7),
    "interp, a batch by pchip": (*along(1, "pchip", 4096, 37, 13), 3),
    "interp, a batch by makima": (*along(1, "makima", 4096, 37, 13), 3),
    "interp, short cubics at one query": (*along(1, "cubic", 32768, 9, 1), 2),
    "interp, cubics in blocks": (*along(1, "cubic", 4096, 37, 13), 38),
    "a flow's splines": (flow("forward_and_log_slope"), [array(4096, 23), array(4096)], 22),
    "their inverses": (flow("inverse_and_log_slope"), [array(4096, 23), array(4096)], 22),
    "regrid": (ji.nn.SplineLayer.regrid, [LAYER, array(100, 4)], 121),
    "many queries": (lambda s, xq: s(xq), [curve(1000), array(10**6)], 26),
    "many queries on an even axis": (
        lambda s, xq: s(xq),
        [jax.eval_shape(ji.pchip, ji.EvenAxis(0, 1, 1000), array(1000)), array(10**6)],
        3,
    ),
    "many queries in an even linear table": (
        lambda s, xs: s(*xs),
        [even_table("linear", 64, 64, 64), [array(10**6)] * 3],
        5,
    ),
    "inverse": (lambda s, y: s.inverse(y), [curve(100), array(500)], 41),
    "inverse at many levels": (lambda s, y: s.inverse(y), [curve(1000), array(10**6)], 68),
    "integral": (lambda s, a: s.integrate(a), [curve(100), array()], 24),
    "roots": (lambda s: s.roots(size=4), [curve(100)], 44),
    "least squares": (lambda x, y: ji.fit_spline(x, y, 10), [array(100)] * 2, 66),
    "a rising fit": (
        lambda x, y: ji.fit_spline(x, y, 10, constraint="increasing"),
        [array(100)] * 2,
        176,
    ),
    "spline_variance": (lambda x, y: ji.spline_variance(x, y, 10), [array(100)] * 2, 104),
    "skipna": (lambda R, t: R(t, axis=1, skipna=True), [BINS, array(3, 40, 30)], 14),
    "variances of bins": (ji.Resampler.variance, [BINS, array(40, 30)], 31),
    "the integral on a mesh": (
        lambda y: ji.triangulated(SITES, y, method="cubic").integrate(),
        [array(len(SITES))],
        28,
    ),
    "choose_penalty": (ji.choose_penalty, [array(100)] * 2, 73),
    "roughness_matrix": (lambda knots: ji.roughness_matrix(knots, 3), [array(20)], 16),
    "inverse of a B-spline": (
        lambda c, y: ji.BSpline(uneven(24), c, 3).inverse(y),
        [array(20), array(500)],
        56,
    ),
    "an automatic surface": (
        lambda p, y: ji.fit_tensor_spline(p, y, 4, penalty="auto"),
        [array(100, 2), array(100)],
        242,
    ),
    "a linear mesh": (lambda q: ji.triangulated(SITES, SITES[:, 0])(q), [array(500, 2)], 42),
    "a linear mesh at many queries": (
        lambda q: ji.triangulated(SITES, SITES[:, 0])(q),
        [array(10**6, 2)],
        86,
    ),
    "automatic smoothing": (ji.smoothing_spline, [array(100)] * 2, 86),
    "three axes": (ji.grid_spline, [[array(17), array(24), array(20)], array(17, 24, 20)], 58),
}


@pytest.mark.parametrize("name", OTHER_WORK)
@pytest.mark.sweep
def test_other_work_keeps_to_its_budget(name):
    f, args, budget = OTHER_WORK[name]
    assert kernels(f, *args) <= budget
