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
from .._forms.newton import NewtonPolynomial
from .._forms.piecewise import PiecewisePolynomial
from .._interpolate.lagrange import lagrange

_MODES: dict[str, bool | str] = {"extend": True, "nan": False, "periodic": "periodic"}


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
        mesh = np.unique(np.asarray(p.breakpoints, float))
        local = np.asarray(p._local)[: len(mesh) - 1].swapaxes(0, 1)
        c = (local.T / np.diff(mesh)[:, None] ** np.arange(len(local))).T
        mode = _mode(p, "PiecewisePolynomial(p.breakpoints, p.coefficients)")
        return interpolate.PPoly(c[::-1], mesh, mode)
    if isinstance(p, BSpline):
        mode = _mode(p, "BSpline(p.knots, p.coefficients, p.degree)")
        return interpolate.BSpline(np.array(p.knots), np.array(p.coefficients), p.degree, mode)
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


def _mode(p: PiecewisePolynomial | BSpline, rebuild: str) -> bool | str:
    if p.extrapolate not in _MODES:
        raise ValueError(
            f'extrapolate="{p.extrapolate}" cannot be kept: SciPy has only "extend", "nan" and '
            f'"periodic". To convert with "extend", pass {rebuild}.'
        )
    return _MODES[p.extrapolate]


def _from_ppoly(obj: Any) -> PiecewisePolynomial:
    mesh, c = obj.x, obj.c[::-1]
    if mesh[0] > mesh[-1]:  # Each piece is expanded about its high end: move that to the low one.
        shift, terms = np.diff(mesh), range(len(c))
        moved = [
            sum(math.comb(j, k) * (c[j].T * shift ** (j - k)).T for j in terms[k:]) for k in terms
        ]
        mesh, c = mesh[::-1], np.stack(moved)[:, ::-1]
    pieces = c.swapaxes(0, 1)[np.diff(mesh) > 0]
    return PiecewisePolynomial(np.unique(mesh), pieces, extrapolate=obj.extrapolate)
