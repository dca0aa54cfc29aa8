"""Sums of radial basis functions."""

from typing import Any, ClassVar, final

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from .._core.checks import check_count
from .._core.extrapolation import Domain
from .._core.inputs import split
from .._core.multivariate import AbstractMultivariate
from .._core.tensor_modes import undefined_unless_finite
from .._kernels.tensor import radial
from .._xla.arrays import per_width, quotient

# The program doubles with each order.
_HIGHEST_ORDER = 8


@final
class RadialBasis(AbstractMultivariate):
    """A weighted sum of one kernel around each of the `points`, plus a polynomial. `rbf` makes it.

    Its `domain` is the box around the points, and it has values everywhere. `kernel` and `degree`
    are those of the fit. Derivatives go up to a total order of 8.
    """

    points: Float[Array, "sites d"]
    # These multiply the kernel of the distance in `_unit`s.
    _weights: Inexact[Array, "sites *value"]
    # In coordinates that run from −1 to 1 across the domain.
    _polynomial: Inexact[Array, "terms *value"]
    _unit: Float[Array, ""]
    _domain: Float[Array, "d 2"]
    kernel: str = eqx.field(static=True)
    degree: int = eqx.field(static=True)

    _FIXED_FIELDS: ClassVar = ("points", "_unit", "_domain")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("RadialBasis has no public constructor. Call rbf(points, values).")

    @property
    def ndim(self) -> int:
        return self._domain.shape[-2]

    @property
    def domain(self) -> tuple[Domain, ...]:
        return tuple((ends[..., 0], ends[..., 1]) for ends in self._grids())

    def _grids(self) -> list[Array]:
        return split(self._domain, -2)

    def _order(self, nu: tuple[int, ...]) -> tuple[int, ...]:
        check_count("The sum of nu", sum(nu), at_most=_HIGHEST_ORDER)
        return nu

    def _evaluate(self, xs: list[Array], nu: tuple[int, ...]) -> Array:
        centre, halves = frame(self._domain.astype(xs[0].dtype))
        offsets = [jnp.where(jnp.isfinite(x), x - middle, 0) for x, middle in zip(xs, centre)]
        sites = list(quotient(self.points - centre[None], self._unit).T)
        us = [quotient(offset, self._unit) for offset in offsets]
        kernels = radial.evaluate(self._weights, sites, us, self.kernel, nu)
        terms = radial.monomials(list(map(quotient, offsets, halves)), self.degree, nu)
        polynomial = jnp.tensordot(terms, self._polynomial, 1, precision=lax.Precision.HIGHEST)
        for half, order in zip(halves, nu):
            polynomial = per_width(polynomial, half, order)
        return undefined_unless_finite(xs, per_width(kernels, self._unit, sum(nu)) + polynomial)


def frame(domain: Float[Array, "d 2"]) -> tuple[Float[Array, " d"], Float[Array, " d"]]:
    """The centre and the half widths, which are never zero. The function depends on neither."""
    low, high = lax.stop_gradient(domain).T
    halves = high / 2 - low / 2
    widest = jnp.where(halves.max() == 0, 1, halves.max())
    return low / 2 + high / 2, jnp.where(halves == 0, widest, halves)
