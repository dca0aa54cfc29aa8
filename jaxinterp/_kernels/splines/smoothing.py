"""The cubic smoothing spline, by two sweeps of a filter.

The least cost of all the data to one side of a point is a quadratic in the spline's value v and
slope s there. Sweeping from each end gives both quadratics at every point, and their sum is least
at the solution. Kept as sums of squares they are updated without cancellation, whereas the usual
five-band system has a condition number up to n⁴, which in float32 leaves no digit by n = 1,000.

The cost is Σ w |y − v|² + ∫ |s''|² / q. Points of zero weight at zero distance are padding.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact

from ..._xla.arrays import matmul, quotient
from ..._xla.loops import by_doubling, zeros_for
from ..._xla.operation import Operation, tangent_of
from ..._xla.sites import Site
from ..polynomials.horner import differentiate, horner
from .stretches import Cost, joined, one_gap, share

Gaps = Float[Array, " n-1"]
Values = Inexact[Array, "n columns"]
Weights = Float[Array, " n"]
Scalar = Float[Array, ""]

_CANDIDATES, _ROUNDS = 24, 2


def _plus(one: Cost, other: Cost) -> Cost:
    total = one.a + other.a
    first, second = share(one.a, total), share(other.a, total)
    apart, rise, shared = one.lag - other.lag, other.mean - one.mean, one.a * second
    return Cost(
        total,
        first * one.lag + second * other.lag,
        one.mean + second * rise,
        one.b + other.b + shared * apart**2,
        one.pull + other.pull + shared * apart * rise,
    )


def _observation(y: Array, w: Array) -> Cost:
    return Cost(w, jnp.zeros_like(w), y, jnp.zeros_like(w), jnp.zeros_like(y))


def _advanced(cost: Cost, h: Array, q: Array) -> Cost:
    """The least cost a distance h further on, counting the bending on the way."""
    give, arm = q * h, cost.lag + h / 2
    kept = 1 / (1 + cost.b * give)
    return Cost(
        cost.a / (1 + cost.a * give * (h**2 / 12 + arm**2 * kept)),
        h / 2 + arm * kept,
        cost.mean + arm * (give * kept) * cost.pull,
        cost.b * kept,
        cost.pull * kept,
    )


def _sides(h: Array, y: Array, w: Array, q: Array, *, together: bool) -> tuple[Cost, Cost]:
    """At each point, the cost of the data before it and of the data after it.

    The second is the first for the mirror image of the data.
    """
    gaps = jnp.pad(jnp.stack([h, h[::-1]]), ((0, 0), (0, 1)))[..., None]
    rows = gaps, jnp.stack([y, y[::-1]]), jnp.stack([w, w[::-1]])[..., None]
    costs = _before(*rows, q, together=together)
    after = Cost(*(part[1, ::-1] for part in costs))
    return Cost(*(part[0] for part in costs)), after._replace(lag=-after.lag, pull=-after.pull)


def _by_sweeps(h: Array, y: Array, w: Array, q: Array, *, together: bool) -> Cost:
    """Apart, each sweep is a loop small enough for XLA to compile whole.

    Under `vmap` neither is, and they are faster `together`.
    """

    def step(cost: Cost, row: tuple[Array, Array, Array]) -> tuple[Cost, Cost]:
        return _advanced(_plus(cost, _observation(*row[1:])), row[0], q), cost

    def sweep(rows: tuple[Array, Array, Array]) -> Cost:
        nothing = zeros_for(w[0, 0], h[0, 0], q)
        return lax.scan(step, _observation(zeros_for(y[0, 0], nothing), nothing), rows)[1]

    return jax.vmap(sweep)((h, y, w)) if together else lax.map(sweep, (h, y, w))


def _by_joining(_: Site, h: Array, y: Array, w: Array, q: Array, *, together: bool) -> Cost:
    gaps = one_gap(*(array.swapaxes(0, 1) for array in (h, y, w)), q)
    costs = by_doubling(joined, gaps).cost
    return Cost(*(jnp.pad(part[:-1], ((1, 0), (0, 0), (0, 0))).swapaxes(0, 1) for part in costs))


_before = Operation(
    _by_sweeps, variants={"accelerator": _by_joining}, by_variant=True, several=True
)


def _solution(others: Cost, y: Array, w: Array) -> tuple[Array, Array, Array]:
    """At each point: the slope, the residual, and one minus the leverage."""
    total = _plus(others, _observation(y, w[:, None]))
    slope, part = quotient(total.pull, total.b), quotient(others.a, total.a)
    return (
        slope,
        part * (y - others.mean - others.lag * slope),
        part * quotient(others.b, total.b),
    )


def smooth(h: Gaps, y: Values, w: Weights, q: Scalar) -> tuple[Values, Values, Array]:
    """The value and the slope at each point, and the rise over each gap.

    The rise comes from the third derivative, because the difference of two close values would
    lose the digits that the derivatives need.
    """
    before, after = _sides(h, y, w, q, together=False)
    slope, residual, _ = _solution(_plus(before, after), y, w)
    value, h = y - residual, h[:, None]
    strain = (before.a * q * (value - before.lag * slope - before.mean))[1:]
    return value, slope, h * (slope[:-1] + slope[1:]) / 2 + h**3 / 12 * strain


def cross_validation(log_q: Scalar, h: Gaps, y: Values, w: Weights) -> Scalar:
    """The generalised cross-validation score, Σ w |r|² / (n − trace)², up to a factor."""
    _, residual, free = _solution(_plus(*_sides(h, y, w, jnp.exp(log_q), together=True)), y, w)
    scaled = residual / (free[:, 0] * (w > 0)).sum()
    return (w[:, None] * (scaled * scaled.conj()).real).sum()


def _search_range(h: Array, w: Array) -> Array:
    """From smoothing over several times the domain to over a tenth of a typical gap."""
    typical = jnp.log(jnp.where(h > 0, h, 1)).sum() / (h > 0).sum()
    return lax.stop_gradient(jnp.stack([-jnp.log(100 * w.sum() * h.sum() ** 3), 12 - 3 * typical]))


def _offset_of_least(scores: Array, best: Array) -> Array:
    """In grid steps from `best`, by Newton's method on the quartic through five scores."""
    start = jnp.clip(best - 2, 0, len(scores) - 5)
    to_powers = np.linalg.inv(np.vander(np.arange(-2, 3), increasing=True)).astype(scores.dtype)
    near = lax.dynamic_slice_in_dim(scores, start, 5) / scores[best] - 1
    quartic = jnp.unstack(matmul(jnp.asarray(to_powers), near))
    t = first = (best - start - 2).astype(scores.dtype)
    for _ in range(3):
        t -= horner(differentiate(quartic), t) / horner(differentiate(quartic, 2), t)
    inside = (best > 0) & (best < len(scores) - 1)
    return jnp.where(inside & (jnp.abs(t - first) < 1), t - first, 0)


def _best_log_q(h: Gaps, y: Values, w: Weights, points_at_once: int = 1 << 20) -> Scalar:
    """The log q of the least score, on a coarse grid and then a fine one."""
    limits = _search_range(h, w)
    batch = max(1, min(_CANDIDATES, points_at_once // max(y.size, 1)))

    def zoom(bracket: Array, _: None) -> tuple[Array, Array]:
        grid = jnp.linspace(bracket[0], bracket[1], _CANDIDATES)
        scores = lax.map(lambda log_q: cross_validation(log_q, h, y, w), grid, batch_size=batch)
        best = jnp.argmin(jnp.nan_to_num(scores, nan=jnp.inf))
        around = jnp.clip(best + jnp.array([-1, 1]), 0, _CANDIDATES - 1)
        return grid[around], grid[best] + _offset_of_least(scores, best) * (grid[1] - grid[0])

    return lax.scan(zoom, limits + zeros_for(limits, y[0].real), length=_ROUNDS)[1][-1]


def _stationary(log_q: Array, primals: tuple, changes: tuple) -> Array:
    """The score stays stationary. At either end of the range the fit hardly depends on q."""

    def slope(log_q: Array, *data: Array) -> Array:
        return jax.jvp(lambda z: cross_validation(z, *data), (log_q,), (jnp.ones_like(log_q),))[1]

    bend = jax.jvp(lambda z: slope(z, *primals), (log_q,), (jnp.ones_like(log_q),))[1]
    change = tangent_of(lambda *data: slope(log_q, *data), primals, changes)
    low, high = _search_range(primals[0], primals[2])
    interior = (log_q > low + 0.1) & (log_q < high - 0.1) & (bend > 0)
    return jnp.where(interior, -change, 0) / jnp.where(interior, bend, 1)


best_log_q = Operation(
    _best_log_q,
    variants={"accelerator": lambda _, *data: _best_log_q(*data, 1 << 25)},
    rule=_stationary,
)
