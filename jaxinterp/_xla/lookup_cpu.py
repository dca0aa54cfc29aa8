"""The look-up on a CPU.

Few queries are bisected plainly. Otherwise each method finds a first candidate, bisects from there
until few are left, and counts how many of their edges the query has passed. That candidate is:

- for many queries, found by comparing with up to 16 edges spread over the mesh;
- for very many on one mesh, a matter of arithmetic if the mesh is about even, and otherwise read
  from a table of buckets that is built for the call.
"""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from .bisection import bisect, within
from .loops import behind_a_loop, running_sum, threaded
from .sites import Site
from .tables import row_by_row

_COARSE_EDGES, _COUNTED_BITS = 16, 3
_MANY_QUERIES, _VERY_MANY_QUERIES = 1 << 12, 1 << 16


def search(site: Site, mesh: Array, x: Array) -> Array:
    """`locate`, by the method that suits these sizes."""
    stages, pieces = _Search(site, mesh, x), len(mesh) - 1
    if pieces <= _COARSE_EDGES:
        return behind_a_loop(stages.coarse(1))
    if site.batch == 1 and x.size >= max(_VERY_MANY_QUERIES, pieces // 2):
        return stages.by_grid_or_table()
    if x.size * site.batch >= _MANY_QUERIES:
        return behind_a_loop(stages.by_coarse_edges())
    return bisect(mesh, x)


class _Search:
    """The stages of one search."""

    def __init__(self, site: Site, mesh: Array, x: Array) -> None:
        self.site, self.mesh, self.x, self.pieces = site, mesh, x, len(mesh) - 1
        self.low, self.high = mesh[0], mesh[-1]

    def window(self, table: Array, start: Array, count: int) -> list[Array]:
        return row_by_row(self.site, table, start, count=count)

    def passed(self, edges: Sequence[Array]) -> list[Array]:
        """1 or 0 for each edge."""
        x = within(self.mesh, self.x)
        return [(edge <= x).astype(jnp.int32) for edge in edges]

    def coarse(self, stride: int) -> Array:
        """The interval, rounded down to a multiple of `stride`."""
        edges = [self.mesh[j] for j in range(stride, self.pieces, stride)]
        return stride * sum(self.passed(edges), jnp.zeros_like(self.x + self.low, jnp.int32))

    def count(self, first: Array, edges: int) -> Array:
        """The interval, given that it is at most `edges` past `first`."""
        first = jnp.minimum(first, self.pieces - 1 - edges)
        return sum(self.passed(self.window(self.mesh, first + 1, edges)), first)

    def narrow(self, first: Array, bits: Array | int) -> Array:
        """The interval, given that it is less than `2**bits` past `first`."""

        def halve(level: Array, index: Array) -> Array:
            stride = (1 << (bits - 1 - level)).astype(jnp.int32)
            ahead = jnp.minimum(index + stride, self.pieces - 1)
            (edge,) = self.window(self.mesh, ahead, 1)
            # As `passed`, whose copy of x a loop would store.
            passed = ((edge <= self.x) | (edge == self.mesh[0])) & (edge < self.mesh[-1])
            return jnp.where(passed, ahead, index)

        with threaded(first):
            first = lax.fori_loop(0, bits - _COUNTED_BITS, halve, first)
        return self.count(first, (1 << _COUNTED_BITS) - 1)

    def by_coarse_edges(self) -> Array:
        stride = -(-self.pieces // _COARSE_EDGES)
        if stride <= 8:
            return self.count(self.coarse(stride), stride - 1)
        return self.narrow(self.coarse(stride), (stride - 1).bit_length())

    def by_grid_or_table(self) -> Array:
        # On an even mesh, the last midpoint before x is in its interval or in the one before.
        origin, scale = (self.low + self.mesh[1]) / 2, self.pieces / (self.high - self.low)

        def midpoint(x: Array) -> Array:
            u = (x - origin) * scale
            return jnp.where(u > 0, jnp.minimum(u, self.pieces), 0).astype(jnp.int32)

        even = (midpoint(self.mesh[1:-1]) == jnp.arange(self.pieces - 1, dtype=jnp.int32)).all()

        # Up to 16 buckets an interval, while the table stays small beside the queries.
        bits = max(self.pieces, min(16 * self.pieces, self.x.size // 32)).bit_length()
        bucket, edges = _bucket_function(self.mesh, bits), self.mesh[1:]
        inside = (edges < self.high).astype(jnp.int32)
        counts = jnp.zeros(1 << bits, jnp.int32).at[bucket(edges)].add(inside, mode="drop")
        table, fullest = running_sum(counts) - counts, counts.max()

        def first() -> Array:
            return self.window(table, bucket(self.x), 1)[0]

        # Each turn of a loop is a pass over memory; the usual buckets need only one fused pass.
        methods = [
            lambda: self.count(midpoint(self.x), 1),
            lambda: self.count(first(), 2),
            lambda: self.count(first(), 4),
            lambda: self.narrow(first(), 32 - lax.clz(fullest)),
        ]
        return lax.switch(jnp.where(even, 0, jnp.maximum((fullest + 1) // 2, 1)), methods)


def _bucket_function(mesh: Array, bits: int) -> Callable[[Array], Array]:
    """A non-decreasing map from x to `range(2**bits)` that spreads the mesh about evenly.

    The bits of a positive float count up like its logarithm, so with u the position in [0, 1],
    the leading bits of u + offset give nearly equal buckets for offset 1 and geometric ones for a
    small offset. The offset that sends the mesh's median to the middle bucket suits both.
    Exactness needs only that edges and queries go through the same non-decreasing map.
    """
    # Just short of 1, so that the commonest keys need one bit fewer and fill all the buckets.
    scale, last = 1 / (mesh[-1] - mesh[0]), 1 - 2.0**-23

    def position(x: Array) -> Array:
        u = ((x - mesh[0]) * scale).astype(jnp.float32)
        return jnp.where(u > 0, jnp.minimum(u, last), 0)

    median = position(mesh[len(mesh) // 2])
    offset = jnp.clip(median**2 / jnp.maximum(1 - 2 * median, 1e-9), 1e-30, 1)

    def key(u: Array | float) -> Array:
        return lax.bitcast_convert_type(u + offset, jnp.int32) - offset.view(jnp.int32)

    shift = jnp.maximum(32 - lax.clz(key(last)) - bits, 0)
    return lambda x: key(position(x)) >> shift
