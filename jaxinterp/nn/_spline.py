"""A layer with a learned B-spline on every edge."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from .._arguments.checks import check_count, check_spline_degree
from .._arguments.inputs import Data
from .._forms.abstract.form import with_fields
from .._kernels.even.bsplines import DEGREE_FOR_POLYNOMIALS, basis_at
from .._kernels.splines import bspline
from .._kernels.splines.spline_sums import sum_of_splines
from .._xla.compiled import compiled
from .._xla.materialise import materialise_choice
from .._xla.products import combination
from ._checks import check_features, static_domain

# Up to here one matrix product over all the B-splines beats gathering the few that are not zero.
_DENSE_INTERVALS = 20


@final
class SplineLayer(eqx.Module):
    """y[o] = Σᵢ sᵢₒ(x[i]), with a B-spline on each edge, as in Kolmogorov–Arnold networks.

    The splines share an even grid on `domain`, and go on as straight lines outside it. They start
    as random lines with a little noise, scaled so that outputs are about as large as inputs.

    Args:
        in_features: The length of one example.
        out_features: The length of its result.
        intervals: Of the grid.
        degree: Of the splines; at least 1.
        domain: `(low, high)`, where the inputs are expected.
        key: For the initial coefficients.

    Example:
        >>> layer = ji.nn.SplineLayer(3, 2, key=jax.random.key(0))
        >>> layer(jnp.ones(3)).shape, layer.refine(16).coefficients.shape
        ((2,), (3, 19, 2))
    """

    coefficients: Float[Array, "inputs splines outputs"]
    in_features: int = eqx.field(static=True)
    out_features: int = eqx.field(static=True)
    intervals: int = eqx.field(static=True)
    degree: int = eqx.field(static=True)
    domain: tuple[float, float] = eqx.field(static=True)

    def __init__(
        self,
        in_features: int,
        out_features: int,
        *,
        intervals: int = 8,
        degree: int = 3,
        domain: Data = (-1, 1),
        key: PRNGKeyArray,
    ) -> None:
        self.in_features = check_count("in_features", in_features, at_least=1)
        self.out_features = check_count("out_features", out_features, at_least=1)
        self.intervals = check_count("intervals", intervals, at_least=1)
        self.degree = check_spline_degree(degree, at_least=1)
        self.domain = static_domain(domain)
        slope_key, noise_key = jax.random.split(key)
        line = 2 * bspline.greville(_knots(intervals, degree, float), degree) / intervals - 1
        slopes = jax.random.normal(slope_key, (in_features, 1, out_features))
        noise = jax.random.normal(noise_key, (in_features, intervals + degree, out_features))
        lines = slopes * line[None, :, None]
        self.coefficients = (lines + noise / (2 * intervals)) / in_features**0.5

    def __call__(self, x: Data, *, key: PRNGKeyArray | None = None) -> Float[Array, " outputs"]:
        """One example of shape `(in_features,)`. `key` is ignored, as in `eqx.nn.Linear`."""
        return _apply(self, check_features(x, self.in_features, self.coefficients))

    def refine(self, intervals: int) -> "SplineLayer":
        """The same function on a grid of `intervals`, which must be a multiple of this one's."""
        intervals = check_count("intervals", intervals, at_least=1)
        if intervals % self.intervals:
            raise ValueError(
                f"intervals must be a multiple of {self.intervals} for the function to be kept, "
                f"but it is {intervals}."
            )
        finer = _subdivided(self, intervals // self.intervals)
        return with_fields(self, coefficients=finer, intervals=intervals)


def _knots(intervals: int, degree: int, dtype: jax.typing.DTypeLike) -> Array:
    """In units of one interval, from the low end of the domain."""
    return jnp.arange(-degree, intervals + degree + 1, dtype=dtype)


@compiled()
def _apply(layer: SplineLayer, x: Array) -> Array:
    (low, high), intervals, degree = layer.domain, layer.intervals, layer.degree
    u = (x - low) * (intervals / (high - low))
    inside = jnp.where(u < 0, 0, jnp.where(u > intervals, intervals, u))
    index = materialise_choice(jnp.minimum(jnp.floor(inside), intervals - 1))
    t, beyond = inside - index, jnp.where(u == inside, 0, u - inside)
    values, slopes = (_basis(t, degree, nu) for nu in (0, 1))
    weights = [value + beyond * slope for value, slope in zip(values, slopes)]
    index, c = index.astype(jnp.int32), layer.coefficients
    if intervals <= _DENSE_INTERVALS:
        return combination(bspline.dense(index, weights, c.shape[1]), c, 2)
    return sum_of_splines(c, index, weights)


def _basis(t: Array, degree: int, nu: int) -> list[Array]:
    """On an even grid every interval is like the first."""
    if degree <= DEGREE_FOR_POLYNOMIALS:
        return basis_at(t, degree, nu=nu)
    return bspline.basis(_knots(1, degree, t.dtype), degree, jnp.int32(0), t, nu)


@compiled("factor")
def _subdivided(layer: SplineLayer, factor: int) -> Array:
    """Each new coefficient is the spline's blossom at the inner knots of its B-spline."""
    degree, dtype, intervals = layer.degree, layer.coefficients.dtype, layer.intervals * factor
    numbers = jnp.arange(intervals + degree)
    index = jnp.minimum(numbers, intervals - 1) // factor
    points = [((numbers - k) / factor).astype(dtype) for k in range(degree)]
    near = bspline.local_knots(_knots(layer.intervals, degree, dtype), degree, index)
    weights = bspline.blossom(near, points)
    return bspline.weighted_window(layer.coefficients.swapaxes(0, 1), index, weights).swapaxes(0, 1)
