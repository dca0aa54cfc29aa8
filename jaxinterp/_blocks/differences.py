"""Derivatives of a function, and divided differences of data."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Inexact

from .._arguments.checks import HIGHEST_TAYLOR_ORDER, check_count
from .._arguments.functions import Function, taylor_coefficients
from .._arguments.host import concrete, entry, require
from .._arguments.inputs import Data, as_real, precision
from .._arguments.nodes import check_points
from .._kernels.nans import all_finite, poison
from .._kernels.polynomials import newton as kernel
from .._xla.arrays import leading
from .._xla.compiled import compiled
from .._xla.linearity import linear_in


def derivatives(f: Function, x: Data, order: int) -> Inexact[Array, "..."]:
    """f, f', … up to `order` at each `x`, of shape `x.shape + (order + 1,) + value_shape`.

    High orders use Taylor mode. Where that has no rule (for `while_loop`, `cond` and linear
    solves), nested forward mode serves up to order 8.

    Example:
        >>> print(ji.derivatives(lambda x: x**3, 2.0, 3))
        [ 8. 12. 12.  6.]
    """
    x = as_real("x", x, precision(x))
    order = check_count("order", order, at_most=HIGHEST_TAYLOR_ORDER)
    # A power of two near order / e keeps stepᵏ / k! within the range of float32.
    step = 2.0 ** max(round(math.log2((order + 1) / math.e)), 0)
    terms = taylor_coefficients(f, x, order, step)
    factors = np.cumprod([1, *(np.arange(1, order + 1) / step)]).astype(x.dtype)
    return terms * leading(factors.reshape((1,) * x.ndim + (-1,)), terms)


def divided_differences(
    x: Data, y: Data | Function, *, table: bool = False
) -> Inexact[Array, "..."]:
    """f[x₀], f[x₀, x₁], …, for the nodes in the order given.

    Args:
        x: Nodes. Equal ones must be next to each other.
        y: One entry for each node; where a node repeats, the next entries are the successive
            derivatives there. Or a function, with derivatives by autodiff.
        table: Return the whole table instead. Entry `[i, k]` is f[xᵢ, …, xᵢ₊ₖ], or 0 past the last
            node, so the first row is the usual result.

    Example:
        >>> print(ji.divided_differences([0, 1, 1, 1], [1, 2, 3, 4]))
        [1. 1. 2. 0.]
    """
    x, values, _ = check_points(x, y, None, distinct=False)
    if concrete(x):
        nodes = np.asarray(x)
        _, first, which = np.unique(nodes, return_index=True, return_inverse=True)
        depth = np.arange(len(x)) - first[which]
        require(
            (depth == 0) | (nodes == np.roll(nodes, 1)),
            lambda j: f"Equal nodes must be adjacent, but {entry('x', x, j)} is not. Group them.",
        )
        if callable(y) and depth.any():
            values = derivatives(y, x, int(depth.max()))[np.arange(len(x)), depth]
    return _divided_differences(x, values, bool(table), callable(y) and not concrete(x))


@compiled("table", "distinct")
def _divided_differences(x: Array, y: Array, table: bool, distinct: bool) -> Array:
    """With `distinct`, `y` holds only values, so it cannot serve repeated nodes."""
    orders = jnp.arange(len(x)) - kernel.run_starts(x)
    runs = len(x) if distinct else (orders == 0).sum()
    valid = all_finite(x) & (runs == 1 + (jnp.diff(jnp.sort(x)) > 0).sum())

    def differences(y: Array) -> Array:
        good = valid & all_finite(y)
        data = kernel.to_taylor(poison(y, good), orders, 1.0, len(x) - 1)
        return poison(kernel.divided_differences(x, data, 1.0, table=table), good)

    return linear_in(differences, y)
