"""Save and load forms. docs/files.md describes the format."""

import json
import os
import shutil
import uuid
import zipfile
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._core.checks import check_count
from .._core.compiled import working
from .._core.extrapolation import check_mode
from .._core.inputs import on_host
from .._core.interpolant import AbstractInterpolant, assemble, check_form
from .._forms.barycentric import BarycentricPolynomial
from .._forms.bspline import BSpline
from .._forms.chebyshev import ChebyshevSeries
from .._forms.newton import NewtonPolynomial
from .._forms.piecewise import PiecewisePolynomial

_VERSION = 1

# For each form, from the names in the file, which are promised for good, to its fields, which are
# not. If a field's meaning changes, raise the version and convert the older files in `load`.
_LAYOUTS: dict[type[AbstractInterpolant], dict[str, str]] = {
    PiecewisePolynomial: {
        "breakpoints": "breakpoints",
        "local_coefficients": "_local",
        "end": "_end",
        "extrapolate": "extrapolate",
    },
    BSpline: {
        "knots": "knots",
        "coefficients": "coefficients",
        "degree": "_degree",
        "extrapolate": "extrapolate",
    },
    ChebyshevSeries: {"coefficients": "coefficients", "domain": "_domain"},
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
}


def save(path: str | os.PathLike[str], p: AbstractInterpolant) -> None:
    """Write a form, or a stack of forms from `jax.vmap`, to a NumPy `.npz` archive at `path`.

    The path is used as given. A file that is already there is replaced only once the new one is
    complete. Every later release can read the result.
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
    header = {"format": "jaxinterp", "version": _VERSION, "form": type(p).__name__, **options}

    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: its folder does not exist. Create it first.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            np.savez(file, header=json.dumps(header), allow_pickle=False, **fields)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> AbstractInterpolant:
    """The form that `save` wrote, with its options and dtype. Nothing in the file is executed."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                members = archive.namelist()
                arrays = {n.removesuffix(".npy"): _read(archive, n) for n in members}
            header = json.loads(str(arrays.pop("header")))
            version = header["version"] if header["format"] == "jaxinterp" else None
            version = check_count("version", version, at_least=1)
        except Exception as error:  # zipfile, NumPy and json each have several ways to refuse.
            raise ValueError(
                f"{path} is not a jaxinterp file, or is truncated or damaged. load reads only what "
                "save wrote; restore the file, or save the curve again."
            ) from error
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


def _read(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read():  # Reading to the end is also what verifies the checksum.
            raise ValueError(name)
    return array.astype(array.dtype.newbyteorder("="))


def _rebuilt(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> AbstractInterpolant:
    cls = {form.__name__: form for form in _LAYOUTS}[header["form"]]
    fields = {
        field: _OPTIONS[name](header[name]) if name in _OPTIONS else jnp.asarray(arrays[name])
        for name, field in _LAYOUTS[cls].items()
    }
    form = assemble(cls, **fields)
    # Look-ups do not check their bounds, so make sure that the lengths agree.
    grid = fields[cls._FIXED_FIELDS[0]]
    rows = {
        "local_coefficients": grid.shape[-1] - 1,
        "coefficients": grid.shape[-1] - form.degree - 1 if cls is BSpline else form.degree + 1,
        "end": 2,
        "domain": 2,
    }
    for name, array in arrays.items():
        expected = grid.shape[:-1] + (() if name == "unit" else (rows.get(name, grid.shape[-1]),))
        if array.dtype.kind not in "fc" or array.shape[: len(expected)] != expected:
            raise ValueError(f"{name} is {array.dtype} of shape {array.shape}")
    return form
