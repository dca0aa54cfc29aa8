"""Keep older pickles loading. A pickle names the file that defined each class and function."""

import importlib
import sys

# From a file that has gone, to where the public names that it held are now.
_MOVED = {
    "_core.form": "_forms.abstract.form",
    "_core.interpolant": "_forms.abstract.interpolant",
    "_core.multivariate": "_forms.abstract.multivariate",
    "_core.polynomial": "_forms.abstract.polynomial",
    "_core.tensor": "_forms.abstract.tensor",
    "_forms.nodal": "_forms.abstract.nodal",
    "_forms.series": "_forms.abstract.series",
    "_forms.spline": "_forms.abstract.spline",
}
# These files of `_interpolate` held only functions, all of which the package exports.
_INTERPOLATE = """bspline bspline_basis chebyshev cubic differences fourier grid grid_series
    lagrange local newton rbf steps tridiagonal"""


def register_old_modules() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"jaxinterp.{old}"] = importlib.import_module(f"jaxinterp.{new}")
    for old in _INTERPOLATE.split():
        sys.modules[f"jaxinterp._interpolate.{old}"] = sys.modules["jaxinterp"]
    for package in ("_core", "_interpolate"):
        sys.modules[f"jaxinterp.{package}"] = sys.modules["jaxinterp"]
