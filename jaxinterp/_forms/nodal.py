"""What the two forms that are built on nodes share."""

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from .._core.compiled import compiled
from .._core.interpolant import grid_of
from .._core.polynomial import AbstractPolynomial
from .._kernels.polynomials import chebyshev
from .._kernels.undefined import undefined_where
from .._xla.arrays import leading, select
from .._xla.sites import known
from .chebyshev import ChebyshevSeries, series

_POINTS_AT_ONCE = 1 << 20


class AbstractNodalPolynomial(AbstractPolynomial):
    """A polynomial whose degree is one less than its number of nodes."""

    nodes: eqx.AbstractVar[Float[Array, " n"]]

    @property
    def degree(self) -> int:
        return self.nodes.shape[-1] - 1

    def to_chebyshev(self) -> ChebyshevSeries:
        """The same polynomial, as a Chebyshev series on the same domain."""
        grid_of(self)
        return _to_chebyshev(self)

    def _integrate(self, a: Array, b: Array) -> Array:
        """By a quadrature rule that is exact for the degree, on [a, b] alone.

        An antiderivative would spread the error from wherever the polynomial is huge.
        """
        undefined = jnp.isnan(a + b)
        low, high = (select(~undefined, limit, self.nodes[0]) for limit in (a, b))
        n = max(self.degree + 1, 2)

        def term(rule: tuple[Array, Array]) -> Array:
            return rule[1] * self._polynomial(chebyshev.from_unit(rule[0], low, high), 0)

        rule = chebyshev.points(n, 2, a.dtype), chebyshev.quadrature(n, a.dtype)
        batch = min(n, _POINTS_AT_ONCE // max(a.size, 1) + 1) if known(a.size) else None
        total = lax.map(term, rule, batch_size=batch).sum(axis=0)
        return undefined_where(undefined, a + b, total * leading((high - low) / 2, total))


@compiled()
def _to_chebyshev(p: AbstractNodalPolynomial) -> ChebyshevSeries:
    x = chebyshev.points_on(*p.domain, p.degree + 1, 2)
    return series(chebyshev.from_values(p._polynomial(x, 0), 2), p._domain)
