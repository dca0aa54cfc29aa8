"""Interpolation and smoothing of scattered data by radial basis functions."""

from functools import partial
from typing import Literal, get_args

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from .._core.by_axis import check_sites
from .._core.checks import (
    check_choice,
    check_count,
    check_finite,
    check_mask,
    check_non_negative,
    check_scalar,
    leaving_out,
    require,
)
from .._core.compiled import compiled
from .._core.form import assemble
from .._core.inputs import Data, Numbers, as_real, concrete, needs_reading, precision
from .._forms.radial import RadialBasis, frame
from .._kernels.tensor import radial
from .._kernels.undefined import all_finite, poison
from .._xla.arrays import (
    as_columns,
    by_parts,
    epsilon,
    leading,
    matmul,
    per_width,
    quotient,
    select,
    take,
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


def rbf(
    points: Data,
    values: Data,
    *,
    kernel: KernelName = "thin_plate_spline",
    epsilon: Data | None = None,
    degree: int | None = None,
    smoothing: Data = 0.0,
    where: Data | None = None,
) -> RadialBasis:
    """Σ wⱼ φ(epsilon · |x − points[j]|), plus a polynomial, through scattered data.

    The arguments mean what they do in SciPy's `RBFInterpolator`. The solve is dense, so it takes
    time m³ and at most 20,000 points. A system too ill-conditioned to reproduce its data to a third
    of the digits is an error.

    Args:
        points: Shape `(m, d)`; distinct, unless they are smoothed.
        values: Shape `(m, *value_shape)`.
        kernel: `"linear"` (−r), `"thin_plate_spline"` (r² log r), `"cubic"` (r³), `"quintic"`
            (−r⁵), `"multiquadric"` (−√(1 + r²)), `"inverse_multiquadric"` (1 / √(1 + r²)),
            `"inverse_quadratic"` (1 / (1 + r²)) or `"gaussian"` (exp(−r²)).
        epsilon: Scales the distances. The last four kernels need it; for the others it is 1.
        degree: Of the polynomial, or −1 for none. The default is the lowest that the kernel needs,
            and at least 0.
        smoothing: Added to the diagonal: a scalar, or one for each point.
        where: A boolean mask. The result is the fit to the kept points, whatever the others hold.

    Example:
        >>> s = ji.rbf([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 0, 0, 4])
        >>> print(f"{s(0.5, 0.5):.3f}")
        1.000
    """
    check_choice("kernel", kernel, get_args(KernelName))
    dtype = precision(points, values)
    sites, y = check_sites(points, values, dtype)
    if len(sites) > _MOST_SITES:
        raise ValueError(
            f"rbf solves a dense system, and {len(sites):,} points are beyond its limit of "
            f"{_MOST_SITES:,}. Use fit_tensor_spline, which takes any number, or thin them out."
        )
    if degree is None:
        degree = max(radial.KERNELS[kernel].degree, 0)
    degree = check_count("degree", degree, at_least=-1)
    if (needed := radial.monomial_count(sites.shape[1], degree)) > len(sites):
        raise ValueError(
            f"A polynomial of degree {degree} in {sites.shape[1]} variable(s) needs at least "
            f"{needed} points, but points has shape {sites.shape}. Add points, or lower degree=."
        )
    kept = None if where is None else check_mask(where, sites.shape[:1], "values")
    for name, given, array in (("points", points, sites), ("values", values, y)):
        fix = partial(leaving_out, "where", name, given, array.ndim, besides=kept is not None)
        check_finite(name, array, fix, kept)
    inverse_length, ridge = (
        _check_epsilon(epsilon, kernel, dtype),
        _check_smoothing(smoothing, sites),
    )

    form, spanned, reproduced = _fit(sites, y, inverse_length, ridge, kept, kernel, degree)
    require(
        spanned,
        lambda: (
            f"The points do not determine a polynomial of degree {degree}: they are too few, or "
            "lie on one line, plane or curve of that degree. Add a point off it, use fewer "
            "variables, or lower degree=."
        ),
    )
    _check_distinct(sites, ridge, kept)
    require(
        reproduced,
        lambda: (
            f"This system is too ill-conditioned to reproduce its data in {dtype}. Pass some "
            'smoothing=, a larger epsilon= or a rougher kernel such as "linear"; merge points that '
            "nearly coincide; or use float64."
        ),
    )
    return form


def _check_epsilon(given: Data | None, kernel: str, dtype: np.dtype) -> Numbers:
    if given is None and radial.KERNELS[kernel].power is None:
        raise ValueError(
            f'kernel="{kernel}" needs epsilon=. Start from 1 over the usual distance between '
            "neighbouring points."
        )
    value = as_real("epsilon", 1.0 if given is None else given, dtype)
    check_scalar("epsilon", value)
    if concrete(value) and not 0 < np.asarray(value) < np.inf:
        raise ValueError(f"epsilon must be positive and finite, but it is {value}.")
    return value


def _check_smoothing(given: Data, sites: Numbers) -> Numbers:
    ridge = as_real("smoothing", given, sites.dtype)
    if ridge.shape not in ((), sites.shape[:1]):
        raise ValueError(
            f"smoothing must be a scalar or of shape {sites.shape[:1]}, not {ridge.shape}."
        )
    check_non_negative("smoothing", ridge, "It is added to the diagonal.")
    return ridge


def _check_distinct(sites: Numbers, ridge: Numbers, kept: Numbers) -> None:
    if not needs_reading(_distinct, sites, ridge, kept):
        return
    exact = np.broadcast_to(np.asarray(ridge) == 0, len(sites))
    rows = np.flatnonzero(exact if kept is None else exact & np.asarray(kept))
    points = np.asarray(sites)
    rows = rows[np.lexsort(points[rows].T)]
    require(
        (points[rows[1:]] != points[rows[:-1]]).any(axis=1),
        lambda j: (
            f"points must be distinct, but points[{rows[j + 1]}] repeats points[{rows[j]}] = "
            f"{points[rows[j]].tolist()}. Drop or average the repeats, or pass smoothing=."
        ),
    )


def _distinct(sites: Array, *_: Array) -> Array:
    return jnp.diff(sites[jnp.lexsort(sites.T)], axis=0).any(axis=1)


@compiled("kernel", "degree")
def _fit(
    x: Array,
    y: Array,
    inverse_length: Array,
    ridge: Array,
    kept: Array | None,
    kernel: str,
    degree: int,
) -> tuple[RadialBasis, Array, Array]:
    """Also whether the points determine the polynomial, and the solution gives the data back."""
    kept = jnp.ones(len(x), bool) if kept is None else kept
    first = jnp.argmax(kept)
    x, y = select(kept, x, lax.stop_gradient(take(x, first))[None]), select(kept, y, 0)
    domain = jnp.stack([x.min(axis=0), x.max(axis=0)], axis=1)
    centre, halves = frame(domain)
    valid = all_finite(x, y, ridge, inverse_length) & (ridge >= 0).all() & (inverse_length > 0)

    unit, (_, least, power) = (
        quotient(jnp.ones_like(inverse_length), inverse_length),
        radial.KERNELS[kernel],
    )
    # Another unit only rescales a power, and adds to the thin plate what its plane takes up.
    if power is not None and (power % 2 or degree >= least):
        unit = halves.max()
        ridge = per_width(ridge, inverse_length * unit, power)
    offsets = x - centre[None]
    terms = radial.monomials(list(quotient(offsets, halves[None]).T), degree, (0,) * x.shape[1])
    terms = select(kept, terms, 0)
    spanned = kept.any()
    if degree > 0:
        sizes = jnp.linalg.svd(lax.stop_gradient(terms), compute_uv=False)
        spanned &= sizes[-1] > epsilon(x) * (64 + (jnp.abs(centre) / halves).max()) * sizes[0]

    level = lax.stop_gradient(take(y, first))[None] * (degree >= 0)
    rhs = jnp.pad(as_columns(select(kept, y - level, 0)), ((0, terms.shape[1]), (0, 0)))
    sites = quotient(offsets, unit)
    matrix = _bordered(kernel, sites, terms, ridge, kept)
    solution = by_parts(lambda b: jnp.linalg.solve(matrix, b), rhs)
    w, polynomial = jnp.split(solution, [len(x)])
    found = radial.evaluate(w, list(sites.T), list(sites.T), kernel, (0,) * x.shape[1])
    found += matmul(terms, polynomial) + leading(ridge, w) * w
    misses = jnp.abs(select(kept, found - rhs[: len(x)], 0)).max(axis=0)
    reproduced = (misses <= epsilon(x) ** (1 / 3) * jnp.abs(rhs).max(axis=0)).all()

    solution = poison(solution, valid & spanned & reproduced).reshape(len(rhs), *y.shape[1:])
    form = assemble(
        RadialBasis,
        points=x,
        _weights=solution[: len(x)],
        _polynomial=solution[len(x) :].at[:1].add(level[: degree + 1]),
        _unit=unit,
        _domain=domain,
        kernel=kernel,
        degree=degree,
    )
    return form, spanned | ~valid, reproduced | ~valid


def _bordered(kernel: str, sites: Array, terms: Array, ridge: Array, kept: Array) -> Array:
    """[[Φ + ridge, P], [Pᵀ, 0]], with rows of the identity for the points that are left out."""
    count, extra = terms.shape
    sites, terms = (jnp.pad(array, ((0, extra), (0, 0))) for array in (sites, terms))
    used, diagonal = (jnp.pad(array, (0, extra)) for array in (kept, jnp.where(kept, ridge, 1)))

    matrix = jnp.where(
        used[:, None] & used[None], radial.matrix(kernel, list(sites.T), list(sites.T)), 0
    )
    matrix += jnp.where(jnp.eye(len(used), dtype=bool), diagonal[None], 0)
    return matrix.at[:, count:].set(terms).at[count:].set(terms.T)
