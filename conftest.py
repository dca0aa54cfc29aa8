"""Settings for the tests and the docstring examples. float32 is tested through float32 input."""

import jax
import jax.numpy as jnp
import matplotlib
import pytest

import jaxinterp

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_rank_promotion", "raise")
matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _names_for_docstrings(doctest_namespace):
    doctest_namespace.update(jax=jax, jnp=jnp, ji=jaxinterp)


@pytest.fixture(autouse=True, scope="module")
def _release_programs():
    """Each compiled program holds memory maps, and a process may have only so many."""
    yield
    jax.clear_caches()
