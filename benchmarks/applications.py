"""A table in place of a costly function, and a training step of a spline layer."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji

from .harness import Case, call, jitted


def eccentric_anomaly(mean_anomaly):
    """Kepler's equation at eccentricity 0.9, by twelve Newton steps."""

    def step(_, e):
        return e - (e - 0.9 * jnp.sin(e) - mean_anomaly) / (1 - 0.9 * jnp.cos(e))

    return jax.lax.fori_loop(0, 12, step, jnp.full_like(mean_anomaly, jnp.pi))


def table_cases(setting):
    tol = 1e-10 if setting.dtype == np.float64 else 1e-4
    table = ji.adaptive_spline(eccentric_anomaly, (0, np.pi), tol=tol)
    (xq,) = setting.device(3.14 * setting.random(setting.size(1e6)))
    name = f"table of Kepler's equation, {len(xq):,} queries"
    yield Case(name, call, [table, xq], {"the function": jitted(eccentric_anomaly, xq)})


def cox_de_boor_layer(layer, x):
    """The baseline: the recurrence over the whole grid for every input, then one product."""
    k, n = layer.degree, layer.intervals
    t, x = jnp.arange(-k, n + k + 1, dtype=x.dtype) * 2 / n - 1, x[..., None]
    basis = ((x >= t[:-1]) & (x < t[1:])).astype(x.dtype)
    for p in range(1, k + 1):
        rising = (x - t[: -p - 1]) / (t[p:-1] - t[: -p - 1])
        falling = (t[p + 1 :] - x) / (t[p + 1 :] - t[1:-p])
        basis = rising * basis[..., :-1] + falling * basis[..., 1:]
    return jnp.einsum("bij,ijo->bo", basis, layer.coefficients, precision="highest")


def layer_cases(setting):
    def training_step(apply):
        def step(layer, x):
            gradient, back = jax.grad(lambda *a: jnp.mean(apply(*a) ** 2), (0, 1))(layer, x)
            return jax.tree.map(lambda p, g: p - 0.1 * g, layer, gradient), back

        return step

    x = jnp.asarray(1.98 * setting.random(1024, 64) - 0.99, jnp.float32)
    for intervals, target in ((8, 1), (128, 2)):
        layer = ji.nn.SplineLayer(64, 64, intervals=intervals, key=jax.random.key(0))
        args = [jax.tree.map(lambda p: p.astype(jnp.float32), layer), x]
        peers = {"dense Cox–de Boor": jitted(training_step(cox_de_boor_layer), *args)}
        ours = training_step(lambda layer, x: jax.vmap(layer)(x))
        name = f"SplineLayer training step, float32, {intervals} intervals"
        slack = 1e6 if setting.dtype == np.float64 else 1
        yield Case(name, ours, args, peers, dict.fromkeys(peers, target), slack=slack)


def cases(setting):
    yield from table_cases(setting)
    yield from layer_cases(setting)
