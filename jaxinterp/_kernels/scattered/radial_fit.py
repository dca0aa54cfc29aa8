"""The weights and the polynomial of radial basis functions, by one dense solve."""

from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Inexact

from ..._xla.arrays import by_parts, leading, matmul, quotient, select, zero_padded
from ..._xla.indexing import take
from ..._xla.reductions import all_of, argmax, largest_magnitudes
from ..._xla.widened import in_float64, nearest_float32, to_places
from ..nans import poison
from . import radial
from .monomials import monomials


def frame(domain: Float[Array, "d 2"]) -> tuple[Float[Array, " d"], Float[Array, " d"]]:
    """The centre and the half widths, which are never zero. The function depends on neither."""
    low, high = lax.stop_gradient(domain).T
    halves = high / 2 - low / 2
    widest = jnp.where(halves.max() == 0, 1, halves.max())
    return low / 2 + high / 2, jnp.where(halves == 0, widest, halves)


def polynomial_terms(
    x: Float[Array, "m d"], domain: Float[Array, "d 2"], kept: Bool[Array, " m"], degree: int
) -> Float[Array, "m terms"]:
    centre, halves = frame(domain)
    within = quotient(x - centre[None], halves[None])
    return select(kept, monomials(list(within.T), degree, (0,) * x.shape[1]), 0)


def solve(
    y: Inexact[Array, "m columns"],
    x: Float[Array, "m d"],
    domain: Float[Array, "d 2"],
    unit: Float[Array, ""],
    ridge: Float[Array, "*#m"],
    kept: Bool[Array, " m"],
    *,
    kernel: str,
    degree: int,
    tolerance: float,
) -> tuple[Inexact[Array, "m+terms columns"], Bool[Array, ""]]:
    """The weights above the polynomial, NaN unless they give the data back; and whether they do."""
    terms = polynomial_terms(x, domain, kept, degree)
    sites = quotient(x - frame(domain)[0][None], unit)
    # One datum comes off all, if there is a constant term to take it back.
    level = lax.stop_gradient(take(y, argmax(kept)))[None] * (degree >= 0)
    rhs = zero_padded(select(kept, y - level, 0), (0, terms.shape[1]))
    matrix = _bordered(kernel, sites, terms, ridge, kept)
    solution = by_parts(partial(jnp.linalg.solve, matrix), rhs)

    w, polynomial = jnp.split(solution, [len(x)])
    found = radial.evaluate(w, list(sites.T), list(sites.T), kernel, (0,) * x.shape[1])
    found += matmul(terms, polynomial) + leading(ridge, w) * w
    wanted = rhs[: len(x)]
    misses, size = largest_magnitudes(select(kept, found - wanted, 0), wanted)
    reproduced = all_of(misses <= tolerance * size)
    solution = solution.at[len(x) : len(x) + 1].add(level[: degree + 1])
    return poison(solution, reproduced), reproduced


def _solve_with_remainder(*problem: Array, **options: Any) -> tuple[Array, Array, Array]:
    """The solution in two parts, of which the remainder alone carries its derivatives."""
    solution, reproduced = solve(*problem, **options)
    rounded = nearest_float32(solution)
    return rounded, to_places(solution - rounded), reproduced


# The two closest of m random sites are about 1/m apart, and noise gives them weights near m². In
# float32 neither the solve nor the sum of such terms keeps a digit.
solve_in_float64 = in_float64(_solve_with_remainder, multiple_results=True)


def _bordered(kernel: str, sites: Array, terms: Array, ridge: Array, kept: Array) -> Array:
    """[[Φ + ridge, P], [Pᵀ, 0]], with rows of the identity for the points that are left out."""
    count, extra = terms.shape
    sites, terms, used, diagonal = (
        zero_padded(array, (0, extra)) for array in (sites, terms, kept, jnp.where(kept, ridge, 1))
    )

    phi = radial.matrix(kernel, list(sites.T), list(sites.T))
    matrix = jnp.where(used[:, None] & used[None], phi, 0)
    matrix += jnp.where(jnp.eye(len(used), dtype=bool), diagonal[None], 0)
    return matrix.at[:, count:].add(terms).at[count:].add(terms.T)
