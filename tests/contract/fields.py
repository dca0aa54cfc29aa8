"""Every function that fits several variables. One line here puts it through the contract suite."""

from functools import partial
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji

from ..helpers import noise, one_by_one, uneven
from .methods import Method, even_axis


def table_of(f, *axes):
    return f(*np.meshgrid(*axes, indexing="ij"))


def scattered(fit, **options):
    def from_table(axes, table):
        points = jnp.stack(jnp.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        return fit(points, table.reshape(-1, *table.shape[len(axes) :]), **options)

    return from_table


def series(axes, table):
    box = [(0.9 * x.min(), 1.1 * x.max()) for x in axes]
    return ji.grid_series(table, box, basis=("chebyshev", "fourier"))


def penalised(axes, table):
    return scattered(
        ji.fit_tensor_spline, breakpoints=(3, 2), degree=(2, 1), penalty=0 * axes[0][0]
    )(axes, table)


def widened(axes, table):
    """As `rbf` fits many sites in float32."""
    with mock.patch("jaxinterp._scattered.rbf._needs_float64", return_value=True):
        return scattered(ji.rbf)(axes, table)


def on_even_axes(axes, table):
    return ji.grid_spline([even_axis(x) for x in axes], table, method=("cubic", "linear"))


def on_concrete_points(make, **options):
    def fit(axes, table):
        if isinstance(axes[0], jax.core.Tracer):  # The tests' own stand in, but a NaN spreads.
            table = table * (1 + 0 * sum(x.sum() for x in axes))
            axes = [x.astype(axes[0].dtype) for x in AXES]
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
        values = table.reshape(-1, *table.shape[2:])
        return make(points, values)

    return Method(fit, meshed=True, **options)


def on_a_mesh(method, **options):
    """The mesh is given, since rounding decides which diagonal of a rectangle is Delaunay's."""
    lowest = np.arange(30).reshape(6, 5)[:-1, :-1].reshape(-1, 1)
    simplices = np.concatenate([lowest + np.array(half) for half in ([0, 1, 6], [0, 5, 6])])
    make = partial(ji.triangulated, method=method, simplices=simplices)
    return on_concrete_points(make, waits=2, **options)


FIELDS = {
    "cubic": Method(ji.grid_spline),
    "mixed": Method(
        partial(ji.grid_spline, method=("pchip", "linear"), extrapolate=("linear", 2.0)),
        linear=False,
    ),
    "holes": Method(partial(ji.grid_spline, method="linear", where=np.ones((6, 5), bool))),
    "even": Method(on_even_axes, uses_x=False, even=True),
    "series": Method(series, interpolates=False, uses_x=False, spline=False),
    "fit": Method(scattered(ji.fit_tensor_spline, breakpoints=(2, 1)), interpolates=False),
    "penalised": Method(penalised, interpolates=False),
    "rbf": Method(scattered(ji.rbf), spline=False),
    "widened": Method(widened, spline=False),
    # Its search has three loops. The gradient lowers it again, and XLA merges the two.
    "neighbours": on_concrete_points(partial(ji.rbf, neighbors=8), spline=False, waits=6),
    "mesh": on_a_mesh("cubic"),
    "nearest": on_a_mesh("nearest", smooth=False),
}
# Besides the choice this is "penalised", so it joins only the tests that run `method.fit`.
AUTOMATIC = Method(
    scattered(ji.fit_tensor_spline, breakpoints=(3, 2), degree=(2, 1), penalty="auto"),
    interpolates=False,
    cheaper=penalised,
)

AXES = uneven(6, 1.0, 3.0), uneven(5, 2.0, 5.0, seed=1)
TABLE = table_of(lambda x, y: np.sin(x + y / 2), *AXES) + 0.02 * noise(6, 5)
POINTS = np.stack([np.linspace(1.02, 2.97, 8), np.linspace(4.9, 2.2, 8)], axis=1)


def fields(*quick):
    return one_by_one("field", FIELDS, quick)
