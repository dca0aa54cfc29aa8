"""Checks of the nodes and the domain of a polynomial, each with its traced counterpart."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from .._kernels.nans import poison_from_first_bad
from .._xla.reductions import all_of, extremes
from .checks import check_finite, check_rows
from .functions import Function, sample
from .host import Numbers, concrete, entry, needs_reading, require
from .inputs import Data, as_grid, as_numbers, as_values, precision


def check_domain(domain: Data, dtype: np.dtype) -> Numbers:
    """`(low, high)` as an array."""
    if domain is None or as_numbers("domain", domain).shape != (2,):
        raise ValueError(f"domain must be a pair (low, high), but it is {domain!r}.")
    ends = as_grid("domain", domain, dtype)
    check_finite("domain", ends, "Choose a bounded interval.")
    if concrete(ends):
        low, high = np.asarray(ends)
        require(low < high, lambda: f"domain must have low < high, but it is ({low}, {high}).")
    return ends


def check_optional_domain(domain: Data | None, dtype: np.dtype) -> Numbers | None:
    return None if domain is None else check_domain(domain, dtype)


def check_nodes(name: str, nodes: Data, dtype: np.dtype, *, distinct: bool = True) -> Numbers:
    """Finite points in any order."""
    nodes = as_grid(name, nodes, dtype)
    check_finite(name, nodes)
    if distinct and needs_reading(all_distinct, nodes):
        points = np.asarray(nodes)
        order = np.argsort(points, kind="stable")
        require(
            np.diff(points[order]) > 0,
            lambda j: (
                f"{name} must be distinct, but {entry(name, nodes, order[j + 1])} repeats "
                f"{name}[{order[j]}]. Drop the repeat; to match derivatives there use hermite, "
                "and for noisy data fit_polynomial."
            ),
        )
    return nodes


def check_values(name: str, values: Data | Function, grid_name: str, grid: Numbers) -> Numbers:
    """Finite values, one row for each point of `grid`, sampled if they are a function."""
    values = as_values(name, sample(values, grid) if callable(values) else values, grid.dtype)
    check_rows(name, values, grid_name, grid)
    check_finite(name, values)
    return values


def check_points(
    x: Data, y: Data | Function, domain: Data | None, *, distinct: bool = True
) -> tuple[Numbers, Numbers, Numbers | None]:
    """The arguments of a function that interpolates by a polynomial."""
    x = check_nodes("x", x, precision(x, None if callable(y) else y), distinct=distinct)
    return x, check_values("y", y, "x", x), check_optional_domain(domain, x.dtype)


def all_distinct(nodes: Float[Array, " n"]) -> Bool[Array, ""]:
    return all_of(jnp.diff(jnp.sort(lax.stop_gradient(nodes))) > 0)


def hull(nodes: Float[Array, " n"]) -> Float[Array, "2"]:
    """The default domain: from the lowest node to the highest, or x0 ± 1 if those are one."""
    low, high = extremes(nodes, nodes)
    return jnp.stack([low, high]) + jnp.where(low == high, jnp.array([-1, 1], nodes.dtype), 0)


def poison_with_domain(domain: Array, *arrays: Array, valid: Array | bool = True) -> list[Array]:
    """The domain, the grids and the values, which are NaN from the first that is bad on."""
    return poison_from_first_bad(valid & (domain[0] < domain[1]), domain, *arrays)


def domain_or_hull(domain: Array | None, nodes: Array) -> Array:
    return hull(nodes) if domain is None else domain
