"""A layer of Chebyshev series."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from .._arguments.checks import check_count
from .._arguments.inputs import Data
from .._kernels.polynomials import chebyshev
from .._xla.compiled import compiled
from .._xla.products import combination
from ._checks import check_features


@final
class ChebyshevLayer(eqx.Module):
    """y[o] = Σᵢ Σₖ `coefficients[i, k, o]` Tₖ(tanh x[i]).

    The coefficients start random and fall off with k, so that outputs and slopes are of order 1.

    Example:
        >>> ji.nn.ChebyshevLayer(3, 2, key=jax.random.key(0))(jnp.ones(3)).shape
        (2,)
    """

    coefficients: Float[Array, "inputs terms outputs"]
    in_features: int = eqx.field(static=True)
    out_features: int = eqx.field(static=True)
    degree: int = eqx.field(static=True)

    def __init__(
        self, in_features: int, out_features: int, *, degree: int = 4, key: PRNGKeyArray
    ) -> None:
        self.in_features = check_count("in_features", in_features, at_least=1)
        self.out_features = check_count("out_features", out_features, at_least=1)
        self.degree = check_count("degree", degree)
        noise = jax.random.normal(key, (in_features, degree + 1, out_features))
        decay = jnp.maximum(jnp.arange(degree + 1.0), 1)[None, :, None] ** 2
        self.coefficients = noise / (decay * (2 * in_features) ** 0.5)

    def __call__(self, x: Data, *, key: PRNGKeyArray | None = None) -> Float[Array, " outputs"]:
        """One example of shape `(in_features,)`. `key` is ignored, as in `eqx.nn.Linear`."""
        return _apply(self.coefficients, check_features(x, self.in_features, self.coefficients))


@compiled()
def _apply(coefficients: Array, x: Array) -> Array:
    basis = chebyshev.basis(jnp.tanh(x), coefficients.shape[1] - 1)
    return combination(basis, coefficients, 2)
