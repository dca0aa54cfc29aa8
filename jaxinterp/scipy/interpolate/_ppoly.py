"""`PPoly`: piecewise polynomials, with SciPy's layout of the coefficients."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._arguments.breakpoints import increasing
from ..._arguments.host import concrete, needs_reading
from ..._arguments.inputs import Data, as_numbers
from ..._forms.abstract.form import assemble, with_fields
from ..._forms.piecewise import PiecewisePolynomial
from ..._interop.scipy import to_scipy
from ..._kernels.splines.bspline import pieces_with_width
from ._bspline import as_bspline
from ._conventions import (
    Extrapolation,
    Interpolator,
    extrapolation_of,
    in_mode,
    library_of,
    mode_of,
    queries_at,
    readable,
    refused,
    unsupported,
)
from ._roots import TRACED_ROOTS, moving_with


class PPoly(Interpolator):
    """A piecewise polynomial: Σₘ `c[m, i]` (x − x[i])^(k − m) on `[x[i], x[i+1])`, of degree k.

    Args:
        c: Coefficients of shape `(k + 1, len(x) - 1, ...)`, highest power first. Those two axes
            stand at the position `axis`.
        x: Strictly increasing breakpoints.
        extrapolate: `True` or `None` extends the end pieces, `False` gives NaN outside, and
            `"periodic"` repeats the curve. The default is `None`.
        axis: Where the axes of the queries stand in a result. The default is 0.

    Attributes:
        form: The same curve as a `jaxinterp.PiecewisePolynomial`.

    Raises:
        ValueError: If the shapes do not match, x is out of order or a coefficient is not finite.
        NotImplementedError: If the breakpoints descend or repeat.

    Example:
        >>> from jaxinterp.scipy.interpolate import PPoly
        >>> print(PPoly([[1], [0], [-1]], [0, 2]).roots())
        [-1.  1.]

    See Also:
        `jaxinterp.PiecewisePolynomial` is the main API's class. `CubicSpline` fits one to data.

    References:
        C. de Boor, A Practical Guide to Splines, Springer (2001).
    """

    form: PiecewisePolynomial
    axis: int = eqx.field(static=True)

    def __init__(self, c: Data, x: Data, extrapolate: Extrapolation = None, axis: int = 0) -> None:
        terms, breakpoints = as_numbers("c", c), as_numbers("x", x)
        if not 0 <= axis < terms.ndim - 1:
            raise ValueError(f"c has shape {terms.shape}, so it has no axes {axis} and {axis + 1}.")
        if breakpoints.ndim == 1 and needs_reading(increasing, breakpoints):
            _refuse_unless_increasing(np.diff(np.asarray(breakpoints, float)))
        terms = library_of(terms).moveaxis(terms, (axis, axis + 1), (1, 0))[:, ::-1]
        self.form, self.axis = PiecewisePolynomial(x, terms, extrapolate=mode_of(extrapolate)), axis

    @staticmethod
    def construct_fast(
        c: Data, x: Data, extrapolate: Extrapolation = None, axis: int = 0
    ) -> "PPoly":
        """Make a `PPoly` from coefficients whose first two axes are the powers and the pieces.

        Args:
            c: Coefficients of shape `(k + 1, len(x) - 1, ...)`, with the highest power first.
            x: Strictly increasing breakpoints.
            extrapolate: `True` or `None` extends the end pieces, `False` gives NaN outside, and
                `"periodic"` repeats the curve. The default is `None`.
            axis: Where the axes of the queries stand in a result. The default is 0.

        Returns:
            A `PPoly`.

        Raises:
            ValueError: If the shapes do not match, `x` is out of order or a coefficient is not
                finite.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> print(PPoly.construct_fast([[1], [0], [-1]], [0, 2])(2.0))
            3.0

        See Also:
            `PPoly` takes those two axes at the position `axis`.
        """
        return with_fields(PPoly(c, x, extrapolate), axis=axis)

    @staticmethod
    def from_spline(tck: Any, extrapolate: Extrapolation = None) -> "PPoly":
        """Convert a B-spline to a polynomial on each interval. Empty intervals are left out.

        Args:
            tck: A `BSpline`, or a tuple `(t, c, k)`.
            extrapolate: Whether to extend the end pieces, as `True`, `False` or `"periodic"`. The
                default is the object's own setting.

        Returns:
            A `PPoly` that is the same curve.

        Raises:
            ValueError: If the knots are out of order, or the coefficients are too few.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> print(PPoly.from_spline(([0, 0, 1, 1], [0, 4], 1)).c.ravel())
            [4. 0.]

        See Also:
            `BSpline.from_power_basis` is the reverse.
        """
        spline = as_bspline(tck)
        t, extended = spline.t, spline.form.with_extrapolation("extend")
        breakpoints = np.unique(np.asarray(t)) if concrete(t) else pieces_with_width(t)[0]
        terms = [extended(breakpoints[:-1], m) / math.factorial(m) for m in range(spline.k + 1)]
        mode = mode_of(extrapolate, spline.form.extrapolate)
        form = PiecewisePolynomial(breakpoints, jnp.stack(terms, axis=1), extrapolate=mode)
        return assemble(PPoly, form=form, axis=spline.axis)

    @property
    def x(self) -> Array:
        """The breakpoints."""
        return self.form._breakpoint_array

    @property
    def c(self) -> Array:
        """The coefficients, of shape `(k + 1, len(x) - 1, ...)`, the highest power first."""
        return self.form.coefficients.swapaxes(0, 1)[::-1]

    @property
    def extrapolate(self) -> bool | str:
        """Whether the end pieces are extended, or `"periodic"`."""
        return extrapolation_of(self.form.extrapolate)

    def __call__(self, x: Data, nu: int = 0, extrapolate: Extrapolation = None) -> Array:
        """Evaluate the curve or one of its derivatives.

        Args:
            x: The query points, of any shape.
            nu: The order of the derivative. The default, 0, gives the values.
            extrapolate: Whether to extend the end pieces, as `True`, `False` or `"periodic"`. The
                default is the object's own setting.

        Returns:
            An array with the axes of `x` at the position `axis`, among those of one value.

        Raises:
            ValueError: If `x` is complex, or `nu` is negative.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> p = PPoly([[1], [0], [-1]], [0, 2])  # x² − 1
            >>> print(p(2.0), p(2.0, nu=1))
            3.0 4.0

        See Also:
            `derivative` returns the derivative as a curve.
        """
        return queries_at(self.axis, in_mode(self.form, extrapolate)(x, nu), x)

    def derivative(self, nu: int = 1) -> "PPoly":
        """Differentiate the curve.

        Args:
            nu: The order of the derivative. A negative order gives an antiderivative. The default
                is 1.

        Returns:
            A piecewise polynomial of the same class.

        Raises:
            ValueError: If `nu` is not an integer.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> p = PPoly([[1], [0], [-1]], [0, 2])  # x² − 1
            >>> print(p.derivative().c.ravel())
            [2. 0.]

        See Also:
            `antiderivative` is the reverse.
        """
        return (
            self.antiderivative(-nu) if nu < 0 else with_fields(self, form=self.form.derivative(nu))
        )

    def antiderivative(self, nu: int = 1) -> "PPoly":
        """Compute the indefinite integral that is zero at `x[0]`.

        Args:
            nu: How many times to integrate. A negative number differentiates. The default is 1.

        Returns:
            A piecewise polynomial of the same class. That of a periodic curve is NaN outside the
            domain.

        Raises:
            ValueError: If `nu` is not an integer, or is above 64.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> p = PPoly([[1], [0], [-1]], [0, 2])  # x² − 1
            >>> print(f"{p.antiderivative()(3.0):.1f}")
            6.0

        See Also:
            `integrate` gives a definite integral.
        """
        if nu <= 0:
            return self.derivative(-nu)
        return with_fields(
            self, form=in_mode(self.form, self.extrapolate is True).antiderivative(nu)
        )

    def integrate(self, a: Data, b: Data, extrapolate: Extrapolation = None) -> Array:
        """Compute the exact integral from `a` to `b`.

        Args:
            a: The lower limit.
            b: The upper limit.
            extrapolate: Whether to extend the end pieces, as `True`, `False` or `"periodic"`. The
                default is the object's own setting.

        Returns:
            An array with the shape of one value.

        Raises:
            ValueError: If a limit is complex.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> p = PPoly([[1], [0], [-1]], [0, 2])  # x² − 1
            >>> print(f"{p.integrate(0, 3):.1f}")
            6.0

        See Also:
            `antiderivative` returns the integral as a curve.
        """
        return in_mode(self.form, extrapolate).integrate(a, b)

    def solve(
        self, y: Data = 0.0, discontinuity: bool = True, extrapolate: Extrapolation = None
    ) -> Any:
        """Find the real solutions of `self(x) = y`.

        Args:
            y: The scalar level to solve for. The default is 0.
            discontinuity: Whether a jump across the level counts as a solution. The default is
                `True`.
            extrapolate: Whether to include solutions on the extended end pieces. The default is the
                object's own setting.

        Returns:
            A 1-D array. A piece that equals the level gives its start and a NaN. A curve with
            several components gives a NumPy array of objects, with an array for each component.

        Raises:
            ValueError: If the curve has complex values, or is traced by `jit` or `vmap`. `grad`
                works.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> p = PPoly([[1], [0], [-1]], [0, 2])  # x² − 1
            >>> print(p.solve(3.0))
            [-2.  2.]

        See Also:
            `roots` solves for zero. `.form.roots(y, size=n)` works under `jit`.
        """
        form, level = readable((self.form, as_numbers("y", y)), TRACED_ROOTS)
        roots = to_scipy(form).solve(level, discontinuity, extrapolate)
        if roots.dtype != object:
            return moving_with(self.form, y, roots)
        for at in np.ndindex(roots.shape):
            own = jax.tree.map(lambda a, at=at: a[..., *at] if a.ndim > 1 else a, self.form)
            roots[at] = moving_with(own, y, roots[at])
        return roots

    def roots(self, discontinuity: bool = True, extrapolate: Extrapolation = None) -> Any:
        """Find the real solutions of `self(x) = 0`.

        Args:
            discontinuity: Whether a jump across the level counts as a solution. The default is
                `True`.
            extrapolate: Whether to include solutions on the extended end pieces. The default is the
                object's own setting.

        Returns:
            A 1-D array. A piece that equals the level gives its start and a NaN. A curve with
            several components gives a NumPy array of objects, with an array for each component.

        Raises:
            ValueError: If the curve has complex values, or is traced by `jit` or `vmap`. `grad`
                works.

        Example:
            >>> from jaxinterp.scipy.interpolate import PPoly
            >>> p = PPoly([[1], [0], [-1]], [0, 2])  # x² − 1
            >>> print(p.roots(extrapolate=False))
            [1.]

        See Also:
            `solve` takes another level. `.form.roots(size=n)` works under `jit`.
        """
        return self.solve(0.0, discontinuity, extrapolate)

    extend = refused("extend, which changes a curve", "Make a PPoly from the joined c and x.")
    from_bernstein_basis = staticmethod(
        refused("BPoly", "Convert it with SciPy's PPoly.from_bernstein_basis, and pass c and x.")
    )


def _refuse_unless_increasing(widths: np.ndarray) -> None:
    if (widths <= 0).all() and widths.any():
        unsupported("descending breakpoints", "Convert SciPy's PPoly with jaxinterp.from_scipy.")
    if (widths >= 0).all() and widths.any() and not widths.all():
        advice = "Drop the empty pieces: PPoly(c[:, np.diff(x) > 0], np.unique(x))."
        unsupported("repeated breakpoints", advice)
