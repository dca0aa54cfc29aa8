"""Points at which to sample a function."""

import math
from typing import Literal

from jaxtyping import Array, Float

from .._arguments.checks import check_choice, check_count
from .._arguments.inputs import Data, precision
from .._arguments.nodes import check_domain, poison_with_domain
from .._kernels.polynomials import chebyshev, fourier
from .._xla.compiled import compiled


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


@compiled("n", "kind")
def _points(domain: Array, n: int, kind: int) -> Array:
    low, high = poison_with_domain(domain)[0]
    return chebyshev.points_on(low, high, n, kind)


def fourier_points(n: int, domain: Data = (0, 2 * math.pi)) -> Float[Array, " n"]:
    """n evenly spaced points from the low end of `domain`, without its high end.

    Example:
        >>> print(ji.fourier_points(4, (0, 360)))
        [  0.  90. 180. 270.]
    """
    return _even_points(check_domain(domain, precision(domain)), check_count("n", n, at_least=1))


@compiled("n")
def _even_points(domain: Array, n: int) -> Array:
    low, high = poison_with_domain(domain)[0]
    return fourier.points_on(low, high, n)
