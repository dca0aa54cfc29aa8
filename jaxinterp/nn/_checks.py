"""Checks that the layers share."""

import numpy as np

from .._arguments.checks import check_single
from .._arguments.host import Numbers, concrete
from .._arguments.inputs import Data, as_real, precision
from .._arguments.nodes import check_domain


def static_domain(domain: Data) -> tuple[float, float]:
    ends = check_domain(domain, np.dtype(float))
    if not concrete(ends):
        raise ValueError("A layer's domain is static. Pass Python numbers, not traced values.")
    return float(ends[0]), float(ends[1])


def check_features(x: Data, count: int, coefficients: Numbers) -> Numbers:
    """One example, as real numbers."""
    check_single(coefficients.shape[:-3], "layers", "p(x)")
    x = as_real("x", x, precision(x, coefficients))
    if x.shape != (count,):
        raise ValueError(
            f"This layer takes one example of shape ({count},), but x has shape {x.shape}. "
            "For a batch, call jax.vmap(layer)(x)."
        )
    return x
