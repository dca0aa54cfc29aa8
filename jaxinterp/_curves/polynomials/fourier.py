"""Trigonometric interpolation."""

import math

from jaxtyping import Array

from ..._arguments.functions import Function
from ..._arguments.inputs import Data, precision
from ..._arguments.nodes import check_domain, poison_with_domain
from ..._blocks.points import fourier_points
from ..._forms.fourier import FourierSeries, series
from ..._kernels.polynomials import fourier as kernel
from ..._xla.compiled import compiled
from .host_bases import Fourier
from .samples import adapted, check_degree_and_tol, finite_samples, given_samples


def fourier(
    y: Data | Function,
    domain: Data = (0, 2 * math.pi),
    *,
    degree: int | None = None,
    tol: float | None = None,
) -> FourierSeries:
    """The Fourier series that interpolates evenly spaced samples of one period, by an FFT.

    Args:
        y: Values at `fourier_points(len(y), domain)`, or a periodic function of one scalar. With
            an even number of values, the highest frequency is a cosine.
        domain: `(low, high)`, one period.
        degree: With a function, the highest frequency. If it is left out, it is chosen as
            `chebyshev` chooses; that cannot be traced.
        tol: As for `chebyshev`.

    Example:
        >>> print(ji.fourier([3, 1, 3, 1]).resample(8))
        [3. 2. 1. 2. 3. 2. 1. 2.]
    """
    degree = check_degree_and_tol(y, degree, tol)
    ends = check_domain(domain, precision(domain if callable(y) else y))
    if not callable(y):
        return _transform(given_samples(y, ends.dtype, degree, 2), ends)
    if degree is None:
        return FourierSeries(adapted(y, ends, Fourier(), tol), ends)
    return _transform(finite_samples(y, fourier_points(2 * degree + 1, ends)), ends)


@compiled()
def _transform(values: Array, domain: Array) -> FourierSeries:
    domain, values = poison_with_domain(domain, values)
    return series(kernel.from_values(values), domain)
