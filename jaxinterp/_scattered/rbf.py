"""Interpolation and smoothing of scattered data by radial basis functions."""

from functools import partial
from typing import Any, Literal, get_args, overload

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._arguments.by_axis import check_sites
from .._arguments.checks import check_choice, check_complete, check_count, check_mask
from .._arguments.host import Numbers, fetching_flags_once, require
from .._arguments.inputs import Data, precision
from .._forms.abstract.form import assemble
from .._forms.local_radial import LocalRadialBasis
from .._forms.radial import RadialBasis
from .._kernels.linalg.tall import singular_values
from .._kernels.nans import all_finite, poison_unless_finite, unless_poisoned
from .._kernels.scattered import radial, radial_fit
from .._kernels.scattered.monomials import monomial_count
from .._xla.arrays import as_columns, epsilon, per_width, quotient, select
from .._xla.compiled import compiled
from .._xla.indexing import take
from .._xla.linearity import linear_in
from .._xla.reductions import all_of, any_of, argmax, extremes
from .local_rbf import local_rbf
from .rbf_checks import (
    check_distinct,
    check_epsilon,
    check_smoothing,
    explain_ill_conditioning,
    surface_code,
)

KernelName = Literal[
    "linear",
    "thin_plate_spline",
    "cubic",
    "quintic",
    "multiquadric",
    "inverse_multiquadric",
    "inverse_quadratic",
    "gaussian",
]

_MOST_SITES = 20_000
# Beyond this many, float32 data are solved and summed in float64.
_MOST_SITES_IN_FLOAT32 = 64


@overload
def rbf(
    points: Data,
    values: Data,
    *,
    kernel: KernelName = ...,
    epsilon: Data | None = ...,
    degree: int | None = ...,
    smoothing: Data = ...,
    where: Data | None = ...,
    neighbors: None = ...,
) -> RadialBasis: ...


@overload
def rbf(
    points: Data,
    values: Data,
    *,
    kernel: KernelName = ...,
    epsilon: Data | None = ...,
    degree: int | None = ...,
    smoothing: Data = ...,
    where: Data | None = ...,
    neighbors: int,
) -> LocalRadialBasis: ...


@fetching_flags_once
def rbf(
    points: Data,
    values: Data,
    *,
    kernel: KernelName = "thin_plate_spline",
    epsilon: Data | None = None,
    degree: int | None = None,
    smoothing: Data = 0.0,
    where: Data | None = None,
    neighbors: int | None = None,
) -> RadialBasis | LocalRadialBasis:
    """Interpolate or smooth scattered data with radial basis functions.

    The function is Σⱼ wⱼ φ(epsilon · |x − points[j]|) plus a polynomial, as in SciPy's
    `RBFInterpolator`. Without `neighbors` the system is dense, so it takes O(m³) time and at most
    20,000 points. In float32, more than 64 points are solved and summed in float64 internally.

    Args:
        points: The data points, of shape `(m, d)`. They must be distinct, unless they are smoothed.
        values: Real or complex values, of shape `(m, *value_shape)`.
        kernel: `"linear"` (−r), `"thin_plate_spline"` (r² log r), `"cubic"` (r³), `"quintic"`
            (−r⁵), `"multiquadric"` (−√(1 + r²)), `"inverse_multiquadric"` (1 / √(1 + r²)),
            `"inverse_quadratic"` (1 / (1 + r²)) or `"gaussian"` (exp(−r²)). The default is
            `"thin_plate_spline"`.
        epsilon: The positive shape parameter, which scales the distances. The last four kernels
            require it; for the others the default is 1.
        degree: The degree of the polynomial, or −1 for none. The default is the lowest degree that
            the kernel needs, and at least 0.
        smoothing: The non-negative amount that is added to the diagonal of the system, as a scalar
            or of shape `(m,)`. The default, 0, interpolates.
        where: A boolean mask of shape `(m,)`, which is false for the points to leave out. By
            default all points are used.
        neighbors: If given, each query solves on only this many of its nearest points. The number
            of points then has no limit, but `points` and `where` must be concrete. By default all
            points are used.

    Returns:
        A `RadialBasis`, or with `neighbors` a `LocalRadialBasis`.

    Raises:
        ValueError: If the data are not finite, or an option or a shape is wrong.
        numpy.linalg.LinAlgError: A subclass of `ValueError`. It is raised if points repeat without
            smoothing or do not determine the polynomial, or if the dense system cannot reproduce
            its data to a third of the digits. Traced values cannot raise, so under `jit` such
            faults in the values give NaN.

    Example:
        >>> s = ji.rbf([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 0, 0, 4])
        >>> print(f"{s(0.5, 0.5):.3f}")
        1.000

    See Also:
        `triangulated` is faster for many points, and `fit_tensor_spline` suits many noisy ones.

    References:
        G. Fasshauer, Meshfree Approximation Methods with MATLAB, World Scientific (2007).
    """
    check_choice("kernel", kernel, get_args(KernelName))
    dtype = precision(points, values)
    sites, y = check_sites(points, values, dtype)
    if len(sites) > _MOST_SITES and neighbors is None:
        can_mesh = 2 <= sites.shape[1] <= 4
        advice = "To pass through them all, use triangulated(points, values). " if can_mesh else ""
        raise ValueError(
            f"rbf solves a dense system, and {len(sites):,} points are beyond its limit of "
            f"{_MOST_SITES:,}. {advice}Fit a surface to them, as with {surface_code(sites)}, or "
            "solve on the points near each query with neighbors=30."
        )
    if degree is None:
        degree = max(radial.KERNELS[kernel].degree, 0)
    degree = check_count("degree", degree, at_least=-1)
    if (needed := monomial_count(sites.shape[1], degree)) > len(sites):
        raise ValueError(
            f"A polynomial of degree {degree} in {sites.shape[1]} variable(s) needs at least "
            f"{needed} points, but points has shape {sites.shape}. Add points, or lower degree=."
        )
    kept = None if where is None else check_mask(where, sites.shape[:1], "values")
    check_complete("points", points, sites, "where", kept)
    check_complete("values", values, y, "where", kept)
    inverse_length, ridge = check_epsilon(epsilon, kernel, dtype), check_smoothing(smoothing, sites)
    if neighbors is not None:
        return local_rbf(sites, y, inverse_length, ridge, kept, neighbors, kernel, degree)
    widened = _needs_float64(sites)
    form, spanned, reproduced = _fit(sites, y, inverse_length, ridge, kept, kernel, degree, widened)
    require(
        spanned,
        lambda: (
            f"The points do not determine a polynomial of degree {degree}: they are too few, or "
            "lie on one line, plane or curve of that degree. Add a point off it, use fewer "
            "variables, or lower degree=."
        ),
        np.linalg.LinAlgError,
    )
    check_distinct(sites, ridge, kept)
    require(
        reproduced, lambda: explain_ill_conditioning(sites, kept, kernel), np.linalg.LinAlgError
    )
    return form


def _needs_float64(sites: Numbers) -> bool:
    return sites.dtype == np.float32 and len(sites) > _MOST_SITES_IN_FLOAT32


@compiled("kernel", "degree", "widened")
def _fit(
    x: Array,
    y: Array,
    inverse_length: Array,
    ridge: Array,
    kept: Array | None,
    kernel: str,
    degree: int,
    widened: bool,
) -> tuple[RadialBasis, Array, Array]:
    """Also whether the points determine the polynomial, and the solution gives the data back."""
    kept = jnp.ones(len(x), bool) if kept is None else kept
    x = select(kept, x, lax.stop_gradient(take(x, argmax(kept)))[None])
    domain = jnp.stack(extremes(x, x), axis=1)
    centre, halves = radial_fit.frame(domain)
    valid = all_finite(x, ridge, inverse_length) & all_of(ridge >= 0) & (inverse_length > 0)

    unit = quotient(jnp.ones_like(inverse_length), inverse_length)
    _, least, power = radial.KERNELS[kernel]
    # Another unit only rescales a power, and adds to the thin plate what its plane takes up.
    if power is not None and (power % 2 or degree >= least):
        unit = halves.max()
        ridge = per_width(ridge, inverse_length * unit, power)
    spanned = any_of(kept)
    if degree > 0:
        terms = radial_fit.polynomial_terms(*lax.stop_gradient((x, domain)), kept, degree)
        sizes = singular_values(terms)
        spanned &= sizes[-1] > epsilon(x) * (64 + (jnp.abs(centre) / halves).max()) * sizes[0]

    columns = poison_unless_finite(as_columns(select(kept, y, 0)), valid & spanned)
    problem, remainder = (x, domain, unit, ridge, kept), None
    options: dict[str, Any] = {"kernel": kernel, "degree": degree}
    if widened:
        solve = partial(radial_fit.solve_in_float64, **options, tolerance=1e-3)
        solution, places, reproduced = linear_in(lambda y: solve(y, *problem), columns, solves=True)
        remainder = places.reshape(*places.shape[:2], *y.shape[1:])
    else:
        solve = partial(radial_fit.solve, **options, tolerance=epsilon(x) ** (1 / 3))
        solution, reproduced = linear_in(lambda y: solve(y, *problem), columns, solves=True)
    solution = solution.reshape(len(solution), *y.shape[1:])
    form = assemble(
        RadialBasis,
        points=x,
        _weights=solution[: len(x)],
        _polynomial=solution[len(x) :],
        _unit=unit,
        _domain=domain,
        kernel=kernel,
        degree=degree,
        _remainder=remainder,
    )
    return form, spanned | ~valid, unless_poisoned(reproduced, columns)
