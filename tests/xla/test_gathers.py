import itertools

import jax
import numpy as np
import pytest

from jaxinterp._xla.gathers import window

from ..helpers import assert_close, noise

TABLES = noise(2, 3, 7, 2)
STARTS = np.random.default_rng(0).integers(0, 5, (2, 3, 4))
AXES = [(0, 0), (0, None), (None, 0)]


@pytest.mark.parametrize(("outer", "inner"), list(itertools.product(AXES, AXES)))
def test_nested_batches_read_their_own_rows(outer, inner):
    def given(array, k):
        index = tuple(0 if axes[k] is None else slice(None) for axes in (outer, inner))
        shared = tuple(slice(1) if axes[k] is None else slice(None) for axes in (outer, inner))
        return jax.numpy.asarray(array[index]), array[shared]

    (table, all_tables), (start, all_starts) = given(TABLES, 0), given(STARTS, 1)
    read = jax.vmap(jax.vmap(lambda table, start: window(table, start, 3), inner), outer)
    rows, tangents = jax.jit(lambda t: jax.jvp(lambda t: read(t, start), (t,), (2 * t,)))(table)
    for j, (row, tangent) in enumerate(zip(rows, tangents, strict=True)):
        expected = np.take_along_axis(all_tables, all_starts[..., None] + j, axis=2)
        assert_close(row, expected, 0)
        assert_close(tangent, 2 * expected, 0)
