"""Values and derivatives of the pieces in `pieces`, by Horner's rule."""

import jax.numpy as jnp
from jaxtyping import Array, Float, Inexact, Int

from ..._xla.arrays import leading, per_width, quotient
from ..._xla.gathers import columns, columns_at, table_reader
from ..._xla.operation import Operation, filled
from ..._xla.targets import Site
from ..polynomials.horner import differentiate, horner
from .pieces import Local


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


def _gather(local: Local, index: Array, t: Array) -> list[Array]:
    return [term.astype(jnp.result_type(local, t)) for term in columns(local, index)]


def _in_units_of_x(local: Array, index: Array, offset: Array, width: Array, *, nu: int) -> Array:
    return per_width(evaluate(local, index, quotient(offset, width), nu), width, nu)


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
_value_at = Operation(
    _in_units_of_x, rule=_by_the_slope, linear=0, spelled_out=_in_units_of_x, queries=3
)
