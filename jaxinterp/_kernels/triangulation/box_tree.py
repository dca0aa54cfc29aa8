"""A binary tree of boxes around the simplices, in which no search can lose its way.

The root is node 1, and node i has the children 2i and 2i + 1. Each leaf holds a simplex, and some
simplices stand twice to fill the last level.
"""

import functools
import operator
from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ..._xla.gathers import columns_at
from ..._xla.indexing import take
from ..._xla.targets import Target
from .geometry import Geometry

ROOT, FINISHED = 1, 0
_PARTS = 4  # Into which one sort divides a group


class BoxTree(eqx.Module):
    boxes: Float[Array, "nodes 2*d"]  # The lowest corner and then the highest, with the slack
    simplices: Int[Array, " leaves"]


def is_within(box: Sequence[Array], xs: Sequence[Array]) -> Bool[Array, "*query"]:
    sides = ((low <= x) & (x <= high) for x, low, high in zip(xs, box, box[len(xs) :]))
    return functools.reduce(operator.and_, sides)


def visit(
    tree: BoxTree, node: Array, xs: Sequence[Array], cpu: Target | None
) -> tuple[Array, Array, Array]:
    """The next node in depth-first order; whether this is a leaf around x; and then its simplex."""
    leaves = len(tree.simplices)
    hit = is_within(columns_at(tree.boxes, node, cpu), xs) & (node != FINISHED)
    # Climb past the second children, whose numbers end in ones, and go on to a sibling.
    sibling = (node + 1) >> lax.population_count(node & ~(node + 1))
    onward = jnp.where(sibling == ROOT, FINISHED, sibling)
    following = jnp.where(hit & (node < leaves), 2 * node, onward)
    return following, hit & (node >= leaves), take(tree.simplices, jnp.maximum(node - leaves, 0))


def box_tree_of(geometry: Geometry, dtype: np.dtype) -> BoxTree:
    """On the host."""
    solid = np.flatnonzero(geometry.solid)
    leaves = 1 << (len(solid) - 1).bit_length()
    simplices = solid[np.arange(leaves) * len(solid) // leaves]
    low = (geometry.corners.min(axis=0) - geometry.slack[:, None]).take(simplices, axis=1)
    high = (geometry.corners.max(axis=0) + geometry.slack[:, None]).take(simplices, axis=1)
    order = _in_compact_groups(low + high)
    levels = [np.concatenate([low, -high]).take(order, axis=1)]
    while levels[0].shape[1] > 1:
        levels.insert(0, np.minimum(levels[0][:, ::2], levels[0][:, 1::2]))
    boxes = np.concatenate([levels[0], *levels], axis=1)
    boxes[len(low) :] *= -1
    return BoxTree(boxes.T.astype(dtype), simplices[order].astype(np.int32))  # type: ignore[arg-type]


def _in_compact_groups(centres: np.ndarray) -> np.ndarray:
    """An order of the columns: sorted along their widest axis, then each part along its own."""
    d, count = centres.shape
    order, size = np.arange(count), count
    while size > 2:
        groups = centres.reshape(d, -1, size)
        sample = groups[:, :, :: max(size // 16, 1)].transpose(2, 0, 1).copy()
        keys = groups[np.ptp(sample, axis=0).argmax(axis=0), np.arange(count // size)]
        moves = (np.argsort(keys, axis=1) + np.arange(0, count, size)[:, None]).ravel()
        order, centres, size = order[moves], centres.take(moves, axis=1), size // _PARTS
    return order
