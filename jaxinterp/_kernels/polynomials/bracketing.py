"""The root of a polynomial that is monotone on a part of [0, 1]. Nothing here is differentiable."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from ..._xla.arrays import epsilon, rough_reciprocal
from ..._xla.operation import Operation
from ..._xla.reductions import all_of
from ..._xla.targets import Target
from .horner import horner, magnitude

Points = Float[Array, "*each"]

_PARABOLA_STEPS, _BISECTION_STEPS = 40, 64


def bracketed_root(terms: Sequence[Array], low: Points, high: Points) -> Points:
    """The root in [low, high]; without one, the end nearer to it."""
    *terms, low, high = jnp.broadcast_arrays(*terms, low, high)
    return (_by_formula if len(terms) <= 3 else _by_search)(terms, low, high)


def _ends(terms: Sequence[Array], low: Array, high: Array) -> tuple[Array, Array, Array]:
    """The polynomial's direction, whether it crosses zero, and the end nearer to zero."""
    at_low, at_high = horner(terms, low), horner(terms, high)
    crosses = jnp.sign(at_low) * jnp.sign(at_high) < 0
    return jnp.sign(at_high), crosses, jnp.where(jnp.abs(at_low) <= jnp.abs(at_high), low, high)


def quadratic_root(c: Array, b: Array, a: Array) -> Array:
    """Where c + bt + at² rises through zero, or else turns. Neither formula cancels."""
    root = jnp.sqrt(jnp.maximum(b * b - 4 * a * c, 0))
    top, bottom = jnp.where(b > 0, -2 * c, root - b), jnp.where(b > 0, b + root, 2 * a)
    return top / jnp.where(bottom == 0, jnp.inf, bottom)


def _closed_form_root(terms: Sequence[Array], low: Array, high: Array) -> Array:
    direction, crosses, nearer = _ends(terms, low, high)
    scale = direction * rough_reciprocal(magnitude(terms))
    c, b, a = (term * scale for term in [*terms, 0 * low, 0 * low][:3])
    return jnp.where(crosses, jnp.clip(quadratic_root(c, b, a), low, high), nearer)


def _bisection(terms: Sequence[Array], low: Array, high: Array) -> Array:
    """The bits of a float count up with it, so halving those finds a tiny root to every digit."""
    direction, crosses, nearer = _ends(terms, low, high)
    bits = 8 * low.dtype.itemsize

    def halve(turn: Array, bracket: Array) -> Array:
        below, above = bracket
        for _ in range(8):
            middle = below + ((above - below) >> 1)
            beyond = direction * horner(terms, middle.view(low.dtype)) >= 0
            below, above = jnp.where(beyond, below, middle), jnp.where(beyond, middle, above)
        return jnp.stack([below, above])

    start = jnp.abs(jnp.stack([low, high]) + jnp.zeros_like(direction)[None]).view(f"int{bits}")
    return jnp.where(crosses, lax.fori_loop(0, bits // 8, halve, start)[1].view(low.dtype), nearer)


def _search_on_cpu(_: Target, terms: Sequence[Array], low: Array, high: Array) -> Array:
    direction, crosses, nearer = _ends(terms, low, high)
    scale = direction * rough_reciprocal(magnitude(terms))
    at_low, at_high = horner(terms, low), horner(terms, high)
    start = jnp.where(crosses, low + (high - low) * (at_low / (at_low - at_high)), nearer)
    return refine_root([term * scale for term in terms], start, low, high, ~crosses)


def refine_root(
    terms: Sequence[Array], t: Array, low: ArrayLike, high: ArrayLike, done: Array
) -> Array:
    """From t to the root of a polynomial of size 1 that rises through zero, unless it is `done`.

    Each step goes to the root of the osculating parabola, which is fast beside a plateau too, or
    else halves the bracket. They go on until all have settled, which only a CPU can ask cheaply.
    """
    eps = epsilon(t)

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, done, t, low, high = state
        value, slope, bend, size = _local_parabola(terms, t)
        low, high = jnp.where(value >= 0, low, t), jnp.where(value >= 0, t, high)
        guess = t + quadratic_root(value, slope, bend)
        safe = (guess >= low) & (guess <= high) & (count < _PARABOLA_STEPS)
        settled = (jnp.abs(value) <= eps * size) | (high - low <= eps * high)
        # Where the slope is nearly zero, a last step could leave a point that is already good.
        safe &= ~settled | (jnp.abs(horner(terms, guess)) <= jnp.abs(value))
        moved = jnp.where(safe, guess, jnp.where(settled, t, (low + high) / 2))
        return count + 1, done | settled, jnp.where(done, t, moved), low, high

    def unfinished(state: tuple[Array, ...]) -> Array:
        return (state[0] < _PARABOLA_STEPS + _BISECTION_STEPS) & ~all_of(state[1])

    zero = jnp.zeros_like(t)
    state: tuple[Array, ...] = jnp.int32(0), done, t, zero + low, zero + high
    return lax.while_loop(unfinished, step, state)[2]


def _local_parabola(terms: Sequence[Array], t: Array) -> tuple[Array, Array, Array, Array]:
    """The first three Taylor coefficients at t, and the `magnitude` there.

    Every step depends on t. XLA would move any other out of the loop, to a kernel of its own.
    """
    value, slope, bend = terms[-1], jnp.zeros_like(t), jnp.zeros_like(t)
    for term in terms[-2::-1]:
        value, slope, bend = value * t + term, slope * t + value, bend * t + slope
    return value, slope, bend, magnitude([term + 0 * t for term in terms], t)


# An operation, so that `checkify` does not report the 0 / 0 of a piece that has no root.
_by_formula = Operation(_closed_form_root, queries=3)
_by_search = Operation(_bisection, variants={"cpu": _search_on_cpu}, queries=3)
