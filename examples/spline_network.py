"""Train a small Kolmogorov–Arnold network on exp(sin πx + y²) with optax."""

import time

import equinox as eqx
import jax
import jax.numpy as jnp
import optax

import jaxinterp as ji

start = time.perf_counter()
keys = jax.random.split(jax.random.key(0), 3)
points = jax.random.uniform(keys[0], (2000, 2), minval=-1, maxval=1)
targets = jnp.exp(jnp.sin(jnp.pi * points[:, 0]) + points[:, 1] ** 2)
model = eqx.nn.Sequential(
    [
        ji.nn.SplineLayer(2, 4, intervals=10, key=keys[1]),
        ji.nn.SplineLayer(4, 1, domain=(-3, 3), key=keys[2]),
    ]
)
steps = 1500
optimiser = optax.adam(optax.cosine_decay_schedule(0.03, steps))


def loss(model, points, targets):
    return jnp.mean((jax.vmap(model)(points)[:, 0] - targets) ** 2)


@jax.jit
def step(model, state):
    updates, state = optimiser.update(jax.grad(loss)(model, points[:1000], targets[:1000]), state)
    return optax.apply_updates(model, updates), state


state = optimiser.init(model)
for _ in range(steps):
    model, state = step(model, state)
rmse = jnp.sqrt(jax.jit(loss)(model, points[1000:], targets[1000:]))
print(f"Held-out RMSE {rmse:.1e} after {time.perf_counter() - start:.0f} s")
