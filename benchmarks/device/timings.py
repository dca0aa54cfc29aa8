"""The timed rows, at sizes that fill a GPU, beside the peers that can run on one."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji

from .. import batches
from ..applications import cox_de_boor_layer
from ..even import by_jax
from ..grids import by_interpax, sampled
from ..harness import Case, Setting, call, jitted, measure
from ..images import warp, warp_by_jax, warped
from ..loops import trajectories
from ..models import flowjax_flow, our_flow
from ..peers import made, optional
from ..piecewise import interpax_spline

interpax, orthax = optional("interpax"), optional("orthax")
MANY = 1e7


def case(ours, args, slack=1, **peers):
    """Each peer is a function of the same arguments."""
    return Case("", ours, args, {name: jitted(f, *args) for name, f in peers.items()}, slack=slack)


def through(fit):
    return lambda y, x, xq: fit(x, y)(xq)


def interp1d(method, **options):
    return lambda y, x, xq: interpax.interp1d(xq, x, y, method, **options)


def by_jnp(y, x, xq):
    return jnp.interp(xq, x, y)


def as_it_is(f):
    return f


def gradient(f, argnums=0):
    return jax.grad(lambda *args: jnp.sum((f(*args) - 2) ** 2), argnums)


def copy(setting):
    return case(lambda array: array + 1, setting.device(setting.random(setting.size(10 * MANY))))


def cubic_at_many_points(setting, even=False):
    x = np.linspace(0, 1, 1000) if even else setting.uneven(1000)
    x, y, xq = setting.device(x, np.sin(9 * x), setting.random(setting.size(MANY)))
    ours = ji.cubic_spline(ji.EvenAxis(0, 1, 1000) if even else x, y)
    peer = jitted(call, made(jax.jit(interpax_spline), x, y), xq)
    if even:
        peer = jitted(interp1d("cubic2", even_spacing=True), y, x, xq)
    return Case("", call, [ours, xq], {"interpax": peer})


def one_curve(setting, method, knots, transform=as_it_is):
    x = np.unique(setting.uneven(setting.size(knots) if knots > 1000 else knots))
    args = setting.device(np.sin(9 * x), x, setting.random(setting.size(MANY)))
    if transform is as_it_is:
        return fit_and_call(method, args, transform)
    # A peer's float32 sum of so many terms loses digits.
    work = fit_and_call(method, args, transform, slack=100)
    work.peers.pop("JAX", None)  # On a GPU, this gradient of `jnp.interp` takes a minute.
    return work


def fit_and_call(method, args, transform, slack=1):
    if method == "linear":
        searching = interp1d("linear", even_spacing=False)
        ours, peers = ji.linear_spline, {"interpax": searching, "JAX": by_jnp}
    else:
        ours, peers = ji.cubic_spline, {"interpax": through(interpax_spline)}
    peers = {name: transform(f) for name, f in peers.items()}
    return case(transform(through(ours)), args, slack, **peers)


def series(setting, method, count, knots, queries, transform=as_it_is):
    x = setting.uneven(setting.size(count), knots)
    args = setting.device(np.sin(3 * x), x, setting.random(len(x), queries))
    return fit_and_call(method, args, lambda f: transform(jax.vmap(f)))


def by_interp(setting, method, size, axis):
    ours, theirs = partial(ji.interp, method=method, axis=axis), batches.interp1d(method)
    return case(ours, batches.sized(setting, size, axis), interpax=batches.mapped(theirs, axis))


def series_on_one_grid(setting):
    y = setting.random(setting.size(65_536), 32)
    args = setting.device(y, setting.uneven(32), setting.random(64))
    return fit_and_call("cubic", args, partial(jax.vmap, in_axes=(0, None, None)))


def images(setting, transform=as_it_is, side=512):
    def ours(image, at):
        axes = [ji.EvenAxis(0, side - 1, side)] * 2
        return ji.grid_spline(axes, image, method="linear", extrapolate="hold")(at)

    def theirs(image, at):
        return jax.vmap(lambda channel: by_jax(channel, [at[..., 0], at[..., 1]]), 2, 2)(image)

    count = max(round(32 * setting.scale), 1)
    # No point lies on a pixel's edge, where the slope jumps.
    pixels = np.moveaxis(np.indices((side, side)), 0, -1)
    shifts = setting.rng.integers(-3, 3, (count, side, side, 2))
    at = pixels + shifts + 0.01 + 0.98 * setting.random(*shifts.shape)
    args = setting.device(setting.random(count, side, side, 3), at)
    return case(transform(jax.vmap(ours)), args, JAX=transform(jax.vmap(theirs)))


def warps(setting, order, transform=as_it_is):
    args = warped(setting, max(round(32 * setting.scale), 1), 512, 512, channels=(3,))
    peers = {"JAX": transform(warp_by_jax("nearest"))} if order == 1 else {}
    return case(transform(warp(order=order, mode="nearest")), args, **peers)


def volume(setting, side):
    axes = [setting.uneven(side) for _ in range(3)]
    return *setting.device(sampled(*np.meshgrid(*axes, indexing="ij"))), setting.device(*axes)


def cubic_table(setting):
    (table, axes), xs = volume(setting, 64), setting.device(*setting.random(3, setting.size(4e6)))
    ours, theirs = (made(jax.jit(fit), axes, table) for fit in (ji.grid_spline, by_interpax))

    def evaluate(s, xs):
        return s(*xs)

    return Case("", evaluate, [ours, xs], {"interpax": jitted(evaluate, theirs, xs)}, slack=10)


def table_of_four_variables(setting):
    table = ji.grid_spline([setting.uneven(20) for _ in range(4)], setting.random(*[20] * 4))
    return case(call, [table, *setting.device(setting.random(setting.size(1e6), 4))])


def table_gradient(setting):
    def of(fit):
        return gradient(lambda table, axes, xs: fit(axes, table)(*xs))

    args = [*volume(setting, 64), setting.device(*setting.random(3, setting.size(4e6)))]
    return case(of(ji.grid_spline), args, 100, interpax=of(by_interpax))


def table_fit(setting):
    def of(fit):
        return lambda table, axes: fit(axes, table)

    args, probe = volume(setting, max(round(128 * setting.scale ** (1 / 3)), 8)), [0.3, 0.5, 0.7]
    peers = {"interpax": jitted(of(by_interpax), *args)}
    return Case("", of(ji.grid_spline), args, peers, view=lambda s: s(*probe), slack=10)


def chebyshev(setting):
    def theirs(c, xq):
        return orthax.chebyshev.chebval(xq, c)

    args = setting.device(setting.random(65), 2 * setting.random(setting.size(MANY)) - 1)
    return case(lambda c, xq: ji.ChebyshevSeries(c)(xq), args, orthax=theirs)


def triangulation(setting):
    sites = setting.random(10_000, 2)
    queries = setting.device(setting.random(setting.size(1e6), 2))
    return case(call, [ji.triangulated(sites, sampled(*sites.T)), *queries])


def neighbours(setting):
    sites = setting.random(10_000, 2)
    queries = setting.device(setting.random(setting.size(1e5), 2))
    return case(call, [ji.rbf(sites, sampled(*sites.T), neighbors=30), *queries])


def fields_with_gaps(setting):
    old, new = ([np.linspace(0, 1, n) for n in shape] for shape in ((721, 1441), (121, 241)))
    fields = setting.random(max(round(32 * setting.scale), 1), 720, 1440)
    args = [ji.rebinner(old, new), *setting.device(np.where(fields < 0.3, np.nan, fields))]
    return case(lambda R, fields: R(fields, axis=1, skipna=True), args)


def deposit(setting):
    def ours(masses, at):
        return ji.resampler([ji.EvenAxis(0, 255, 256)] * 2, tuple(at)).transpose(masses)

    def theirs(masses, at):
        table = jax.ShapeDtypeStruct((256, 256), masses.dtype)
        return jax.linear_transpose(lambda table: by_jax(table, at), table)(masses)[0]

    masses, *at = setting.device(*255 * setting.random(3, setting.size(MANY)))
    return case(ours, [masses, at], JAX=theirs)


def noisy_fit(setting, fit, points):
    x = setting.uneven(setting.size(points))
    return case(fit, setting.device(x, np.tanh(8 * x - 4) + 0.3 * setting.random(len(x))))


def polynomial_fits(setting):
    x = setting.uneven(setting.size(4096), 200)
    fits = jax.vmap(through(partial(ji.fit_polynomial, degree=8)))
    return case(gradient(fits), setting.device(np.sin(5 * x), x, setting.random(len(x), 16)))


def spline_layer(setting):
    layer = ji.nn.SplineLayer(64, 64, intervals=32, key=jax.random.key(0))
    args = [layer, *setting.device(1.98 * setting.random(setting.size(16_384), 64) - 0.99)]
    ours, dense = (gradient(f, (0, 1)) for f in (lambda m, x: jax.vmap(m)(x), cox_de_boor_layer))
    return case(ours, args, **{"dense Cox–de Boor": dense})


def flow(setting):
    samples = setting.size(1e6)
    args = setting.device(2 * setting.random(samples, 23) - 1, setting.rng.normal(size=samples))
    ours, theirs = (partial(f, inverse=False) for f in (our_flow, flowjax_flow))
    return case(ours, args, flowjax=theirs)


def steps_in_a_loop(setting):
    def of(fit):
        return jax.grad(lambda y, x, starts: trajectories(fit(x, y), starts))

    x = setting.uneven(100)
    args = setting.device(0.5 + 0.3 * np.sin(9 * x), x, 0.2 * setting.random(setting.size(1024)))
    return case(of(ji.cubic_spline), args, 10, interpax=of(interpax_spline))


SHORT, SHORTER = (65_536, 37, 13), (262_144, 9, 1)
FIT = partial(ji.fit_spline, breakpoints=200)

# The names give the sizes at a scale of 1. Each row is a function of the setting and the rest.
ROWS = {
    "Adding 1 to 1e8 numbers: the speed of memory": (copy,),
    "A cubic of 1,000 knots at 1e7 points": (cubic_at_many_points,),
    "The same on an even axis": (cubic_at_many_points, True),
    "A cubic of 1,000 knots: the gradient through a fit and 1e7 points": (
        one_curve,
        "cubic",
        1000,
        gradient,
    ),
    "A cubic of 1e6 knots: fit and 1e7 points": (one_curve, "cubic", 10**6),
    "Linear, 1,000 knots: fit and 1e7 points": (one_curve, "linear", 1000),
    "Linear, 10 knots: the gradient through 1e7 points": (one_curve, "linear", 10, gradient),
    "65,536 series of 37 knots, 13 queries each: linear": (series, "linear", *SHORT),
    "65,536 series of 37 knots: cubic": (series, "cubic", *SHORT),
    "65,536 series of 37 knots: the cubic's gradient": (series, "cubic", *SHORT, gradient),
    "262,144 series of 9 knots, one query each: linear": (series, "linear", *SHORTER),
    "262,144 series of 9 knots: cubic": (series, "cubic", *SHORTER),
    "4,096 series of 128 knots, 256 queries each: cubic": (series, "cubic", 4096, 128, 256),
    "65,536 series on one grid of 32 knots, at 64 points: cubic": (series_on_one_grid,),
    "`interp`, 65,536 series of 37 knots, on the first axis: linear": (by_interp, "linear", "A", 0),
    "`interp`, 65,536 series of 37 knots, on the last axis: cubic": (by_interp, "cubic", "A", 1),
    "32 images of 512² × 3, each warped: linear": (images,),
    "32 images: the gradient in pixels and coordinates": (
        images,
        partial(gradient, argnums=(0, 1)),
    ),
    "`map_coordinates`, 32 images of 512² × 3: order 1": (warps, 1),
    "`map_coordinates`, order 1: the gradient in both": (
        warps,
        1,
        partial(gradient, argnums=(0, 1)),
    ),
    "`map_coordinates`, order 3": (warps, 3),
    "A cubic table of 64³ at 4e6 points": (cubic_table,),
    "A cubic table of 64³: the gradient through a fit and 4e6 points": (table_gradient,),
    "A cubic table of 20⁴ at 1e6 points": (table_of_four_variables,),
    "The fit of a cubic table of 128³": (table_fit,),
    "A deposit of 1e7 points on 256²": (deposit,),
    "A Chebyshev series of degree 64 at 1e7 points": (chebyshev,),
    "A triangulation of 10,000 points at 1e6 queries": (triangulation,),
    "`rbf` of 10,000 points with 30 neighbours, at 1e5 queries": (neighbours,),
    "A rebinner with `skipna`: 32 fields of 720 × 1,440": (fields_with_gaps,),
    "`smoothing_spline`, 10,000 points, automatic": (noisy_fit, ji.smoothing_spline, 1e4),
    "`fit_spline`, 1e6 points, 200 intervals": (noisy_fit, FIT, 1e6),
    "`fit_spline`, the same, increasing": (noisy_fit, partial(FIT, constraint="increasing"), 1e6),
    "4,096 polynomial fits of 200 points: the gradient": (polynomial_fits,),
    "`SplineLayer`, 64 to 64, 32 intervals, batch 16,384: the gradient": (spline_layer,),
    "1e6 flow splines of 8 bins, with the log-derivative": (flow,),
    "2,000 Euler steps of 1,024 trajectories: the gradient": (steps_in_a_loop,),
}


def time_row(name, scale, dtype, rounds):
    """The bytes are those of our arguments and results: the least that must move."""
    jax.config.update("jax_enable_x64", dtype == "float64")
    make, *args = ROWS[name]
    work = make(Setting(np.dtype(dtype), scale), *args)
    work.name = name
    figures = measure(work, np.dtype(dtype), rounds)
    arrays = jax.tree.leaves((work.args, jax.eval_shape(work.ours, *work.args)))
    return {
        "seconds": figures.seconds,
        "first_call_seconds": figures.first_call_seconds,
        "bytes": sum(array.size * array.dtype.itemsize for array in arrays),
        "temporary_bytes": figures.temporary_bytes,
    }
