"""Operations have names that help someone who reads a jaxpr or a profile."""

import gc

import jax
import numpy as np

import jaxinterp as ji
from jaxinterp._xla.operation import Operation


def test_no_operation_is_anonymous():
    names = [thing.name for thing in gc.get_objects() if type(thing) is Operation]
    assert len(names) > 50 and [name for name in names if "<lambda>" in name] == []


def test_a_cubic_s_steps_are_named_in_its_jaxpr_and_its_program():
    x = np.linspace(0, 1, 9)
    traced = jax.jit(lambda x, y, xq: ji.cubic_spline(x, y)(xq)).trace(x, x, x)
    jaxpr, program = str(traced.jaxpr), traced.lower().compile().as_text()
    for name in ("tridiagonal.solve", "locate"):
        assert f"call={name}" in jaxpr
        assert f"/{name}/" in program
