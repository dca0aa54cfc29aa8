"""What a spline does outside its domain.

Apart from "extend", "nan" and "periodic", a mode is the order of the Taylor polynomial that is
used beyond each end: "zero" is −1, "hold" 0, "linear" 1, and then "order-2" and so on.
Differentiation and integration shift that order.
"""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact

from .._kernels.polynomials.horner import horner
from .._kernels.undefined import undefined_where
from .._xla.arrays import leading, select, with_derivative_of
from .checks import check_choice

Extrapolate = Literal["extend", "linear", "hold", "zero", "nan", "periodic"] | str | bool
Domain = tuple[Float[Array, ""], Float[Array, ""]]


class Piece(NamedTuple):
    """For each query, the nearest piece of a spline."""

    left: Float[Array, "*query"]
    right: Float[Array, "*query"]
    # From points and orders, to those derivatives of the piece's polynomial. It is read just once.
    at: Callable[[Array, range], list[Array]]


PieceOf = Callable[[Float[Array, "*query"]], Piece]

_ORDERS = {"zero": -1, "hold": 0, "linear": 1}
_MODES = ("extend", "linear", "hold", "zero", "nan", "periodic")


def check_mode(mode: Extrapolate | None, *, periodic: bool = False) -> str:
    """The name of the mode. `None` is the default, which depends on the end conditions."""
    if mode is None:
        return "periodic" if periodic else "extend"
    if isinstance(mode, bool | np.bool_):
        return "extend" if mode else "nan"
    if mode not in _MODES and not (isinstance(mode, str) and re.fullmatch(r"order-\d+", mode)):
        check_choice("extrapolate", mode, _MODES)
    return mode


def taylor_order(mode: str) -> int | None:
    return int(mode.removeprefix("order-")) if mode.startswith("order-") else _ORDERS.get(mode)


def after_integrating(mode: str, times: int) -> str:
    """The mode of an antiderivative, or of a derivative if `times` is negative."""
    order = taylor_order(mode)
    if order is None:
        return "nan" if mode == "periodic" and times > 0 else mode
    order = max(order + times, -1)
    return {value: name for name, value in _ORDERS.items()}.get(order, f"order-{order}")


def evaluate(
    piece_of: PieceOf, domain: Domain, mode: str, x: Float[Array, "*query"], nu: int
) -> Inexact[Array, "..."]:
    """The `nu`-th derivative, everywhere, of the curve that has these pieces on the domain."""
    undefined, piece, inner, _, distance = _reduce(piece_of, domain, mode, x)
    order = taylor_order(mode)
    values, *higher = piece.at(inner, range(nu, max(nu, order or 0) + 1))
    if order is not None:
        beyond = _taylor([values, *higher] if nu <= order else [0 * values], distance)
        values = select(distance == 0, values, beyond)
    return undefined_where(undefined, x, values)


def integrate(
    integral: Callable[[Array, Array], Array],
    piece_of: PieceOf,
    domain: Domain,
    mode: str,
    a: Float[Array, "*query"],
    b: Float[Array, "*query"],
) -> Inexact[Array, "..."]:
    """∫ from `a` to `b`, anywhere, given the `integral` between points of the domain."""
    start, stop = (_reduce(piece_of, domain, mode, limit) for limit in (a, b))
    total, order = integral(start.inner, stop.inner), taylor_order(mode)
    if mode == "periodic":
        period = integral(*(jnp.broadcast_to(end.astype(a.dtype), a.shape) for end in domain))
        total += leading(stop.turns - start.turns, total) * period
    elif order is not None and order >= 0:
        for sign, limit in ((1, stop), (-1, start)):
            derivatives = limit.piece.at(limit.inner, range(order + 1))
            total += sign * _taylor([jnp.zeros_like(total), *derivatives], limit.distance)
    return undefined_where(start.undefined | stop.undefined, a + b, total)


class _Reduced(NamedTuple):
    """Whether x has no value; and the piece and the point that stand in for it."""

    undefined: Array
    piece: Piece
    inner: Array
    # From that point to x: whole periods, or the way beyond an end.
    turns: Array
    distance: Array


def _reduce(piece_of: PieceOf, domain: Domain, mode: str, x: Array) -> _Reduced:
    low, high = domain
    undefined, outside = jnp.isnan(x), (x < low) | (x > high)
    if mode == "nan":
        undefined |= outside
    elif mode == "periodic":
        undefined |= jnp.isinf(x)
    inner = jnp.where(undefined, lax.stop_gradient(low), x)
    turns = distance = jnp.zeros_like(x)
    if mode == "periodic":
        turns = jnp.where(outside, jnp.floor((inner - low) / (high - low)), 0)
        inner -= turns * (high - low)
        inner = with_derivative_of(inner, jnp.clip(inner, low, high))
    # Searching with x itself, where that gives the same piece, saves writing out `inner`.
    piece = piece_of(inner if mode == "periodic" else x)
    if taylor_order(mode) is not None:
        # The piece's own edge, not the domain's: a gradient in the knots then has one place to go.
        inner = jnp.where(x < low, piece.left, jnp.where(x > high, piece.right, inner))
        distance = jnp.where(outside, x - inner, 0)
    return _Reduced(undefined, piece, inner, turns, distance)


def _taylor(derivatives: list[Array], distance: Array) -> Array:
    factorials = np.cumprod([1, *range(1, len(derivatives))], dtype=float).tolist()
    return horner([d / factorial for d, factorial in zip(derivatives, factorials)], distance)
