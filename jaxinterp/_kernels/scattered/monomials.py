"""The monomials of several variables, up to a total degree."""

import itertools
import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ..._xla.arrays import pad_axes


def monomial_count(d: int, degree: int) -> int:
    return math.comb(degree + d, d)


def monomials(
    us: Sequence[Float[Array, "*points"]], degree: int, nu: tuple[int, ...]
) -> Float[Array, "*points terms"]:
    """A derivative of each monomial, the lowest degree first."""
    powers = _exponents(len(us), degree)
    sizes = np.array([math.prod(map(math.perm, row, nu)) for row in powers.tolist()], us[0].dtype)
    terms = jnp.broadcast_to(sizes, (*us[0].shape, len(sizes)))
    for u, left in zip(us, (powers - nu).T):
        for k in range(left.max(initial=0)):
            terms *= jnp.where(np.expand_dims(left > k, tuple(range(u.ndim))), pad_axes(u, 1), 1)
    return terms


def _exponents(d: int, degree: int) -> Int[np.ndarray, "terms d"]:
    rows = []
    for total in range(degree + 1):
        for factors in itertools.combinations_with_replacement(range(d), total):
            rows.append([factors.count(variable) for variable in range(d)])
    return np.array(rows, int).reshape(-1, d)
