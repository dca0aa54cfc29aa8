"""Fit and resample a batch of series that is spread over all devices.

To try it without accelerators: JAX_NUM_CPU_DEVICES=4 python examples/sharded_batch.py
"""

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji

devices = jax.device_count()
x = np.cumsum(np.random.default_rng(0).uniform(0.05, 0.15, (256 * devices, 64)), axis=1)
xq = jnp.linspace(1, 4, 200)

with jax.set_mesh(jax.make_mesh((devices,), ("series",))):
    x = jax.device_put(x, jax.P("series"))
    values = jax.jit(jax.vmap(lambda x, y: ji.cubic_spline(x, y)(xq)))(x, jnp.sin(x))
    error = jnp.abs(values - jnp.sin(xq)).max()
print(f"{jax.typeof(values)} on {devices} device(s), largest error {error:.1e}")
