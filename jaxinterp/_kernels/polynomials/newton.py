"""Newton's form Σ c[k] ωₖ(x), where ωₖ is the product of (x − nodes[j]) / unit over j < k.

With `unit` a quarter of the nodes' span and the nodes in Leja order, every ωₖ stays near 1 in
size, so neither the coefficients nor the rounding errors grow with the degree.
"""

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import inner_product, leading, quotient, select
from ..._xla.indexing import take
from ..._xla.linearity import linear_in
from ..._xla.loops import fold, zeros_for
from ..._xla.operation import Operation, Primals, Tangents, tangent_of, zeros_if_none
from ..._xla.reductions import argmax, extremes
from ..._xla.targets import Target

Nodes = Float[Array, " n"]
Coefficients = Inexact[Array, "n *value"]
Unit = Float[Array, ""]


def natural_unit(nodes: Nodes, domain: Float[Array, "2"]) -> Unit:
    """A quarter of the nodes' span or, if they coincide, the reach of the domain from them."""
    low, high = extremes(nodes, nodes)
    span = high - low
    return lax.stop_gradient(jnp.where(span > 0, span / 4, jnp.abs(domain - nodes[0]).max()))


def rescale(c: Coefficients, ratio: Array) -> Coefficients:
    """c[k] · ratioᵏ, in two halves because the power alone may overflow."""
    half = leading(ratio ** (jnp.arange(len(c), dtype=ratio.dtype) / 2), c)
    power = jnp.nan_to_num(half * half)
    return linear_in(lambda c: jnp.where(c == 0, c * power, c * half * half), c)


def leja_order(nodes: Nodes) -> Int[Array, " n"]:
    """From the lowest node on, each is the furthest in product from those before it."""
    nodes = lax.stop_gradient(nodes)

    def step(score: Array, _: None) -> tuple[Array, Array]:
        best = argmax(score)
        return score + jnp.log(jnp.abs(nodes - take(nodes, best))), best

    lowest = nodes == extremes(nodes, nodes)[0]
    return lax.scan(step, lowest.astype(nodes.dtype), length=len(nodes))[1]


def run_starts(nodes: Nodes) -> Int[Array, " n"]:
    """For each node, where its run of equal neighbours begins."""
    fresh = jnp.concatenate([jnp.ones(1, bool), nodes[1:] != nodes[:-1]])
    return lax.cummax(jnp.where(fresh, jnp.arange(len(nodes)), 0))


def to_taylor(
    y: Coefficients, orders: Int[Array, " n"], unit: Unit | float, highest: int
) -> Coefficients:
    """y · unitᵏ / k! for each entry's order k, a factor at a time so that nothing overflows."""

    def step(y: Array, k: Array) -> Array:
        return y * leading(jnp.where(orders >= k, unit / k, 1), y)

    return fold(step, y + zeros_for(y, orders), jnp.arange(1, highest + 1, dtype=y.real.dtype), 1)


def divided_differences(
    nodes: Nodes, data: Coefficients, unit: Unit | float, *, table: bool = False
) -> Inexact[Array, "..."]:
    """f[x₀, …, xₖ] for each k, or the table of all f[xᵢ, …, xᵢ₊ₖ], with zeros past the end.

    Within a run of equal nodes, `data` holds the Taylor coefficients of successive orders.
    """
    n, start = len(nodes), run_starts(nodes)
    rows = jnp.arange(n)

    def step(column: Array, k: Array) -> tuple[Array, Array]:
        gap = (take(nodes, jnp.minimum(rows + k, n - 1)) - nodes) * (1 / unit)
        inside, repeated = leading(rows + k < n, data), leading(gap == 0, data)
        rise = jnp.roll(column, -1, axis=0) - column
        slope = quotient(rise, jnp.where(repeated, 1, leading(gap, data)))
        taylor = take(data, jnp.minimum(start + k, n - 1))
        following = jnp.where(inside, jnp.where(repeated, taylor, slope), 0)
        return following, column if table else column[0]

    columns = lax.scan(step, take(data, start), rows + 1)[1]
    return columns.swapaxes(0, 1) if table else columns


def interpolate(
    nodes: Nodes,
    taylor: Inexact[Array, "n orders *value"],
    counts: Int[Array, " n"],
    sequence: Int[Array, " terms"],
    unit: Unit,
) -> Inexact[Array, "terms *value"]:
    """The coefficients over `nodes[sequence]`, given `counts` Taylor coefficients at each node.

    Each step reads off one coefficient and divides the rest of the function by that node's
    factor. Unlike the table of differences, this lets a node's repeats lie apart in the sequence,
    without which a few high derivatives ruin every digit.
    """
    orders = jnp.arange(taylor.shape[1])[:, None]

    def step(state: tuple[Array, Array], j: Array) -> tuple[tuple[Array, Array], Array]:
        rest, counts = state
        own = jnp.arange(len(nodes)) == j
        gap = leading(jnp.where(own, 1, (nodes - take(nodes, j)) * (1 / unit)), rest[0])

        def divide(lower: Array, term: Array) -> tuple[Array, Array]:
            return (quotient(term - lower, gap),) * 2

        c, counts = take(rest[0], j), counts - own
        divided = lax.scan(divide, jnp.broadcast_to(c, rest[0].shape), rest)[1]
        rest = select(~own[None], divided, jnp.roll(rest, -1, axis=0))
        return (select(orders < counts[None], rest, 0), counts), c

    start = taylor.swapaxes(0, 1) + zeros_for(unit, nodes)
    return lax.scan(step, (start, counts + zeros_for(counts, sequence)), sequence)[1]


def next_coefficient(nodes: Nodes, c: Coefficients, unit: Unit, x: Array, y: Array) -> Array:
    """The coefficient that takes the polynomial through (x, y) as well."""

    def step(rest: Array, row: tuple[Array, Array]) -> Array:
        return quotient(rest - row[1], (x - row[0]) * (1 / unit))

    return fold(step, y + zeros_for(y, c, x), (nodes, c), unroll=1)


def evaluate(
    nodes: Nodes, c: Coefficients, unit: Unit, x: Float[Array, "*query"], nu: int
) -> Array:
    """The `nu`-th derivative in x / unit, by Horner's rule. The unit is a constant."""
    return _evaluate(nodes, c, lax.stop_gradient(unit), x, nu=nu)


def _horner(nodes: Array, c: Array, unit: Array, x: Array, nu: int, unroll: int = 1) -> Array:
    c = lax.expand_dims(c.astype(jnp.result_type(c, x)), range(1, 1 + x.ndim))
    x, scale = leading(x, c[0]), 1 / lax.stop_gradient(unit)
    zero = zeros_for(x + c[0], nodes)
    if nu >= len(c):
        return zero + 0 * c[-1]

    def step(orders: list[Array], row: tuple[Array, Array]) -> list[Array]:
        factor = (x - row[0]) * scale
        lower = [row[1], *((k + 1) * order for k, order in enumerate(orders[:-1]))]
        return [order * factor + term for order, term in zip(orders, lower)]

    return fold(step, [zero + c[-1]] + [zero] * nu, (nodes[-2::-1], c[-2::-1]), unroll)[nu]


def _evaluate_jvp(value: Array, primals: Primals, tangents: Tangents, *, nu: int) -> Array:
    """Moving the nodes is a change of coefficients, so no partial sum has to be stored."""
    (nodes, c, unit, x), (d_nodes, dc, _, dx) = primals, tangents
    if d_nodes is not None:
        from_nodes = tangent_of(lambda z: rebase(z, c, unit, nodes), [nodes], [d_nodes])
        dc = zeros_if_none(dc, c) + from_nodes
    tangent = jnp.zeros_like(value)
    if dc is not None:
        tangent += _horner(nodes, dc, unit, x, nu, unroll=4)
    if dx is not None:
        tangent += _evaluate(*primals, nu=nu + 1) * leading(dx / unit, value)
    return tangent


def _horner_unrolled(_: Target, nodes: Array, c: Array, unit: Array, x: Array, nu: int) -> Array:
    return _horner(nodes, c, unit, x, nu, unroll=32 if nu == 0 else 2)


_evaluate: Operation = Operation(
    _horner,
    variants={"cpu": _horner_unrolled, "accelerator": _horner_unrolled},
    jvp=_evaluate_jvp,
    linear=1,
    for_taylor_mode=_horner,
    queries=1,
)


def _times_factor(c: Array, basis: Array, node: Array, unit: Array) -> Array:
    """Multiply a series over the nodes `basis` by (x − node) / unit. Its top term must be zero."""
    return jnp.roll(c, 1, axis=0) + leading((basis - node) * (1 / unit), c) * c


def rebase(nodes: Nodes, c: Coefficients, unit: Unit, basis: Nodes) -> Coefficients:
    """The same polynomial over other nodes."""

    def step(series: Array, row: tuple[Array, Array]) -> Array:
        constant = jnp.concatenate([row[1][None], jnp.zeros_like(series[1:])])
        return _times_factor(series, basis, row[0], unit) + constant

    return fold(step, zeros_for(c, nodes, basis), (nodes[::-1], c[::-1]), unroll=1)


def to_monomials(nodes: Nodes, c: Coefficients, unit: Unit) -> Coefficients:
    """The powers of x."""
    return rescale(rebase(nodes, c, unit, jnp.zeros_like(nodes)), 1 / unit)


def _slopes_of_basis(nodes: Array, unit: Array) -> Array:
    """Row k is the series of ω'ₖ₊₁ = ωₖ + (x − nodes[k]) ω'ₖ, in x / unit."""

    def step(slope: Array, k: Array) -> tuple[Array, Array]:
        slope = _times_factor(slope, nodes, take(nodes, k), unit).at[k].add(1)
        return slope, slope

    return lax.scan(step, jnp.zeros_like(nodes), jnp.arange(len(nodes)))[1]


def derivative(nodes: Nodes, c: Coefficients, unit: Unit) -> tuple[Nodes, Coefficients]:
    """The derivative in x, over all nodes but the last."""
    if len(c) == 1:
        return nodes, 0 * c
    slopes = _slopes_of_basis(nodes[:-1], unit)
    return nodes[:-1], inner_product(slopes.T, c[1:]) * (1 / unit)


def antiderivative(nodes: Nodes, c: Coefficients, unit: Unit) -> Coefficients:
    """All coefficients but the constant of an antiderivative in x, over the same nodes."""
    slopes = _slopes_of_basis(nodes, unit).astype(c.dtype)
    columns = c.reshape(len(c), -1)
    return solve_triangular(slopes.T, columns).reshape(c.shape) * unit
