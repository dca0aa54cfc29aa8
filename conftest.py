"""Settings for the tests and the docstring examples. float32 is tested through float32 input."""

import gc
import os
from importlib.metadata import entry_points
from pathlib import Path

import jax
import jax.numpy as jnp
import matplotlib
import pytest

import jaxinterp
from jaxinterp._xla.targets import pretending

# JAX would otherwise give the first worker three quarters of a GPU's memory.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
CPU_ONLY = os.environ.get("JAX_PLATFORMS") == "cpu" or not entry_points(group="jax_plugins")

# The tests compile a thousand small programs and run each about once, so by default machine code
# is generated the quick way. JAXINTERP_OPTIMISE=1 tests the code that users get, in twice the time.
# XLA has no quick way for a GPU.
if CPU_ONLY and not os.environ.get("JAXINTERP_OPTIMISE"):
    flags = "--xla_backend_optimization_level=0 --xla_cpu_parallel_codegen_split_count=1"
    if jax.__version_info__ < (0, 11):
        flags += " --xla_cpu_use_fusion_emitters=false"
    os.environ.setdefault("XLA_FLAGS", flags)

jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_traceback_in_locations_limit", 0)  # Recording them slows every lowering.
matplotlib.use("Agg")
gc.set_threshold(50_000, 20, 50)  # Tracing makes many short-lived objects.


@pytest.fixture(autouse=True)
def _names_for_docstrings(doctest_namespace):
    doctest_namespace.update(jax=jax, jnp=jnp, ji=jaxinterp)


@pytest.fixture(autouse=True)
def _release_programs():
    """Each compiled program holds memory maps, and Linux allows a process only 65,530."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 40_000:
        jax.clear_caches()


@pytest.fixture(autouse=True)
def _on_cpu_if_marked(request):
    marked = request.node.get_closest_marker("on_cpu")
    with jax.default_device(jax.devices("cpu")[0] if marked else None):
        yield


@pytest.fixture
def nnx():
    """flax.nnx, which imports private names from JAX and so can lag behind a new release of it."""
    try:
        from flax import nnx
    except ImportError as error:
        if not (error.name or "").startswith("jax._src"):
            raise
        pytest.skip(f"the installed flax does not support jax {jax.__version__}: {error}")
    return nnx


@pytest.fixture
def accelerator():
    """Run the variants that a GPU would."""
    with pretending("cuda"):
        yield
