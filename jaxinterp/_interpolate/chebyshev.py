"""Interpolation at Chebyshev points."""

from typing import Literal

import numpy as np
from jaxtyping import Array

from .._blocks.points import chebyshev_points
from .._core.checks import check_choice, check_count, check_finite, check_positive, require
from .._core.compiled import compiled
from .._core.functions import Function, sample
from .._core.inputs import Data, Numbers, as_values, concrete, on_host, precision
from .._core.nodes import check_domain, guarded
from .._forms.chebyshev import ChebyshevSeries, series
from .._kernels.polynomials import chebyshev as kernel
from .chebyshev_degree import converged_coefficients


def chebyshev(
    y: Data | Function,
    domain: Data = (-1, 1),
    *,
    degree: int | None = None,
    kind: Literal[1, 2] = 1,
    tol: float | None = None,
) -> ChebyshevSeries:
    """The series that interpolates at Chebyshev points, by a discrete cosine transform.

    Args:
        y: Values at `chebyshev_points(len(y), domain, kind=kind)`, or a function of one scalar.
        domain: `(low, high)`.
        degree: With a function, the degree. If it is left out, the points double, up to 65,536,
            until the coefficients level off at rounding error; that cannot be traced.
        kind: 1 for the zeros of a Chebyshev polynomial, or 2 for its extrema and both ends.
        tol: When choosing the degree, the error to settle for, relative to the largest |f| of
            each component.

    Example:
        >>> print(f"{ji.chebyshev(jnp.exp, (0, 1)).integrate():.5f}")
        1.71828
    """
    check_choice("kind", kind, (1, 2))
    degree = None if degree is None else check_count("degree", degree)
    if tol is not None and (degree is not None or not callable(y)):
        raise ValueError("tol chooses the degree for a function. Leave out tol, or else degree.")
    domain = check_domain(domain, precision(domain if callable(y) else y))
    if callable(y):
        if degree is None:
            return _adapt(y, domain, kind, 0.0 if tol is None else check_positive("tol", tol))
        return _transform(
            _finite_samples(y, chebyshev_points(degree + 1, domain, kind=kind)), domain, kind
        )
    y = as_values("y", y, domain.dtype)
    if y.shape[:1] in ((), (0,)):
        raise ValueError(f"y needs at least one value on its first axis, but has shape {y.shape}.")
    if degree not in (None, len(y) - 1):
        raise ValueError(
            f"{len(y)} values give degree {len(y) - 1}, not {degree}. Leave out degree, and use "
            ".truncate(degree) on the result."
        )
    check_finite("y", y)
    return _transform(y, domain, kind)


@compiled("kind")
def _transform(values: Array, domain: Array, kind: int) -> ChebyshevSeries:
    domain, values = guarded(domain, values)
    return series(kernel.from_values(values, kind), domain)


def _finite_samples(f: Function, x: Numbers) -> Numbers:
    values = as_values("f", sample(f, x), x.dtype)
    if concrete(x, values):
        require(
            np.isfinite(np.asarray(values)),
            lambda i, *_: (
                f"f must be finite, but f({x[i]}) = {values[i]}. Choose a domain on which it is."
            ),
        )
    return values


def _adapt(f: Function, domain: Numbers, kind: int, tol: float) -> ChebyshevSeries:
    advice = (
        "chebyshev cannot choose a degree under jit, vmap or grad. Pass degree=, for example the "
        "one that a call outside the transformation chooses."
    )
    ends = on_host(domain, advice)
    c = converged_coefficients(lambda x: on_host(_finite_samples(f, x), advice), ends, kind, tol)
    return ChebyshevSeries(as_values("f", c, ends.dtype), ends)
