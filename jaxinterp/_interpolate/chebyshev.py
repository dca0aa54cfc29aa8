"""Interpolation at Chebyshev points."""

from typing import Literal

import numpy as np
from jaxtyping import Array, Float

from .._core.checks import check_choice, check_count, check_finite, check_positive, require
from .._core.compiled import compiled
from .._core.functions import Function, sample
from .._core.inputs import Data, Numbers, as_real, as_values, concrete, on_host, precision
from .._core.nodes import check_domain, guarded
from .._forms.chebyshev import ChebyshevSeries, series
from .._kernels import chebyshev as kernel
from .._kernels.undefined import away_from_nan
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
        return _transform(_finite_samples(y, _points(domain, degree + 1, kind)), domain, kind)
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


def chebyshev_points(
    n: int, domain: Data = (-1, 1), *, kind: Literal[1, 2] = 1
) -> Float[Array, " n"]:
    """n ascending zeros (`kind=1`) or extrema (`kind=2`) of a Chebyshev polynomial on `domain`.

    Example:
        >>> print(ji.chebyshev_points(3, (0, 4), kind=2))
        [0. 2. 4.]
    """
    check_choice("kind", kind, (1, 2))
    return _points(check_domain(domain, precision(domain)), check_count("n", n, at_least=1), kind)


def chebyshev_basis(xq: Data, degree: int, domain: Data = (-1, 1)) -> Float[Array, "*query terms"]:
    """T₀, …, T_degree at `xq`, with `domain` mapped to [−1, 1]."""
    dtype = precision(xq)
    return _basis(
        as_real("xq", xq, dtype), check_domain(domain, dtype), check_count("degree", degree)
    )


@compiled("n", "kind")
def _points(domain: Array, n: int, kind: int) -> Array:
    low, high = guarded(domain)[0]
    return kernel.points_on(low, high, n, kind)


@compiled("degree")
def _basis(xq: Array, domain: Array, degree: int) -> Array:
    low, high = guarded(domain)[0]
    values = away_from_nan(lambda x: kernel.basis(kernel.to_unit(x, low, high), degree), xq, low)
    return values + 0 * low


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
