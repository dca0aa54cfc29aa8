"""What an accelerator's programs must not do: hold a batch's worth of blocks, or loop over one."""

import re

import jax
import numpy as np
import pytest

import jaxinterp as ji
from jaxinterp._xla.lookup import locate
from jaxinterp._xla.targets import pretending

from ..helpers import uneven


def array(*shape):
    return jax.ShapeDtypeStruct(shape, np.float32)


def series(coefficients, points):
    return ji.TensorSeries(coefficients, np.float32([(0, 1)] * 3))(points)


def by_neighbours(values, points):
    sites = np.random.default_rng(0).random((1000, 2), np.float32)
    return ji.rbf(sites, values, neighbors=30)(points)


def gradient_of_squares(f):
    return jax.grad(lambda *args: (f(*args) ** 2).sum(), (0, 1))


NEIGHBOURS = array(256, 1000), array(256, 10**5, 2)
# Each is a `vmap`, with its arguments and the most bytes that it may need.
MAPPED = {
    "series": (jax.vmap(series), array(256, 32, 32, 32), array(256, 10**5, 3), 4e9),
    "smoothing": (jax.vmap(ji.smoothing_spline), array(1000, 10**4), array(1000, 10**4), 8e9),
    "neighbours": (jax.vmap(by_neighbours), *NEIGHBOURS, 2e9),
    "neighbours, shared queries": (
        jax.vmap(by_neighbours, (0, None)),
        array(256, 1000),
        array(10**5, 2),
        1e9,
    ),
    "neighbours, vmap of grad": (jax.vmap(gradient_of_squares(by_neighbours)), *NEIGHBOURS, 3e9),
    "neighbours, grad of vmap": (gradient_of_squares(jax.vmap(by_neighbours)), *NEIGHBOURS, 3e9),
    "neighbours, a Hessian for each query": (
        jax.vmap(jax.hessian(by_neighbours, 1), (None, 0)),
        array(1000),
        array(10**6, 2),
        1e9,
    ),
    "neighbours, a slope for each query": (
        jax.vmap(jax.grad(by_neighbours, 1), (None, 0)),
        array(1000),
        array(10**6, 2),
        1e9,
    ),
}


@pytest.mark.sweep
@pytest.mark.on_cpu
@pytest.mark.parametrize("variants", [None, "cuda"])
@pytest.mark.parametrize("name", MAPPED)
def test_a_batch_shares_the_bound_on_memory(name, variants):
    f, *args, limit = MAPPED[name]
    with pretending(variants):
        assert jax.jit(f).lower(*args).compile().memory_analysis().temp_size_in_bytes < limit


@pytest.mark.sweep
@pytest.mark.on_cpu
@pytest.mark.usefixtures("accelerator")
def test_a_value_and_its_gradient_search_for_neighbours_only_once():
    def loops_of_unknown_length(f):
        lines = jax.jit(f).lower(array(1000), array(500, 2)).compile().as_text().splitlines()
        return sum(" while(" in line and "known_trip_count" not in line for line in lines)

    with_gradient = gradient_of_squares(by_neighbours)
    assert loops_of_unknown_length(with_gradient) == loops_of_unknown_length(by_neighbours) == 3


def library_calls(f, *args):
    """The name of each on cuda, with the shape of its first operand."""
    text = jax.export.export(jax.jit(f), platforms=["cuda"])(*args).mlir_module()
    return set(re.findall(r"custom_call @cu\w+?_(\w+)_ffi\(.*: \(tensor<([\dx]+)x", text))


@pytest.mark.sweep
def test_a_batch_of_fits_makes_no_library_call_for_each_member():
    """cuSOLVER forms Q, and decomposes more than 32 rows, one matrix at a time."""
    gradient = jax.grad(lambda x, y: ji.fit_polynomial(x, y, 8)(0.5), 1)
    assert ("orgqr", "200x9") in library_calls(gradient, array(200), array(200))
    batched = library_calls(jax.vmap(gradient), array(64, 200), array(64, 200))
    assert {name for name, _ in batched} == {"geqrf"}
    of_rbf = library_calls(jax.vmap(ji.rbf), array(64, 40, 2), array(64, 40))
    assert {shape for name, shape in of_rbf if "svd" in name} == {"64x3x3"}
    by_svd = jax.vmap(lambda a, b: ji.lstsq(a, b, method="svd").coefficients)
    for rows, columns in [(200, 9), (9, 200)]:
        calls = library_calls(by_svd, array(64, rows, columns), array(64, rows))
        assert {call for call in calls if call[0] != "geqrf"} == {("gesvdj", "64x9x9")}


@pytest.mark.sweep
def test_an_error_bound_has_no_branch():
    """The choice of a platform is one too, but on a constant, and not on a converted flag."""
    bound = jax.jit(lambda x: ji.polynomial_error_bound(jax.numpy.exp, x[:3], x))
    on_a_flag = re.compile(r'(%\w+) = stablehlo.convert .*\n.*"stablehlo.case"\(\1\)')
    cpu, cuda = (jax.export.export(bound, platforms=[p])(array(16)) for p in ("cpu", "cuda"))
    assert on_a_flag.search(cpu.mlir_module()) and not on_a_flag.search(cuda.mlir_module())


@pytest.mark.usefixtures("accelerator")
def test_constant_knots_are_not_folded_into_an_array_for_each_query():
    program = jax.jit(lambda x: locate(np.float32(uneven(10)), x)).lower(array(5000))
    assert "5000" in program.as_text() and "gather" not in program.as_text()


def test_only_a_single_query_s_piece_is_hidden_from_the_compiler():
    """With constant knots, XLA would fail to compile a loop over single queries for a GPU."""
    f = jax.jit(lambda x: locate(np.float32(uneven(10)), x))
    one, many = (jax.export.export(f, platforms=["cuda"])(array(*s)) for s in [(), (100,)])
    assert "AllocateBuffer" in one.mlir_module() and "AllocateBuffer" not in many.mlir_module()
