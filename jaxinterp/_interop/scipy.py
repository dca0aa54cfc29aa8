"""Convert to and from the curves of SciPy and NumPy."""

import math
from typing import Any

import jax
import numpy as np

from .._blocks.points import chebyshev_points
from .._core.compiled import working
from .._core.inputs import on_host
from .._core.interpolant import AbstractInterpolant, check_form, grid_of
from .._forms.barycentric import BarycentricPolynomial
from .._forms.bspline import BSpline
from .._forms.chebyshev import ChebyshevSeries
from .._forms.fourier import FourierSeries
from .._forms.newton import NewtonPolynomial
from .._forms.piecewise import PiecewisePolynomial
from .._forms.spline import AbstractSpline
from .._interpolate.lagrange import lagrange
from .._interpolate.steps import step_spline

_MODES: dict[Any, bool | str] = {"extend": True, "nan": False, "periodic": "periodic"}


def to_scipy(p: AbstractInterpolant) -> Any:
    """The same curve as a SciPy or NumPy object.

    The splines become `PPoly` and `BSpline`, and a `BarycentricPolynomial` a
    `BarycentricInterpolator`. The other polynomials become NumPy's `Chebyshev` or, since that has
    only scalar values, otherwise a `BarycentricInterpolator`. An extrapolation mode that SciPy
    lacks is an error.

    Example:
        >>> print(ji.to_scipy(ji.linear_spline([0, 2], [0, 1]))(1.0))
        0.5
    """
    from scipy import interpolate

    check_form(p)
    p = working(p)
    for leaf in jax.tree.leaves(p):
        on_host(leaf, "to_scipy needs a form outside jit, vmap and grad. Return it first.")
    if isinstance(p, PiecewisePolynomial):
        return interpolate.PPoly(*_as_ppoly(p), _mode(p))
    if isinstance(p, BSpline):
        # SciPy would evaluate an empty interval at an end, and give zero there.
        t, k = np.array(p.knots), p.degree
        real = np.flatnonzero(np.diff(t[k : len(t) - k]) != 0)
        start, stop = real[0], real[-1] + k + 1
        c = np.array(p.coefficients)[start:stop]
        return interpolate.BSpline(t[start : stop + k + 1], c, k, _mode(p))
    if isinstance(p, FourierSeries):
        raise ValueError(
            "SciPy has no Fourier series. Convert an approximation: "
            "to_scipy(cubic_spline(fourier_points(n, p.domain), p.resample(n), period=...))."
        )
    if isinstance(p, ChebyshevSeries | NewtonPolynomial):
        c, domain = np.array(p.to_chebyshev().coefficients), np.array(p.domain)
        if c.ndim == 1:
            return np.polynomial.Chebyshev(c.astype(np.result_type(c, float)), domain.astype(float))
        p = lagrange(chebyshev_points(len(c), domain, kind=2), p)
    assert isinstance(p, BarycentricPolynomial)
    nodes, values, weights = map(np.array, (grid_of(p), p.values, p.weights))
    return interpolate.BarycentricInterpolator(nodes, values, wi=weights)


def from_scipy(obj: Any) -> AbstractInterpolant:
    """The same curve as a form, with its extrapolation.

    It takes `PPoly` and its subclasses, such as `CubicSpline`; `BSpline`;
    `BarycentricInterpolator`; and NumPy's `Chebyshev`. Whatever `axis` the object has, the axes
    of the queries come first in the form's results.

    Example:
        >>> from scipy.interpolate import PchipInterpolator
        >>> print(ji.from_scipy(PchipInterpolator([0, 2], [0, 1]))(1.0))
        0.5
    """
    from scipy import interpolate

    if isinstance(obj, interpolate.PPoly):
        return _from_ppoly(obj)
    if isinstance(obj, interpolate.BSpline):
        c = obj.c[: len(obj.t) - obj.k - 1]
        return BSpline(obj.t, c, obj.k, extrapolate=obj.extrapolate)
    if isinstance(obj, np.polynomial.Chebyshev):
        domain = np.sort(obj.domain)
        if (obj.window != [-1, 1]).any() or (domain != obj.domain).any():
            obj = obj.convert(domain=domain, window=[-1, 1])
        return ChebyshevSeries(obj.coef, domain)
    if isinstance(obj, interpolate.BarycentricInterpolator) and obj.yi is not None:
        values = obj.yi.reshape(len(obj.xi), *np.shape(obj(obj.xi[0])))
        return BarycentricPolynomial(obj.xi, values, obj.wi)
    raise ValueError(
        f"from_scipy takes a PPoly, a BSpline, a BarycentricInterpolator with values or NumPy's "
        f"Chebyshev, not this {type(obj).__name__}. Convert it to one of those first, for example "
        "with PPoly.from_bernstein_basis or .convert(kind=np.polynomial.Chebyshev)."
    )


def _mode(p: AbstractSpline) -> bool | str:
    if p.extrapolate not in _MODES:
        raise ValueError(
            f'extrapolate={p.extrapolate!r} cannot be kept: SciPy has only "extend", "nan" and '
            '"periodic", for both ends at once. Pass p.with_extrapolation("extend").'
        )
    return _MODES[p.extrapolate]


def _as_ppoly(p: PiecewisePolynomial) -> tuple[np.ndarray, np.ndarray]:
    mesh = np.asarray(p.breakpoints, float)
    width = np.diff(mesh)
    kept = width > 0
    kept[[0, -1]] |= [p._steps == "next", p._steps == "previous"]
    powers = np.where(width > 0, width, 1)[kept, None] ** np.arange(p.degree + 1)
    c = (np.asarray(p._local)[kept].swapaxes(0, 1).T / powers).T
    mesh = np.r_[mesh[:-1][kept], mesh[-1]]
    if p._steps == "next":  # SciPy's pieces are closed on the left, so each starts a little later.
        mesh[1:-1] += np.maximum(
            np.nextafter(mesh[1:-1], np.inf) - mesh[1:-1], np.finfo(float).tiny
        )
    return c[::-1], mesh


def _from_ppoly(obj: Any) -> PiecewisePolynomial:
    mesh, c = obj.x, obj.c[::-1]
    if mesh[0] > mesh[-1]:  # Each piece is expanded about its high end: move that to the low one.
        shift, terms = np.diff(mesh), range(len(c))
        moved = [
            sum(math.comb(j, k) * (c[j].T * shift ** (j - k)).T for j in terms[k:]) for k in terms
        ]
        mesh, c = mesh[::-1], np.stack(moved)[:, ::-1]
    pieces = c.swapaxes(0, 1)[np.diff(mesh) > 0]
    if (
        len(c) == 1 and obj.x[-1] == obj.x[-2] > obj.x[0]
    ):  # An empty last piece holds the last datum.
        data = np.concatenate([pieces[:, 0], c[0, -1:]])
        return step_spline(np.unique(mesh), data, extrapolate=obj.extrapolate)
    return PiecewisePolynomial(np.unique(mesh), pieces, extrapolate=obj.extrapolate)
