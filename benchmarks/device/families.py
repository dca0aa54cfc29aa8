"""Every family of methods and its gradients, on the device, against float64 on the CPU.

The two run different code: a CPU has its own look-up, solvers and sums. The CPU's results are those
that the tests hold to SciPy and other oracles.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji
from jaxinterp.scipy import interpolate, ndimage

from ..harness import Setting

# Of the largest entry of each result.
TOLERANCES = {"float32": 1e-4, "float64": 1e-10}


class Family(NamedTuple):
    """`f(*data, *constants)` is differentiated in the data. `slack` multiplies the tolerances."""

    f: Callable
    data: tuple
    constants: tuple = ()
    slack: float = 1


def through(fit, **options):
    return lambda y, queries, grid: fit(grid, y, **options)(queries)


def curves(setting):
    x, xq = setting.uneven(100), setting.random(setting.size(70_000))
    y = np.sin(6 * x) + 0.1 * setting.random(100)

    def curve(fit, slack=1, **options):
        return Family(through(fit, **options), (y, xq), (x,), slack)

    def on_an_even_axis(fit):
        return lambda x, y: fit(ji.EvenAxis(0, 1, len(x)), y)

    def calculus(y, levels, x):
        s = ji.pchip(x, jnp.cumsum(2 + y) / 200)
        return s.inverse(levels), s.integrate(0, levels), s.roots(0.5, size=1), s(levels, nu=1)

    def in_knots(x, y, xq):
        return ji.cubic_spline(x, y)(xq)

    def in_complex_values(y, xq, x):
        values = ji.cubic_spline(x, jax.lax.complex(y, y**2))(xq)
        return values.real, values.imag

    def histogram(x, y):
        return ji.histogram_spline(x, y[1:])

    def masked(x, y):
        return ji.akima(x, y, where=np.arange(100) % 7 != 3)

    def masked_by_channel(x, y):
        kept = np.arange(100)[:, None] % [7, 5] != 3
        return ji.hermite_spline(x, jnp.stack([y, y**2], axis=1), "backward", where=kept)

    yield "linear_spline", curve(ji.linear_spline)
    yield "cubic_spline", curve(ji.cubic_spline)
    yield "cubic_spline, in its knots", Family(in_knots, (x, y, xq))
    yield "cubic_spline, complex", Family(in_complex_values, (y, xq), (x,))
    yield "cubic_spline, periodic", Family(through(ji.cubic_spline, period=1.25), (y, 3 * xq), (x,))
    yield "cubic_spline, even axis", curve(on_an_even_axis(ji.cubic_spline))
    yield "pchip and its calculus", Family(calculus, (y, 0.1 + 0.8 * xq), (x,))
    yield "catmull_rom", curve(ji.catmull_rom)
    yield "akima with a mask", curve(masked)
    yield "hermite_spline with a mask for each channel", curve(masked_by_channel)
    yield "step_spline", Family(through(ji.step_spline), (y,), (xq, x))
    yield "interpolating_spline", curve(ji.interpolating_spline, degree=5)
    yield "histogram_spline", curve(histogram)

    x = setting.uneven(setting.size(1000), 37)
    y, xq = np.sin(3 * x), setting.random(len(x), 13)
    batch = through(ji.cubic_spline, bc_type="natural")
    yield "a batch of cubics", Family(jax.vmap(batch), (y, xq), (x,))
    yield "a batch on one grid", Family(jax.vmap(batch, (0, 0, None)), (y, xq), (x[0],))


def batches(setting):
    """At full scale, these are large enough for the kernels that search by selects."""

    def family(series, knots, queries, axis, **options):
        x = setting.uneven(setting.size(series), knots)
        x[::2] = x[::2, ::-1].copy()
        arrays = 1.1 * setting.random(len(x), queries), np.sin(3 * x), x
        xq, y, x = (np.moveaxis(array, 1, axis) for array in arrays)
        return Family(lambda xq, y, x: ji.interp(xq, x, y, axis=axis, **options), (xq, y), (x,))

    yield "interp, linear", family(2000, 37, 13, 0)
    yield "interp, cubic", family(20_000, 9, 1, 1, method="cubic")
    yield (
        "interp, pchip with a mask",
        family(500, 100, 13, 1, method="pchip", where=np.arange(100) % 7 != 3),
    )


def images(setting):
    """No point lies on a pixel's edge, where a linear slope jumps and "constant" ends."""
    side = setting.size(150)
    image, shape = setting.random(side, side, 3), (2, side, side)
    at = setting.rng.integers(-side, 2 * side, shape) + 0.01 + 0.98 * setting.random(*shape)

    def warp(**options):
        return Family(
            lambda a, at, c: ndimage.map_coordinates(a, at, cval=c, **options), (image, at, 0.5)
        )

    def moved(image, angle, distance):
        turned = ndimage.rotate(image, angle, reshape=False, mode="mirror")
        shifted = ndimage.shift(turned, (*distance, 0), order=5, mode="grid-wrap")
        return ndimage.zoom(shifted, (2, 0.7, 1), order=2, mode="nearest")

    def in_complex_values(image, at):
        values = ndimage.map_coordinates(jax.lax.complex(image, image**2), at, mode="reflect")
        return values.real, values.imag

    yield "map_coordinates, order 1", warp(order=1, mode="grid-constant")
    yield "map_coordinates, order 3", warp()
    yield "map_coordinates, complex", Family(in_complex_values, (image, at))
    smooth = np.sin(np.indices(image.shape).sum(axis=0) / 9)
    yield "rotate, shift and zoom", Family(moved, (smooth, 20.0, np.array([1.3, -0.4])), slack=10)


def polynomials(setting):
    x = np.cos(np.pi * (np.arange(24) + 0.5) / 24)
    y, xq = setting.random(24), 2 * setting.random(setting.size(5000)) - 1
    yield "lagrange", Family(through(ji.lagrange), (y, xq), (x,))
    yield "newton", Family(through(ji.newton), (y, xq), (x,))
    yield "chebyshev", Family(lambda y, xq: ji.chebyshev(y)(xq), (setting.random(65), xq))
    yield "fourier", Family(lambda y, xq: ji.fourier(y)(xq), (setting.random(65), xq))


def analysis(setting):
    """The gradients are in a. exp(ax) has no flat maximum, whose place rounding would move."""
    nodes, xq = setting.uneven(6), setting.random(setting.size(5000))

    def bounds(a, nodes, xq):
        def f(x):
            return jnp.exp(a * x)

        of_a_spline = ji.spline_error_bound(f, nodes, kind="linear")
        return ji.polynomial_error_bound(f, nodes, xq), of_a_spline

    def expansion(a, xq):
        return ji.taylor(lambda x: jnp.exp(a * x), jnp.full_like(a, 0.5), 9)(xq)

    yield "error bounds", Family(bounds, (3.0,), (nodes, xq))
    yield "taylor", Family(expansion, (3.0, xq))


def fits(setting):
    x, xq = setting.uneven(4000), np.linspace(0.05, 0.95, 50)
    y = np.tanh(8 * x - 4) + 0.2 * setting.random(len(x))

    def fit(function, slack=1, every=1, **options):
        return Family(through(function, **options), (y[::every], xq), (x[::every],), slack)

    yield "fit_spline", fit(ji.fit_spline, breakpoints=40, penalty=1e-6)
    third_order = {"breakpoints": 200, "penalty": 1e-6, "penalty_order": 3}
    yield "fit_spline, a penalty of order 3", fit(ji.fit_spline, **third_order)
    yield "fit_spline, increasing", fit(ji.fit_spline, 10, breakpoints=10, constraint="increasing")
    yield "fit_spline, bounded", fit(ji.fit_spline, 10, breakpoints=10, bounds=(-0.7, 0.9))
    yield "spline_variance", fit(ji.spline_variance, 10, breakpoints=40, penalty=1e-6)
    yield "smoothing_spline", fit(ji.smoothing_spline, every=10, penalty=1e-3)
    # The best penalty lies in a flat minimum, which rounding moves.
    yield "smoothing_spline, automatic", fit(ji.smoothing_spline, 1e3, every=10)

    x = setting.uneven(setting.size(64), 200)
    polynomial = jax.vmap(through(ji.fit_polynomial, degree=8), (0, None, 0))
    yield "a batch of fit_polynomial", Family(polynomial, (np.sin(5 * x), xq), (x,))

    def by_each_method(a, b):
        return [ji.lstsq(a, b, method=m).fitted for m in ("qr", "svd", "normal", "refined")]

    yield "lstsq", Family(by_each_method, (setting.random(300, 5), setting.random(300)))
    problems = setting.random(8, 300, 5), setting.random(8, 300)
    yield "a batch of lstsq", Family(jax.vmap(by_each_method), problems)


def tables(setting):
    def table_of(*shape):
        return setting.random(*shape), [setting.uneven(n) for n in shape]

    def warp(image, points):
        axes = [ji.EvenAxis(0, 1, n) for n in image.shape[:2]]
        return ji.grid_spline(axes, image, method=("linear", "cubic"), extrapolate="hold")(points)

    def resampled(table, points, axes):
        return ji.resampler(axes, points, method=("cubic", "linear"))(table)

    def deposited(masses, points, axes):
        return ji.resampler(axes, points).transpose(masses)

    def regridded(table, axes, new_axes):
        return ji.regridder(axes, new_axes)(table), ji.rebinner(axes, new_axes)(table[1:, 1:])

    def with_gaps(table, axes, new_axes):
        R, gappy = ji.rebinner(axes, new_axes), jnp.where(table > 0.7, jnp.nan, table)[1:, 1:]
        return jnp.nan_to_num(R(gappy[None], axis=1, skipna=True)), R.variance(table[1:, 1:])

    points = setting.random(setting.size(70_000), 3)
    plane, (volume, three_axes), (table, axes) = points[:, :2], table_of(9, 12, 7), table_of(20, 30)
    yield "grid_spline", Family(through(ji.grid_spline), (volume, points), (three_axes,))
    images, warps = setting.random(4, 32, 32, 3), setting.random(4, 500, 2)
    yield "a batch of images", Family(jax.vmap(warp), (images, 1.2 * warps - 0.1))
    yield "grid_series", Family(lambda t, at: ji.grid_series(t, [(0, 1)] * 2)(at), (table, plane))
    yield "resampler", Family(resampled, (table, plane), (axes,))
    yield "a deposit", Family(deposited, (points[:, 2], plane), (axes,))
    yield "regridder and rebinner", Family(regridded, (table,), (axes, table_of(8, 11)[1]))
    yield (
        "rebinner, with gaps and variances",
        Family(with_gaps, (table,), (axes, table_of(5, 4)[1])),
    )


def scattered(setting):
    sites, queries = setting.random(300, 2), 0.2 + 0.6 * setting.random(setting.size(5000), 2)
    values = np.sin(3 * sites[:, 0]) * np.cos(2 * sites[:, 1])

    def on_a_mesh(method, values, queries):
        return ji.triangulated(sites.astype(values.dtype), values, method=method)(queries)

    def with_a_mask(values, queries):
        s = ji.triangulated(sites.astype(values.dtype), values, extrapolate="zero")
        s = s.with_values(values, where=sites[:, 0] < 0.6)
        return s(queries), s.integrate()

    surface = through(ji.fit_tensor_spline, breakpoints=4, penalty=1e-4)
    yield "fit_tensor_spline", Family(surface, (values, queries), (sites,))
    yield "rbf", Family(through(ji.rbf), (values[:60], queries), (sites[:60],), 10)

    def by_neighbours(values, queries):
        return ji.rbf(sites.astype(values.dtype), values, neighbors=12)(queries)

    def its_slopes(values, queries):
        return jax.vmap(jax.grad(by_neighbours, 1), (None, 0))(values, queries)

    yield "rbf with neighbours", Family(by_neighbours, (values, queries), (), 10)
    yield "rbf with neighbours, its slopes", Family(its_slopes, (values,), (queries,), 10)
    for method in ("linear", "cubic"):
        yield f"triangulated, {method}", Family(partial(on_a_mesh, method), (values, queries))
    yield "triangulated, with a mask", Family(with_a_mask, (values, queries))
    yield "triangulated, nearest", Family(partial(on_a_mesh, "nearest"), (values,), (queries,))


def layers(setting):
    def layer(make, apply, inputs):
        """Its leaves are replaced, since random numbers differ between the precisions."""
        leaves, tree = jax.tree.flatten(jax.eval_shape(partial(make, key=jax.random.key(0))))
        leaves = [setting.random(*leaf.shape) for leaf in leaves]
        return Family(lambda leaves, x: apply(tree.unflatten(leaves), x), (leaves, inputs))

    def each_sample(model, x):
        return jax.vmap(model)(x)

    x = 1.9 * setting.random(setting.size(256), 16) - 0.95
    yield "SplineLayer", layer(partial(ji.nn.SplineLayer, 16, 8, intervals=30), each_sample, x)
    yield "ChebyshevLayer", layer(partial(ji.nn.ChebyshevLayer, 16, 8), each_sample, x)
    yield "MonotoneSpline", layer(ji.nn.MonotoneSpline, lambda s, x: (s(x), s.inverse(x)), x)

    def regridded(model, x):
        return model.regrid(x / 2, intervals=5)(x / 3)

    def flow(parameters, x):
        spline = ji.nn.RationalQuadraticSpline(parameters)
        return spline(x), spline.inverse(x)

    yield "SplineLayer.regrid", layer(partial(ji.nn.SplineLayer, 16, 8), regridded, x)
    yield "RationalQuadraticSpline", Family(flow, (setting.random(*x.shape, 23), 4 * x))


def under_scipy_s_names(setting):
    x, xq = setting.uneven(100), setting.random(setting.size(5000))
    y, shuffled = np.sin(6 * x) + 0.1 * setting.random(100), setting.rng.permutation(100)

    def of_curves(y, xq, x):
        unsorted = interpolate.interp1d(x[shuffled], y[shuffled])
        integral = interpolate.CubicSpline(x, y).antiderivative()
        return unsorted(xq), integral(xq), interpolate.splev(xq, interpolate.splrep(x, y))

    def of_tables(table, xq, x):
        on_a_grid = interpolate.RectBivariateSpline(x, x, table)(xq[:30], xq[30:50])
        return interpolate.interpn((x, x), table, (xq, xq[::-1])), on_a_grid

    yield "scipy.interpolate, curves", Family(of_curves, (y, xq), (x,))
    table, ascending = setting.random(20, 20), np.sort(setting.random(500))
    yield "scipy.interpolate, tables", Family(of_tables, (table, ascending), (setting.uneven(20),))


def families(scale):
    setting = Setting(np.dtype("float32"), scale)
    groups = [curves, batches, images, polynomials, analysis, fits, tables, scattered]
    groups += [layers, under_scipy_s_names]
    return {name: family for group in groups for name, family in group(setting)}


def values_and_gradients(family, dtype, device):
    """Every precision gets the same numbers, which are first rounded to float32."""

    def both(data, constants):
        values, pull_back = jax.vjp(lambda *data: family.f(*data, *constants), *data)
        weights = jax.tree.map(lambda v: 1 + np.cos(np.arange(v.size)).reshape(v.shape), values)
        return values, pull_back(jax.tree.map(lambda w: w.astype(dtype), weights))

    args = jax.tree.map(lambda a: np.float32(a).astype(dtype), (family.data, family.constants))
    with jax.enable_x64(dtype == "float64"), jax.default_device(device):
        return jax.tree.leaves(jax.device_get(jax.jit(both)(*args)))


def largest_error(found, expected):
    """NaN if any result is."""
    pairs = zip(found, expected, strict=True)
    return float(np.max([np.abs(a - b).max() / np.abs(b).max() for a, b in pairs]))


def check(name, scale):
    family, cpu, device = families(scale)[name], jax.devices("cpu")[0], jax.devices()[0]
    expected = values_and_gradients(family, "float64", cpu)
    # A CPU's float64 is the reference itself, and a TPU has none.
    dtypes = ["float32", "float64"] if device.platform == "gpu" else ["float32"]
    errors = {d: largest_error(values_and_gradients(family, d, device), expected) for d in dtypes}
    return {
        "passed": all(error <= family.slack * TOLERANCES[d] for d, error in errors.items()),
        "found": ", ".join(f"{dtype} error {error:.1e}" for dtype, error in errors.items()),
    }
