"""Save and load forms. docs/files.md describes the format."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._core.checks import check_count
from .._core.compiled import working
from .._core.inputs import on_host
from .._core.interpolant import AbstractInterpolant, assemble, check_form
from .._core.modes import check_mode
from .._forms.barycentric import BarycentricPolynomial
from .._forms.bspline import BSpline
from .._forms.chebyshev import ChebyshevSeries
from .._forms.fourier import FourierSeries
from .._forms.newton import NewtonPolynomial
from .._forms.piecewise import PiecewisePolynomial
from . import archives
from .archives import Place

_VERSION = 2
_FORMAT_1 = PiecewisePolynomial, BSpline, ChebyshevSeries, NewtonPolynomial, BarycentricPolynomial

# For each form, from the names in the file, which are promised for good, to its fields, which are
# not. If a field's meaning changes, raise the version and convert the older files in `load`.
_LAYOUTS: dict[type[AbstractInterpolant], dict[str, str]] = {
    PiecewisePolynomial: {
        "breakpoints": "breakpoints",
        "local_coefficients": "_local",
        "end": "_end",
        "steps": "_steps",
        "extrapolate": "extrapolate",
    },
    BSpline: {
        "knots": "knots",
        "coefficients": "coefficients",
        "degree": "_degree",
        "extrapolate": "extrapolate",
    },
    ChebyshevSeries: {"coefficients": "coefficients", "domain": "_domain"},
    FourierSeries: {"coefficients": "coefficients", "domain": "_domain"},
    NewtonPolynomial: {
        "nodes": "nodes",
        "scaled_coefficients": "_scaled",
        "unit": "_unit",
        "domain": "_domain",
        "domain_follows_nodes": "_follows_nodes",
    },
    BarycentricPolynomial: {
        "nodes": "nodes",
        "values": "values",
        "weights": "weights",
        "domain": "_domain",
    },
}
_OPTIONS: dict[str, Any] = {
    "extrapolate": check_mode,
    "degree": lambda degree: check_count("degree", degree),
    "domain_follows_nodes": bool,
    "steps": {None: None, "previous": "previous", "next": "next"}.__getitem__,
}


def save(path: Place, p: AbstractInterpolant) -> None:
    """Write a form, or a stack of forms from `jax.vmap`, to a NumPy `.npz` archive at `path`.

    The path is used as given. A file that is already there is replaced only once the new one is
    complete. An open binary file serves too. Every later release can read the result.
    """
    if isinstance(path, AbstractInterpolant):
        raise ValueError("The path comes first: save(path, p).")
    check_form(p, stack_allowed=True)
    fields = {name: getattr(p, field) for name, field in _LAYOUTS[type(p)].items()}
    options = {name: fields.pop(name) for name in list(fields) if name in _OPTIONS}
    advice = "save needs a whole form, outside jit, vmap and grad. Return it first."
    if any(array is None for array in fields.values()):
        raise ValueError(advice)
    fields = {name: on_host(working(array), advice) for name, array in fields.items()}
    if fault := _disorder(fields):
        raise ValueError(
            f"This is no curve, and would not load: its {fault}. Save a gradient or an "
            "optimiser's state with equinox; to keep a grid in order in training, use trainable."
        )
    # The oldest format that holds it, so that older releases read all that they can.
    options = {name: value for name, value in options.items() if value is not None}
    old = (
        type(p) in _FORMAT_1
        and "steps" not in options
        and isinstance(options.get("extrapolate", ""), str)
    )
    header = {"format": "jaxinterp", "version": 1 if old else 2, "form": type(p).__name__}
    archives.write(path, header | options, fields)


def load(path: Place) -> Any:
    """The form that `save` wrote, with its options and dtype. Nothing in the file is executed."""
    header, arrays = archives.read(path)
    version = header["version"]
    if version > _VERSION:
        raise ValueError(
            f"{path} has format version {version}, from a newer jaxinterp; this one reads up to "
            f"{_VERSION}. Upgrade jaxinterp."
        )
    if any(jax.dtypes.canonicalize_dtype(a.dtype) != a.dtype for a in arrays.values()):
        raise ValueError(
            f"{path} holds float64 data, which would be rounded because x64 is off. Call "
            'jax.config.update("jax_enable_x64", True) first.'
        )
    try:
        return _rebuilt(header, arrays)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} is damaged: its contents do not make a curve ({error})."
        ) from error


def _rebuilt(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> AbstractInterpolant:
    cls = {form.__name__: form for form in _LAYOUTS}[header["form"]]
    fields = {
        field: _OPTIONS[name](({"steps": None} | header)[name])
        if name in _OPTIONS
        else jnp.asarray(arrays[name])
        for name, field in _LAYOUTS[cls].items()
    }
    form = assemble(cls, **fields)
    # Look-ups do not check their bounds, so make sure that the lengths agree.
    grid = fields[cls._FIXED_FIELDS[0]]
    rows = {
        "local_coefficients": grid.shape[-1] - 1,
        "coefficients": grid.shape[-1] - form.degree - 1
        if cls is BSpline
        else form.degree * (1 + (cls is FourierSeries)) + 1,
        "end": 2,
        "domain": 2,
    }
    for name, array in arrays.items():
        expected = grid.shape[:-1] + (() if name == "unit" else (rows.get(name, grid.shape[-1]),))
        if array.dtype.kind not in "fc" or array.shape[: len(expected)] != expected:
            raise ValueError(f"{name} is {array.dtype} of shape {array.shape}")
    if fault := _disorder(arrays):
        raise ValueError(f"its {fault}; numpy.load still reads the arrays")
    return form


def _disorder(arrays: dict[str, np.ndarray]) -> str | None:
    """Look-ups need their grids in order. NaN, as a bad member of a batch holds, gives NaN."""
    for name, array in arrays.items():
        if name.startswith(("breakpoints", "knots", "domain")) and (np.diff(array) < 0).any():
            return f"{name} decrease somewhere"
    return None
