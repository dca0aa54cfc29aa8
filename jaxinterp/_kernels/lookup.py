"""Find the interval that holds each query.

The method is chosen from the shapes alone, and all of them give the same, exact answer:

- a short mesh is compared with the query edge by edge;
- few queries bisect the whole mesh;
- many queries share a table, built for the call, from buckets to the first interval that a
  bucket can hold. Bisection then goes only as deep as the fullest bucket.
"""

from collections.abc import Callable
from functools import partial, reduce

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Float, Int

from .arrays import take
from .loops import running_sum, threaded

_SHORT_MESH = 16
_QUERIES_FOR_A_TABLE = 4096


def locate(mesh: Float[Array, " n"], x: Float[Array, "*query"]) -> Int[Array, "*query"]:
    """The j with `mesh[j] <= x < mesh[j + 1]`, in a non-decreasing mesh.

    Queries at or beyond either end get the nearest interval that is not empty. The result is in
    bounds whatever the input, NaN included.
    """
    mesh, x = lax.stop_gradient((mesh, x))
    return _locate(mesh.astype(x.dtype), x)


def _search(mesh: Array, x: Array, *, may_branch: bool) -> Array:
    pieces = len(mesh) - 1

    def threshold(edge: Array) -> Array:
        """Every query has passed the repeats of the low end, and none those of the high end."""
        return jnp.where(edge < mesh[-1], jnp.where(edge == mesh[0], -jnp.inf, edge), jnp.nan)

    thresholds = threshold(mesh)

    def advance(index: Array, stride: Array | int) -> Array:
        ahead = jnp.minimum(index + stride, pieces - 1)
        edge = take(thresholds, ahead) if x.size > pieces else threshold(take(mesh, ahead))
        return jnp.where(edge <= x, ahead, index)

    def bisect(first: Array, depth: Array | int) -> Array:
        def step(level: Array, index: Array) -> Array:
            return advance(index, (1 << (depth - 1 - level)).astype(jnp.int32))

        with threaded(first):
            return lax.fori_loop(0, depth, step, first)

    start = jnp.zeros_like(x + mesh[0], jnp.int32)
    if pieces <= _SHORT_MESH:
        return sum(((thresholds[j] <= x).astype(jnp.int32) for j in range(1, pieces)), start)
    if x.size < max(_QUERIES_FOR_A_TABLE, pieces // 2):
        return bisect(start, (pieces - 1).bit_length())

    # Up to 16 buckets an interval, while the table stays small beside the queries.
    bits = max(pieces, min(16 * pieces, x.size // 32)).bit_length()
    bucket = _bucket_function(mesh, bits)
    inside = (mesh[1:] < mesh[-1]).astype(jnp.int32)
    counts = jnp.zeros(1 << bits, jnp.int32).at[bucket(mesh[1:])].add(inside, mode="drop")
    table = running_sum(counts) - counts
    depth = 32 - lax.clz(counts.max())

    def deep() -> Array:
        return bisect(take(table, bucket(x)), depth)

    # Each turn of a loop is a pass over memory; the usual depths fit in a single fused one.
    def fused(*strides: int) -> Callable[[], Array]:
        return lambda: reduce(advance, strides, take(table, bucket(x)))

    return lax.switch(depth - 1, [fused(1), fused(2, 1), deep]) if may_branch else deep()


def _bucket_function(mesh: Array, bits: int) -> Callable[[Array], Array]:
    """A non-decreasing map from x to `range(2**bits)` that spreads the mesh about evenly.

    The bits of a positive float count up like its logarithm, so with u the position in [0, 1],
    the leading bits of u + offset give nearly equal buckets for offset 1 and geometric ones for a
    small offset. The offset that sends the mesh's median to the middle bucket suits both.
    Exactness needs only that edges and queries go through the same non-decreasing map.
    """
    scale = 1 / (mesh[-1] - mesh[0])

    def position(x: Array) -> Array:
        u = ((x - mesh[0]) * scale).astype(jnp.float32)
        return jnp.where(u > 0, jnp.minimum(u, 1), 0)

    median = position(mesh[len(mesh) // 2])
    offset = jnp.clip(median**2 / jnp.maximum(1 - 2 * median, 1e-9), 1e-30, 1)

    def key(u: Array | float) -> Array:
        return lax.bitcast_convert_type(u + offset, jnp.int32) - offset.view(jnp.int32)

    shift = jnp.maximum(32 - lax.clz(key(1.0)) - bits, 0)
    return lambda x: key(position(x)) >> shift


@custom_vmap
def _locate(mesh: Array, x: Array) -> Array:
    return _search(mesh, x, may_branch=True)


@_locate.def_vmap
def _locate_batch(_: int, batched: list[bool], mesh: Array, x: Array) -> tuple[Array, bool]:
    if not batched[0]:  # One mesh: this is the same search with more queries.
        return _locate(mesh, x), True
    search = partial(_search, may_branch=False)  # A mapped `cond` runs both of its branches.
    return jax.vmap(search, (0, 0 if batched[1] else None))(mesh, x), True
