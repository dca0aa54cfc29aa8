"""The automatic penalty of a spline fit. Each candidate costs time in the knots, not in the data.

With N = G + P/q the normal matrix, the fit has the trace tr(N⁻¹G). That needs only the band of N⁻¹.
Its QR factors have no derivative where an interval holds few points, so derivatives in log q are
central differences, and the others follow from trace = n + ∂ log det N / ∂ log q.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from ..._xla.arrays import epsilon, matmul, weighted_sum
from ..._xla.indexing import take
from ..._xla.operation import Operation, tangent_of
from . import bernstein
from .cross_validation import Misfit, best_log_q
from .normal_equations import NormalEquations


def automatic_penalty(
    system: NormalEquations, rhs: Array, mesh: Array, points: tuple, y: Array
) -> Array:
    pieces, degree, index, t, w = points
    h = jnp.diff(mesh) / (mesh[-1] - mesh[0])
    typical = jnp.log(jnp.where(h > 0, h, 1)).sum() / (h > 0).sum()
    limits = jnp.stack([-jnp.log(100 * w.sum()), 12 - 3 * typical - jnp.log(w.sum() / pieces)])
    limits += typical * (degree == 1)  # The jumps in slope measure h ∫ s''².

    # Residuals are measured from a close fit, so that their sum of squares cancels little.
    size = lax.stop_gradient(jnp.abs(y).max(initial=0))
    y, rhs = (array * (1 / jnp.where(size > 0, size, 1)) for array in (y, rhs))
    close = system.solve_fixed(jnp.exp(6 - limits[1]), rhs)
    curves = system.times(system.extraction, close)
    terms = range(degree + 1)
    basis = [t**a * (1 - t) ** (degree - a) for a in terms]
    residual = y - weighted_sum([take(curves[:, a], index) for a in terms], basis)
    left = system.transposed(
        system.extraction, bernstein.project(pieces, degree, index, t, w, residual)
    )
    squares = _inner(w[:, None] * residual, residual)
    data = system, close, left, squares, (w > 0).sum().astype(w.dtype)
    return jnp.exp(-best_log_q(_misfit, data, limits, 32 * system.n * max(y.shape[1], 1)))


def _inner(a: Array, b: Array) -> Array:
    return (a * b.conj()).real.sum()


def _misfit(log_q: Array, data: tuple) -> Misfit:
    (system, close, left, squares, count), penalty = data, jnp.exp(-log_q)
    shift = system.solve(penalty, left - penalty * system.of_roughness(close))
    squares += _inner(shift, system.of_data(shift) - 2 * left)
    trace = _trace(log_q, system)
    freedom = jnp.where(count - trace > epsilon(trace) ** 0.5 * trace, count - trace, 0)
    return Misfit(jnp.maximum(squares, 0), freedom, trace)


def _slope(f: Callable[[Array], Array], log_q: Array) -> Array:
    step = epsilon(log_q) ** 0.2
    below, above = jax.vmap(f)(log_q + jnp.array([-step, step], log_q.dtype))
    return (above - below) / (2 * step)


def _data_blocks(system: NormalEquations) -> Array:
    return matmul(system.extraction.mT, matmul(system.gram, system.extraction))


def _matrix_moves(change: NormalEquations) -> bool:
    return bool(jax.tree.leaves(change))


def _inverse_rule(inverse: Array, args: tuple, changes: tuple) -> Array:
    """Only a second derivative in the points, weights or knots needs one in the matrix."""
    parts = []
    if _matrix_moves(changes[1]):
        of_system = partial(
            NormalEquations.differentiable_inverse_blocks, penalty=jnp.exp(-args[0])
        )
        parts.append(tangent_of(of_system, args[1:], changes[1:]))
    if changes[0] is not None:
        parts.append(changes[0] * _slope(lambda z: _inverse(z, args[1]), args[0]))
    return sum(parts[1:], parts[0])


def _trace_rule(trace: Array, args: tuple, changes: tuple) -> Array:
    (log_q, system), parts = args, []

    def change_of_log_det(log_q: Array) -> Array:
        def blocks(system: Any) -> Array:
            return _data_blocks(system) + jnp.exp(-log_q) * matmul(system.rough.mT, system.rough)

        return (_inverse(log_q, system) * tangent_of(blocks, [system], changes[1:])).sum()

    if changes[0] is not None:
        parts.append(changes[0] * _slope(lambda z: _trace(z, system), log_q))
    if _matrix_moves(changes[1]):
        parts.append(_slope(change_of_log_det, log_q))
    return sum(parts[1:], parts[0])


_inverse: Operation = Operation(
    lambda log_q, system: system.inverse_blocks(jnp.exp(-log_q)), rule=_inverse_rule
)
_trace: Operation = Operation(
    lambda log_q, system: (_inverse(log_q, system) * _data_blocks(system)).sum(), rule=_trace_rule
)
