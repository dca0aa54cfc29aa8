"""Interpolation at Chebyshev points."""

from typing import Literal

from jaxtyping import Array

from ..._arguments.checks import check_choice
from ..._arguments.functions import Function
from ..._arguments.inputs import Data, precision
from ..._arguments.nodes import check_domain, poison_with_domain
from ..._blocks.points import chebyshev_points
from ..._forms.chebyshev import ChebyshevSeries, series
from ..._kernels.polynomials import chebyshev as kernel
from ..._xla.compiled import compiled
from .host_bases import Chebyshev
from .samples import adapted, check_degree_and_tol, finite_samples, given_samples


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
    degree = check_degree_and_tol(y, degree, tol)
    ends = check_domain(domain, precision(domain if callable(y) else y))
    if not callable(y):
        return _transform(given_samples(y, ends.dtype, degree, 1), ends, kind)
    if degree is None:
        return ChebyshevSeries(adapted(y, ends, Chebyshev(kind), tol), ends)
    return _transform(finite_samples(y, chebyshev_points(degree + 1, ends, kind=kind)), ends, kind)


@compiled("kind")
def _transform(values: Array, domain: Array, kind: int) -> ChebyshevSeries:
    domain, values = poison_with_domain(domain, values)
    return series(kernel.from_values(values, kind), domain)
