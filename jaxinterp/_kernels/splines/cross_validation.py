"""Choose a smoothing penalty 1/q, for any fit H that is linear in the data.

The generalised cross-validation score is Σ w |r|² / (n − trace H)². With close points it often has
a second minimum near no smoothing at all, which can be the lower one. So among its local minima,
the one with the best generalised likelihood is taken.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ..._xla.arrays import quotient, rough_reciprocal, weighted_sum, zero_padded
from ..._xla.blocks import within_memory
from ..._xla.loops import zeros_for
from ..._xla.operation import Operation, Primals, Tangents, tangent_of
from ..._xla.reductions import argmax
from ..._xla.running import running_sum
from ..polynomials.horner import differentiate, horner

Scalar = Float[Array, ""]

_CANDIDATES, _ROUNDS = 24, 2


class Misfit(NamedTuple):
    squares: Scalar  # Σ w |r|²
    freedom: Scalar  # n − trace H, or 0 if that is lost in rounding
    trace: Scalar

    @property
    def score(self) -> Scalar:
        return quotient(quotient(self.squares, self.freedom), self.freedom)


# From log q and the data.
MisfitAt = Callable[[Scalar, Any], Misfit]


def best_log_q(misfit: MisfitAt, data: Any, limits: Float[Array, "2"], size: int) -> Scalar:
    """The choice within `limits`, of which the lower smooths all that can be smoothed.

    `misfit(log_q, data)` works on about `size` numbers. Derivatives follow the choice.
    """
    return _best(data, lax.stop_gradient(limits), misfit=misfit, size=max(size, 1))


def _search(data: Any, limits: Array, *, misfit: MisfitAt, size: int, entries: int) -> Array:
    """On a coarse grid, and then on a fine one around the chosen minimum."""
    # As many candidates at once as fit in `entries` numbers, and divide them evenly.
    batch = max(n for n in (1, 2, 3, 4, 6, 8, 12, _CANDIDATES) if n == 1 or n * size <= entries)

    def zoom(turn: Array, state: Array) -> Array:
        """From a bracket to a narrower one, followed by the choice in it."""
        low, step = state[0], (state[1] - state[0]) / (_CANDIDATES - 1)
        grid = low + step * lax.iota(state.dtype, _CANDIDATES)
        misfits = lax.map(lambda log_q: misfit(log_q, data), grid, batch_size=batch)
        scores = jnp.where(misfits.score >= 0, misfits.score, jnp.inf)
        beside = jnp.pad(scores, 1, constant_values=jnp.inf)
        least = (scores <= beside[2:]) & (scores <= beside[:-2]) & (scores < jnp.inf)
        unlikely = jnp.nan_to_num(_negative_log_likelihood(grid, misfits), nan=1e30)
        ranks = jnp.where(least, unlikely, jnp.inf)
        best = argmax(-jnp.where(turn == 0, ranks, scores))
        places = [jnp.maximum(best - 1, 0), jnp.minimum(best + 1, _CANDIDATES - 1)]
        return low + step * jnp.stack([*places, best + _offset_of_minimum(scores, best)])

    start = zero_padded(limits + zeros_for(limits, *jax.tree.leaves(data)).real, (0, 1))
    return lax.fori_loop(0, _ROUNDS, zoom, start)[2]


def _negative_log_likelihood(log_q: Array, misfits: Misfit) -> Array:
    """log of yᵀW(I − H)y / det⁺(I − H)^(1/rank) on an even grid, up to a constant.

    Both parts are integrals of what the score needs anyway: q·yᵀW(I − H)y grows with q at the rate
    Σ w |r|², and log det⁺ falls with log q at the rate of the trace less its least value.
    """
    step, tiny = log_q[1] - log_q[0], jnp.finfo(log_q.dtype).tiny
    rate = log_q + jnp.log(jnp.maximum(misfits.squares, tiny))
    change = jnp.maximum(jnp.abs(jnp.diff(rate)), 1e-3)  # Each step is taken as an exponential.
    parts = jnp.maximum(rate[1:], rate[:-1]) + jnp.log(step * -jnp.expm1(-change) / change)
    cost = _log_of_running_sum(jnp.concatenate([rate[:1], parts])) - log_q
    excess = misfits.trace - misfits.trace[0]
    return cost + step * (running_sum(excess) - excess / 2) / misfits.freedom[0]


def _log_of_running_sum(logs: Array) -> Array:
    """`lax.cumlogsumexp`, in one kernel for so few terms."""
    place, nothing = lax.iota(jnp.int32, len(logs)), logs.dtype.type(-np.inf)
    terms = jnp.where(place[:, None] >= place[None], logs[None], nothing)
    return lax.reduce(terms, nothing, jnp.logaddexp, [1])


def _offset_of_minimum(scores: Array, best: Array) -> Array:
    start, least = jnp.clip(best - 2, 0, len(scores) - 5), scores[best]
    near = (lax.dynamic_slice_in_dim(scores, start, 5) - least) * rough_reciprocal(least)
    return step_to_minimum(near, best - start, (best > 0) & (best < len(scores) - 1))


def step_to_minimum(five: Float[Array, "5"], place: Array, inside: Array) -> Scalar:
    """From that place, by Newton's method on the quartic through evenly spaced scores.

    It is zero unless the place is `inside` the range and the minimum is less than a step away.
    """
    to_powers = np.linalg.inv(np.vander(np.arange(-2, 3), increasing=True)).astype(five.dtype)
    quartic = [weighted_sum(jnp.unstack(five), row) for row in to_powers]
    t = first = (place - 2).astype(five.dtype)
    for _ in range(3):
        t -= horner(differentiate(quartic), t) / horner(differentiate(quartic, 2), t)
    return jnp.where(inside & (jnp.abs(t - first) < 1), t - first, 0)


def _best_jvp(
    log_q: Array, primals: Primals, tangents: Tangents, *, misfit: MisfitAt, size: int
) -> Array:
    """The score stays stationary. At either end of the range the fit hardly depends on q."""
    data, (low, high) = primals
    one = jnp.ones_like(log_q)

    def slope(log_q: Array, data: Any) -> Array:
        return jax.jvp(lambda z: misfit(z, data).score, (log_q,), (one,))[1]

    bend = jax.jvp(lambda z: slope(z, data), (log_q,), (one,))[1]
    change = tangent_of(lambda data: slope(log_q, data), [data], tangents[:1])
    interior = (log_q > low + 0.1) & (log_q < high - 0.1) & (bend > 0)
    return jnp.where(interior, -change, 0) / jnp.where(interior, bend, 1)


_best = Operation(**within_memory(_search, on_cpu=1 << 20, on_accelerator=1 << 24), jvp=_best_jvp)
