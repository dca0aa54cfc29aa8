"""The slopes at the corners of the queries' triangles, from their `Stencils`."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, Inexact

from ..._xla.arrays import stack, unstack, weighted_sum
from ..._xla.gathers import columns, several_rows
from ..._xla.indexing import take
from ..._xla.materialise import materialise
from ..._xla.operation import Operation
from ..._xla.targets import Target
from .stencils import Stencils


def values_and_slopes(
    stencils: Stencils, values: Inexact[Array, "sites *value"], sites: Sequence[Array]
) -> list[list[Array]]:
    """For each array of sites: the values, and the slopes along both axes."""
    found = _values_and_slopes(values, stencils, list(sites))
    return [found[k : k + 3] for k in range(0, len(found), 3)]


def _at(values: Array, stencils: Stencils, site: Array) -> list[Array]:
    own, *others = several_rows(values, [site, *columns(stencils.sites, site)])
    rises = [other - own for other in others]
    along = unstack(take(stencils.weights, site), site.ndim + 1)
    return [own, *(weighted_sum(rises, unstack(weights, site.ndim)) for weights in along)]


def _for_each_query(values: Array, stencils: Stencils, sites: list[Array]) -> list[Array]:
    kinds = [unstack(kind, 0) for kind in _at(values, stencils, stack(sites, axis=0))]
    return [one for three in zip(*kinds) for one in three]


def _for_each_site_if_fewer(
    _: Target, values: Array, stencils: Stencils, sites: list[Array]
) -> list[Array]:
    if len(sites) * sites[0].size <= len(values):
        return _for_each_query(values, stencils, sites)
    every_site = jnp.arange(len(values), dtype=jnp.int32)
    table = materialise(stack(_at(values, stencils, every_site), axis=1))
    return [one for site in sites for one in columns(table, site)]


_values_and_slopes = Operation(
    _for_each_query,
    variants=dict.fromkeys(("cpu", "accelerator"), _for_each_site_if_fewer),
    differentiate_variant=True,
    queries=1,
    multiple_results=True,
)
