"""What a spline does outside its domain.

Apart from "extend", "nan" and "periodic", a mode is the order of the Taylor polynomial that is
used beyond each end: "zero" is −1, "hold" 0, "linear" 1, and then "order-2" and so on.
Differentiation and integration shift that order.
"""

import re
from collections.abc import Callable
from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact

from .._kernels.polynomials.horner import horner
from .._kernels.undefined import undefined_where
from .._xla.arrays import leading, select
from .checks import check_choice

Extrapolate = Literal["extend", "linear", "hold", "zero", "nan", "periodic"] | str | bool
Domain = tuple[Float[Array, ""], Float[Array, ""]]
# Takes points, and points that choose their pieces. Returns a function from the order of a
# derivative to its values there.
Expansion = Callable[[Array, Array], Callable[[int], Array]]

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
    expansion: Expansion, domain: Domain, mode: str, x: Float[Array, "*query"], nu: int
) -> Inexact[Array, "..."]:
    """The `nu`-th derivative, everywhere, of the curve that `expansion` gives on the domain."""
    undefined, inner, _ = _reduce(domain, mode, x)
    # Searching with x itself, where it gives the same piece, saves writing out `inner`.
    values = expansion(inner, inner if mode == "periodic" else x)(nu)
    order = taylor_order(mode)
    if order is not None:
        outside, distance = _overshoot(domain, x, inner)
        higher = _at_nearer_end(expansion, domain, x, range(nu + 1, order + 1))
        beyond = _taylor([values, *higher] if nu <= order else [0 * values], distance)
        values = select(~outside, values, beyond)
    return undefined_where(undefined, x, values)


def integrate(
    integral: Callable[[Array, Array], Array],
    expansion: Expansion,
    domain: Domain,
    mode: str,
    a: Float[Array, "*query"],
    b: Float[Array, "*query"],
) -> Inexact[Array, "..."]:
    """∫ from `a` to `b`, anywhere, given the `integral` between points of the domain."""
    (a_undefined, a_inner, a_turns), (b_undefined, b_inner, b_turns) = (
        _reduce(domain, mode, limit) for limit in (a, b)
    )
    total = integral(a_inner, b_inner)
    order = taylor_order(mode)
    if mode == "periodic":
        period = integral(*(jnp.broadcast_to(end.astype(a.dtype), a.shape) for end in domain))
        total += leading(b_turns - a_turns, total) * period
    elif order is not None and order >= 0:
        for sign, limit, inner in ((1, b, b_inner), (-1, a, a_inner)):
            derivatives = [
                jnp.zeros_like(total),
                *_at_nearer_end(expansion, domain, limit, range(order + 1)),
            ]
            total += sign * _taylor(derivatives, _overshoot(domain, limit, inner)[1])
    return undefined_where(a_undefined | b_undefined, a + b, total)


def _reduce(domain: Domain, mode: str, x: Array) -> tuple[Array, Array, Array]:
    """Where `x` has no value, the point that stands in for it, and the periods between the two."""
    low, high = domain
    undefined = jnp.isnan(x)
    if mode == "nan":
        undefined |= (x < low) | (x > high)
    elif mode == "periodic":
        undefined |= jnp.isinf(x)
    x = jnp.where(undefined, low, x)
    turns = jnp.zeros_like(x)
    if mode == "periodic":
        turns = jnp.where((x < low) | (x > high), jnp.floor((x - low) / (high - low)), 0)
        x -= turns * (high - low)
        x += lax.stop_gradient(jnp.clip(x, low, high) - x)
    elif taylor_order(mode) is not None:
        x = jnp.where(x < low, low, jnp.where(x > high, high, x))  # `clip` halves end slopes.
    return undefined, x, turns


def _at_nearer_end(expansion: Expansion, domain: Domain, x: Array, orders: range) -> list[Array]:
    """These derivatives at the high end for each x above it, and otherwise at the low end."""
    if not orders:
        return []
    ends = jnp.stack(domain).astype(x.dtype)

    def nearer(pair: Array) -> Array:
        at_low, at_high = (jnp.broadcast_to(value, x.shape + value.shape) for value in pair)
        return select(x > domain[1], at_high, at_low)

    return [*map(nearer, map(expansion(ends, ends), orders))]


def _overshoot(domain: Domain, x: Array, inner: Array) -> tuple[Array, Array]:
    outside = (x < domain[0]) | (x > domain[1])
    return outside, jnp.where(outside, x - inner, 0)


def _taylor(derivatives: list[Array], distance: Array) -> Array:
    factorials = np.cumprod([1, *range(1, len(derivatives))], dtype=float).tolist()
    return horner([d / factorial for d, factorial in zip(derivatives, factorials)], distance)
