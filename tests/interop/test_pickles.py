"""What a user pickled with an earlier release still loads.

Each file in `pickles` is named after the commit that wrote it. It holds curves that are x² at 1.5,
further results, and every public function and class.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import jax
import pytest

import jaxinterp as ji

from ..helpers import ROOT, assert_close

FILES = sorted((Path(__file__).parent / "pickles").glob("*.pickle"))
every_release = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


@every_release
def test_functions_and_classes_are_todays(path):
    exports = pickle.loads(path.read_bytes())["exports"]
    assert len(exports) > 40
    assert all(getattr(ji, name) is found for name, found in exports.items())


@every_release
@pytest.mark.sweep
def test_curves_fits_layers_and_methods_work(path):
    held = pickle.loads(path.read_bytes())
    for curve in held["curves"]:
        assert_close(curve(1.5), 2.25)
        assert_close(jax.jit(lambda p: p(1.5, 1))(curve), 3.0)
    for surface in held["surfaces"]:
        assert_close(jax.jit(lambda s: s(1.5, 1.0))(surface), 2.5)
    for method, args, expected in held["calls"]:
        assert_close(method(*args), expected)
    assert_close(held["convergence"].orders, [2.0])


@pytest.mark.sweep
def test_a_pickle_loads_where_nothing_is_imported():
    pickled = b"cjaxinterp._interpolate.local\npchip\n."
    code = f"import pickle; print(pickle.loads({pickled!r}).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "pchip\n"
