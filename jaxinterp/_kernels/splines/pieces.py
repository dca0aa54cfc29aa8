"""Piecewise polynomials in local coordinates.

`local[j, k]` multiplies tᵏ, where t runs from 0 to 1 across piece j of the mesh. A mesh may end
in empty pieces, whose coefficients are finite and never used.
"""

from collections.abc import Sequence
from typing import Literal, TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact, Int

from ..._xla.arrays import apart, leading, per_width, quotient, take
from ..._xla.gathers import columns, columns_at, table_reader, window
from ..._xla.lookup import locate
from ..._xla.materialise import decided
from ..._xla.operation import Operation, filled
from ..._xla.reductions import total
from ..._xla.running import running_sum
from ..._xla.targets import Site
from ..polynomials.horner import differentiate, horner, integrate
from ..polynomials.real_roots import rounding

Values = TypeVar("Values", Array, np.ndarray)
Mesh = Float[Array, " edges"]
Local = Inexact[Array, "pieces terms *value"]
Steps = Literal["previous", "next"] | None


def widths(mesh: Float[Array, "*stack edges"]) -> Float[Array, "*stack pieces"]:
    """The width of each piece, with 1 for the empty ones so that it can be divided by."""
    width = jnp.diff(mesh)
    return jnp.where(width == 0, 1, width)


def times_width(terms: Sequence[Array], mesh: Mesh) -> list[Array]:
    return [term * leading(jnp.diff(mesh), term) for term in terms]


def hermite_terms(start: Values, rise: Values, first: Values, last: Values) -> list[Values]:
    """The cubic in t from `start` to `start + rise` with the slopes `first` and `last` in t."""
    first_excess, last_excess = first - rise, last - rise
    return [start, first, -2 * first_excess - last_excess, first_excess + last_excess]


def place(mesh: Mesh, x: Float[Array, "*query"], steps: Steps) -> tuple[Array, Array, Array, Array]:
    """The piece of each x, its two edges, and its width.

    With "previous" steps the last piece is empty, and serves from the high end on. With "next",
    pieces are closed on the right, and the first may be empty. An empty piece has the width 1.
    """
    index = locate(mesh, x)
    if steps == "previous":
        index = decided(jnp.where(x >= mesh[-1], len(mesh) - 2, index))
    elif steps == "next":
        index = decided(jnp.maximum(index - (x <= take(mesh, index)), 0))
    left, right = (edge.astype(x.dtype) for edge in window(mesh, index, 2))
    return index, left, right, jnp.where(left == right, 1, right - left) if steps else right - left


def position(
    mesh: Mesh, index: Int[Array, "*query"], x: Float[Array, "*query"]
) -> tuple[Float[Array, "*query"], Float[Array, "*query"]]:
    """The local coordinate t of each x in the piece `index`, and that piece's width."""
    left, right = (edge.astype(x.dtype) for edge in window(mesh, index, 2))
    return quotient(x - left, right - left), right - left


def evaluate(
    local: Local, index: Int[Array, "*query"], t: Float[Array, "*query"], nu: int
) -> Inexact[Array, "..."]:
    """The `nu`-th derivative in t of the pieces `index`."""
    return _evaluate(local, index, t, nu=nu)


def _sum_of_powers(
    local: Array, index: Array, t: Array, *, nu: int, site: Site | None = None
) -> Array:
    terms = columns_at(local, index, site)
    return horner(differentiate([c.astype(jnp.result_type(c, t)) for c in terms], nu), t)


def _along_t(value: Array, args: tuple, changes: tuple, *, nu: int) -> Array:
    return _evaluate(*args, nu=nu + 1) * leading(changes[2], value)


_evaluate: Operation = table_reader(
    _sum_of_powers,
    variants=dict.fromkeys(
        ["cpu", "accelerator"], lambda site, *args, nu: _sum_of_powers(*args, nu=nu, site=site)
    ),
    rule=_along_t,
    spelled_out=_sum_of_powers,
    queries=2,
)


def derivatives(
    local: Local,
    index: Int[Array, "*query"],
    offset: Float[Array, "*query"],
    width: Float[Array, "*query"],
    orders: range,
) -> list[Inexact[Array, "..."]]:
    """Derivatives in x of the pieces `index`, this far from their left edges."""
    if len(orders) == 1:
        return [_value_at(local, index, offset, width, nu=orders[0])]
    terms, t = _gather(local, index, offset), quotient(offset, width)
    return [per_width(horner(differentiate(terms, nu), t), width, nu) for nu in orders]


def _in_units_of_x(local: Array, index: Array, offset: Array, width: Array, *, nu: int) -> Array:
    return per_width(evaluate(local, index, quotient(offset, width), nu), width, nu)


def _by_the_slope(value: Array, args: tuple, changes: tuple, *, nu: int) -> Array:
    """The chain rule through t, with its factors multiplied out so that a loop stores just one."""
    (_, index, offset, width), (d_local, _, shift, d_width) = args, changes
    parts = [] if d_local is None else [_in_units_of_x(d_local, index, offset, width, nu=nu)]
    if d_width is not None:
        stretch = quotient(d_width, width)
        shift = filled(shift, offset) - offset * stretch
        parts += [-nu * value * leading(stretch, value)] if nu else []
    if shift is not None:
        parts.append(_in_units_of_x(*args, nu=nu + 1) * leading(shift, value))
    return sum(parts[1:], parts[0])


_value_at = Operation(
    _in_units_of_x, rule=_by_the_slope, linear=0, spelled_out=_in_units_of_x, queries=3
)


def _gather(local: Local, index: Array, t: Array) -> list[Array]:
    return [term.astype(jnp.result_type(local, t)) for term in columns(local, index)]


def last_piece(mesh: Mesh) -> Int[Array, ""]:
    """The last that is not empty."""
    return jnp.maximum(total((mesh[:-1] < mesh[-1]).astype(jnp.int32)) - 1, 0)


def end_of(
    mesh: Mesh,
    local: Local,
    exact: Inexact[Array, "*value"] | None = None,
    count: Int[Array, ""] | int | None = None,
) -> Inexact[Array, "2 *value"]:
    """The value at the high end, and how far from it the last piece may sum by rounding.

    `count` is the number of pieces before the padding, if that is known. Bad data may leave none.
    """
    index = last_piece(mesh) if count is None else jnp.maximum(count - 1, 0)
    return _end_of(take(local, index), exact)


def _value_and_slack(last: Array, exact: Array | None) -> Array:
    terms = jnp.unstack(last)
    return jnp.stack([horner(terms, 1.0) if exact is None else exact, 4 * rounding(terms)])


_end_of = Operation(_value_and_slack, frozen=(0, 1))


def snap(values: Array, end: Inexact[Array, "2 *value"], at_end: Bool[Array, "*query"]) -> Array:
    """Remove the rounding error from values at the high end, leaving derivatives as they are.

    If the coefficients have been trained since `end_of`, they differ by more, and `values` stands.
    """
    return _snap(end, values, at_end)


def _snapped(end: Array, values: Array, at_end: Array) -> Array:
    exact, slack = (jnp.broadcast_to(part, values.shape) for part in end)
    close = leading(at_end, values) & (jnp.abs(values - exact) <= slack.real)
    return jnp.where(close, exact.astype(values.dtype), values)


_snap = Operation(
    _snapped, rule=lambda _, __, changes: changes[1], linear=1, frozen=(0,), queries=2
)


def sums_before(mesh: Mesh, local: Local) -> tuple[Array, Array]:
    """The integral up to each piece, and the rounding error in that."""
    terms = horner(times_width(integrate(jnp.unstack(local, axis=1)), mesh), 1.0)
    zero = jnp.zeros_like(terms[:1])
    sums = jnp.concatenate([zero, running_sum(terms)])
    lost = running_sum(terms - jnp.diff(sums, axis=0))
    return sums[:-1], jnp.concatenate([zero, lost[:-1]])


def integral(
    mesh: Mesh, local: Local, limits: Float[Array, "2 *query"], steps: Steps
) -> Inexact[Array, "..."]:
    """∫ between the `limits`, with the end pieces extended.

    The large sums cancel before the small ones are added, so a short or small stretch keeps its
    digits however much area lies before it.
    """
    sums, lost = sums_before(mesh, local)
    index, left, _, width = place(mesh, limits, steps)
    # The mean from the left edge on. A constant's reads no t, which may overflow.
    mean = horner(integrate(_gather(local, index, limits))[1:], quotient(limits - left, width))
    parts = take(sums, index), take(lost, index), mean * leading(limits - left, mean)
    coarse, fine, within = (at_b - at_a for at_a, at_b in (apart(part, 0) for part in parts))
    return coarse + fine + within
