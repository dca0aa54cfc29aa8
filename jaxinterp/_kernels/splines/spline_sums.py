"""The sum of several splines, each at its own point, as a layer of a network needs it."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from ..._xla.arrays import pad_axes
from ..._xla.indexing import take
from ..._xla.loops import fold, zeros_for
from ..._xla.operation import Operation
from ..._xla.targets import Target
from .bspline import weighted_window


def _sum_of_splines(
    c: Float[Array, "splines n outputs"],
    index: Int[Array, "*query splines"],
    weights: Sequence[Float[Array, "*query splines"]],
) -> Float[Array, "*query outputs"]:
    """The sum of `weighted_window` over several splines, each at its own point."""
    splines, n, outputs = c.shape
    first = index + n * lax.broadcasted_iota(index.dtype, index.shape, index.ndim - 1)
    wanted = jnp.stack([first + j for j in range(len(weights))])
    rows = take(c.reshape(splines * n, outputs), wanted)
    return (rows * jnp.stack(weights)[..., None]).sum(axis=(0, -2))


def _sum_on_cpu(_: Target, c: Array, index: Array, weights: Sequence[Array]) -> Array:
    """A CPU would store all that it gathers. This way that is no more than it outputs."""
    start = zeros_for(weights[0][..., :1] * pad_axes(c[0, 0], index.ndim - 1).T)
    edges = c, jnp.moveaxis(index, -1, 0), [jnp.moveaxis(w, -1, 0) for w in weights]
    return fold(lambda total, edge: total + weighted_window(*edge), start, edges, unroll=1)


sum_of_splines = Operation(
    _sum_of_splines, variants={"cpu": _sum_on_cpu}, differentiate_variant=True, queries=2
)
