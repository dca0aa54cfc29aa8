"""Newton, Hermite and Taylor interpolation, which differ only in how often nodes repeat."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._arguments.checks import (
    HIGHEST_TAYLOR_ORDER,
    check_count,
    check_finite,
    check_finite_scalar,
)
from ..._arguments.functions import Function, taylor_coefficients
from ..._arguments.host import Numbers, concrete, fetching_flags_once, require
from ..._arguments.inputs import Data, as_values, precision
from ..._arguments.nodes import (
    all_distinct,
    check_nodes,
    check_optional_domain,
    check_points,
    domain_or_hull,
    poison_with_domain,
)
from ..._forms.newton import NewtonPolynomial, polynomial
from ..._kernels.polynomials import newton as kernel
from ..._xla.compiled import compiled
from ..._xla.indexing import take


@fetching_flags_once
def newton(x: Data, y: Data | Function, *, domain: Data | None = None) -> NewtonPolynomial:
    """Interpolate with the polynomial of least degree, in Newton's form.

    The nodes are put in Leja order and the factors are scaled, which keeps any degree stable. So
    the `nodes` of the result are a permutation of `x`.

    Args:
        x: Distinct nodes in any order, of shape `(n,)`.
        y: Real or complex values, of shape `(len(x), *value_shape)`; or a function of one scalar,
            which is sampled at `x`.
        domain: The interval `(low, high)` that `roots` and `integrate` use. The default is from the
            lowest node to the highest.

    Returns:
        A `NewtonPolynomial` of degree n − 1.

    Raises:
        ValueError: If nodes repeat, a number is not finite, or the shapes do not match. Traced
            values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> print(ji.newton([0, 1], [0, 1]).add_point(2, 4)(3.0))
        9.0

    See Also:
        `lagrange` gives the same polynomial, and `hermite` also matches derivatives.

    References:
        L. Reichel, "Newton interpolation at Leja points", BIT 30 (1990), 332–346.
    """
    x, y, domain = check_points(x, y, domain)
    return _interpolate(x, y, domain, (1,) * len(x), scaled=True)


@fetching_flags_once
def hermite(
    x: Data, y: Data | Function, *, counts: Data | None = None, domain: Data | None = None
) -> NewtonPolynomial:
    """Interpolate values and derivatives with the polynomial of least degree.

    Args:
        x: Distinct nodes in any order, of shape `(n,)`.
        y: For each node, a list of the value and the successive derivatives there. The lists may
            differ in length. Or pass a function, which is differentiated automatically.
        counts: If `y` is a function, the number of conditions to match: one integer, or one for
            each node. The default is 2, for values and slopes.
        domain: The interval `(low, high)` that `roots` and `integrate` use. The default is from the
            lowest node to the highest.

    Returns:
        A `NewtonPolynomial`.

    Raises:
        ValueError: If nodes repeat, a number is not finite, or the lengths do not match. Traced
            values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> print(ji.hermite([0, 1], [[1], [2, 3, 4]])(2.0))
        7.0

    See Also:
        `hermite_spline` is piecewise, and `taylor` has one node.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).

        L. Reichel, "Newton interpolation at Leja points", BIT 30 (1990), 332–346.
    """
    x = check_nodes("x", x, precision(x, None if callable(y) else y))
    domain = check_optional_domain(domain, x.dtype)
    if callable(y):
        counts = _check_counts(2 if counts is None else counts, len(x))
        data = _sampled(y, x, domain, counts)
        return _interpolate(x, data, domain, counts, scaled=True)
    if counts is not None:
        raise ValueError("counts goes with a function. With data, the length of y[i] is the count.")
    data, counts = _check_lists(y, x)
    return _interpolate(x, data, domain, counts, scaled=False)


def taylor(f: Function, x0: Data, degree: int, *, domain: Data | None = None) -> NewtonPolynomial:
    """Compute the Taylor polynomial of a function, by automatic differentiation.

    Args:
        f: A function of one scalar that JAX can trace and differentiate.
        x0: The scalar point to expand about.
        degree: The degree, from 0 to 1,000.
        domain: The interval `(low, high)` that `roots` and `integrate` use. The default is x0 ± 1.

    Returns:
        A `NewtonPolynomial` whose nodes all equal `x0`.

    Raises:
        ValueError: If `x0` or a derivative is not finite, or if `degree` is out of range. Traced
            values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> print(ji.taylor(lambda x: 1 / (1 - 2 * x), 0.0, 3).monomial_coefficients())
        [1. 2. 4. 8.]

    See Also:
        `derivatives` returns the derivatives themselves, and `hermite` matches them at several
        nodes.

    References:
        A. Griewank and A. Walther, Evaluating Derivatives, 2nd edition, SIAM (2008).
    """
    if not callable(f):
        raise ValueError("taylor needs a function. For known derivatives use hermite([x0], [y]).")
    x0 = check_finite_scalar("x0", x0, precision(x0))
    degree = check_count("degree", degree, at_most=HIGHEST_TAYLOR_ORDER)
    return hermite(x0[None], f, counts=degree + 1, domain=domain)


def _check_counts(counts: Any, n: int) -> tuple[int, ...]:
    each = [counts] * n if np.ndim(counts) == 0 else list(counts)
    if len(each) != n:
        raise ValueError(f"counts must be one integer, or {n} for the nodes, not {len(each)}.")
    most = HIGHEST_TAYLOR_ORDER + 1
    return tuple(check_count("counts", count, at_least=1, at_most=most) for count in each)


def _check_lists(y: Data, x: Numbers) -> tuple[Numbers, tuple[int, ...]]:
    """The derivatives at all nodes, end to end, and how many each node has."""
    advice = "y[i] lists the value and derivatives at x[i], as in [[y0, dy0], [y1]]."
    if isinstance(y, list | tuple):
        rows = [as_values(f"y[{i}]", row, x.dtype) for i, row in enumerate(y)]
        shapes = [row.shape for row in rows]
    else:
        y = as_values("y", y, x.dtype)
        shapes = [y.shape[1:]] * len(y) if y.ndim else []
    if len(shapes) != len(x):
        raise ValueError(f"x has shape {x.shape}, but y has shape ({len(shapes)}, ...). {advice}")
    for i, shape in enumerate(shapes):
        if shape[:1] in ((), (0,)) or shape[1:] != shapes[0][1:]:
            raise ValueError(f"y[{i}] has shape {shape}, and y[0] has {shapes[0]}. {advice}")
    counts = tuple(shape[0] for shape in shapes)
    if not isinstance(y, list | tuple):
        check_finite("y", y)
        return y.reshape(len(y) * y.shape[1], *y.shape[2:]), counts
    for i, row in enumerate(rows):
        check_finite(f"y[{i}]", row)
    return (np if concrete(*rows) else jnp).concatenate(rows), counts


def _entries(counts: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """For each condition, its node and the order of its derivative."""
    node = np.repeat(np.arange(len(counts)), counts)
    return node, np.arange(len(node)) - np.searchsorted(node, node)


def _sampled(f: Function, x: Numbers, domain: Numbers | None, counts: tuple[int, ...]) -> Array:
    """The Taylor coefficients of `f` that are wanted, in the polynomial's own unit."""
    unit, pieces, nodes = _domain_and_unit(x, domain)[1], [], []
    # Each node gets only its own orders: a higher one may be infinite there.
    for count in sorted(set(counts)):
        chosen = np.flatnonzero(np.equal(counts, count))
        terms = as_values("f", taylor_coefficients(f, x[chosen], count - 1, unit), x.dtype)
        require(
            jnp.isfinite(terms),
            lambda i, k, *_, chosen=chosen: (
                f"The derivative of order {k} of f is not finite at x[{chosen[i]}]. Move the node "
                "or match fewer derivatives."
            ),
        )
        pieces.append(terms.reshape(-1, *terms.shape[2:]))
        nodes.append(np.repeat(chosen, count))
    return jnp.concatenate(pieces)[np.argsort(np.concatenate(nodes), kind="stable")]


@compiled()
def _domain_and_unit(x: Array, domain: Array | None) -> tuple[Array, Array]:
    domain = domain_or_hull(domain, x)
    return domain, kernel.natural_unit(x, domain)


@compiled("counts", "scaled")
def _interpolate(
    x: Array, data: Array, domain: Array | None, counts: tuple[int, ...], scaled: bool
) -> NewtonPolynomial:
    """`data` holds derivatives, node by node, or if `scaled` their Taylor coefficients."""
    follows_nodes = domain is None
    domain, unit = _domain_and_unit(x, domain)
    domain, x, data = poison_with_domain(domain, x, data, valid=all_distinct(x))
    node, orders = map(jnp.asarray, _entries(counts))
    if not scaled:
        data = kernel.to_taylor(data, orders, unit, max(counts) - 1)
    # Visit the nodes in Leja order, once for their values, again for their slopes, and so on.
    sequence = kernel.leja_order(x)
    if len(set(counts)) == 1:
        sequence = jnp.tile(sequence, counts[0])
        table = data.reshape(len(x), counts[0], *data.shape[1:])
    else:
        rank = jnp.argsort(sequence)
        sequence = take(node, jnp.lexsort((take(rank, node), orders)))
        table = jnp.zeros((len(x), max(counts), *data.shape[1:]), data.dtype)
        table = table.at[node, orders].set(data, unique_indices=True)
    c = kernel.interpolate(x, table, jnp.array(counts), sequence, unit)
    nodes = take(x, sequence)
    return polynomial(domain, nodes, c, unit, follows_nodes=follows_nodes)
