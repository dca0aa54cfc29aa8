"""Check the edges of cells, and put them in rising order."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from .._kernels.grids import Grid
from .checks import check_finite
from .curve_data import RawData, order_data
from .even_axis import kept_axis
from .host import Numbers
from .inputs import Data, as_grid
from .meshes import check_ordered


def check_edges(name: str, edges: Data, dtype: np.dtype) -> Numbers:
    """Two or more, that strictly increase or strictly decrease. An even axis is kept."""
    if (axis := kept_axis(name, edges, dtype)) is not None:
        return axis
    x = as_grid(name, edges, dtype, at_least=2)
    check_finite(name, x, "Every cell needs two finite edges.")
    advice = (
        "List each edge once and in order, so that n cells have n + 1. Unwrap angles that pass "
        "the end of a period; clip latitudes to ±90° before you take their sines."
    )
    check_ordered(name, x, advice=advice)
    return x


def ordered_edges(edges: Grid) -> tuple[Grid, Bool[Array, ""]]:
    """In rising order, and NaN if they are bad; and whether they were falling."""
    rising = order_data(RawData(edges, (jnp.zeros(len(edges), edges.dtype),), None, None)).x
    return rising, edges[0] > edges[-1]
