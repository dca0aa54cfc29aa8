import json
import os
import pickle
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close
from .curves import NAMES, VALUES, curve

every_form = pytest.mark.parametrize("name", NAMES)


def assert_identical(one, other):
    assert eqx.tree_equal(one, other, typematch=True)


@every_form
def test_files_of_format_1_still_open(name):
    """These files stand for users' files: never write them again."""
    p = ji.load(Path(__file__).parent / "format1" / f"{name}.npz")
    assert type(p) is type(curve(name)) and p.degree == curve(name).degree and p.domain == (0, 2)
    assert_close(p([1.5, 3.0]), VALUES[name])


@every_form
def test_round_trips(name, tmp_path):
    p, path = curve(name), tmp_path / "curve"
    stack = jax.tree.map(lambda leaf: jax.numpy.stack([leaf] * 3).astype("f4"), p)
    for form in (p, stack):
        ji.save(path, form)
        assert_identical(ji.load(path), form)
    assert os.listdir(tmp_path) == ["curve"]
    assert_identical(pickle.loads(pickle.dumps(p)), p)
    eqx.tree_serialise_leaves(tmp_path / "leaves.eqx", p)
    blank = jax.tree.map(jax.numpy.zeros_like, p)
    assert_identical(eqx.tree_deserialise_leaves(tmp_path / "leaves.eqx", blank), p)


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(file, **_):
        file.write(b"half")
        raise KeyboardInterrupt

    ji.save(tmp_path / "curve", curve("newton"))
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(KeyboardInterrupt):
        ji.save(tmp_path / "curve", curve("bspline"))
    assert os.listdir(tmp_path) == ["curve"]
    assert_identical(ji.load(tmp_path / "curve"), curve("newton"))


def test_damage_is_never_silent(tmp_path):
    path = tmp_path / "curve.npz"
    ji.save(path, curve("chebyshev"))
    whole = path.read_bytes()
    flipped = whole.replace(np.float64(1.5).tobytes(), np.float64(1.25).tobytes())
    for contents in (b"", b"x,y\n1,2\n", whole[:-30], flipped, pickle.dumps(curve("chebyshev"))):
        path.write_bytes(contents)
        with pytest.raises(ValueError, match="not a jaxinterp file, or is truncated or damaged"):
            ji.load(path)


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"version": 2}, {}, "newer jaxinterp"),
        ({"format": "other"}, {}, "not a jaxinterp file"),
        ({"form": "Wavelet"}, {}, "do not make a curve"),
        ({}, {"coefficients": np.ones(2)}, "do not make a curve"),
        ({}, {"coefficients": np.array([None])}, "not a jaxinterp file"),
    ],
)
def test_foreign_contents(header, arrays, message, tmp_path):
    path = tmp_path / "curve.npz"
    ji.save(path, curve("bspline"))
    with np.load(path) as archive:
        contents = dict(archive)
    contents["header"] = json.dumps(json.loads(str(contents["header"])) | header)
    np.savez(path, **contents | arrays)
    with pytest.raises(ValueError, match=message):
        ji.load(path)


def test_float64_is_not_rounded_silently(tmp_path):
    ji.save(tmp_path / "curve", curve("bspline"))
    with jax.enable_x64(False), pytest.raises(ValueError, match="jax_enable_x64"):
        ji.load(tmp_path / "curve")
