"""The wait for a first result, beside interpax: tracing, lowering, compiling and one run."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji

from .harness import Case, call, jitted
from .peers import made, optional
from .piecewise import interpax_spline

interpax = optional("interpax")


def case(name, ours, theirs, args, allowed, their_args=None, **options):
    """Ours is `allowed` to take so many times as long."""
    peers, targets = {"interpax": jitted(theirs, *their_args or args)}, {"interpax": 1 / allowed}
    return Case(f"first call: {name}", ours, args, peers, targets, cold=True, **options)


def curve_cases(setting):
    def through(fit):
        return lambda y, x, xq: fit(x, y)(xq)

    def gradient(fit):
        return jax.grad(lambda y, x, xq: jnp.sum((fit(x, y)(xq) - xq) ** 2))

    fits, many = (ji.cubic_spline, interpax_spline), setting.size(1e6)
    x = setting.uneven(100)
    args = setting.device(np.sin(9 * x), x, setting.random(500))
    yield case("a cubic fit of 100 knots and 500 queries", *map(through, fits), args, 1.1)
    yield case("its gradient in y", *map(gradient, fits), args, 1.1)

    x = setting.uneven(1000)
    y, x, xq = args = setting.device(np.sin(9 * x), x, setting.random(many))
    ours, theirs = ([made(fit, x, y), xq] for fit in fits)
    yield case(f"a cubic at {many:,} queries", call, lambda s, xq: s(xq), ours, 1.5, theirs)
    yield case("the gradient through a fit and those", *map(gradient, fits), args, 1.5)


def table_cases(setting):
    """The tables are linear in each variable, so that any end conditions give the same spline."""
    axes = [setting.uneven(n) for n in (17, 24, 20)]
    x, y, z = np.meshgrid(*axes, indexing="ij")
    table = (1 + x) * (2 - y) + z * x
    yield case(
        "a cubic table of 17 × 24, fit and 500 queries",
        lambda x, y, table, xq, yq: ji.grid_spline((x, y), table)(xq, yq),
        lambda x, y, table, xq, yq: interpax.interp2d(xq, yq, x, y, table, method="cubic2"),
        setting.device(*axes[:2], table[..., 0], *setting.random(2, 500)),
        1.3,
    )
    probe = setting.device(*setting.random(3, 100))
    yield case(
        "the fit of a cubic table of 17 × 24 × 20",
        lambda x, y, z, table: ji.grid_spline((x, y, z), table),
        lambda x, y, z, table: interpax.Interpolator3D(x, y, z, table, method="cubic2"),
        setting.device(*axes, table),
        1.3,
        view=lambda s: s(*probe),
    )


def cases(setting):
    yield from curve_cases(setting)
    yield from table_cases(setting)
