"""A spline inside a loop, an ODE solver and an optimiser's step, beside interpax."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji

from .harness import Case, jitted
from .peers import optional
from .piecewise import interpax_spline

diffrax = optional("diffrax")


def euler(spline, start, steps=2000):
    """The end of z' = s(z). Each query depends on the one before."""
    return jax.lax.scan(lambda z, _: (z + spline(z) / steps, None), start, length=steps)[0]


def trajectories(spline, starts):
    return jax.vmap(lambda start: euler(spline, start))(starts).sum()


def driven(spline, start):
    """The end of z' = s(t) − z, by 1,000 fixed steps of Tsit5."""
    term = diffrax.ODETerm(lambda t, z, spline: spline(t) - z)
    return diffrax.diffeqsolve(term, diffrax.Tsit5(), 0, 1, 1e-3, start, spline, max_steps=1001).ys[
        0
    ]


def misfit(spline, xq):
    return jnp.sum((spline(xq) - xq) ** 2)


def cases(setting):
    def case(name, work, knots, given, target, gradient=True):
        def through(fit):
            def run(y, x, given):
                return work(fit(x, y), given)

            return jax.grad(run) if gradient else run

        x = setting.uneven(knots)
        args = setting.device(0.5 + 0.3 * np.sin(9 * x), x, given)
        peers = {"interpax": jitted(through(interpax_spline), *args)}
        return Case(name, through(ji.cubic_spline), args, peers, {"interpax": target}, slack=10)

    yield case("2,000 Euler steps in scan, 100 knots", euler, 100, 0.1, 1, gradient=False)
    yield case("its gradient in y", euler, 100, 0.1, 1.2)
    yield case("that gradient with 10,000 knots", euler, 10_000, 0.1, 1)
    starts = 0.2 * setting.random(setting.size(1024))
    yield case(f"that gradient for {len(starts):,} trajectories", trajectories, 100, starts, 1.2)
    yield case("gradient through diffrax, 1,000 steps of Tsit5", driven, 100, 0.1, 1.2)
    yield case(
        "gradient through a fit of 100 knots, 500 queries", misfit, 100, setting.random(500), 1.2
    )
