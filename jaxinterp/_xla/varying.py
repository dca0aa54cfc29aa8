"""Under `shard_map`, the type of an array says along which mesh axes it varies."""

from typing import TypeVar

import jax
from jax import lax

Tree = TypeVar("Tree")


def varying_alike(arrays: Tree) -> Tree:
    """The same arrays, each varying as any does, so that no collective hides in a transpose."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return arrays
    leaves, tree = jax.tree.flatten(arrays)
    own = [jax.typeof(leaf).manual_axis_type.varying for leaf in leaves]
    union = frozenset().union(*own)
    # In a fixed order, so that another process lowers the same program.
    missing = (tuple(sorted(union - axes, key=str)) for axes in own)
    cast = [lax.pcast(leaf, axes, to="varying") for leaf, axes in zip(leaves, missing)]
    return jax.tree.unflatten(tree, cast)
