"""Read the programs that JAX and XLA make."""

import math
import re

import jax
import pytest

where_kernels_were_counted = pytest.mark.skipif(
    jax.__version_info__[:2] not in [(0, 10), (0, 12)],
    reason="the budgets of kernels were counted on jax 0.10 and 0.12",
)


def loop_lengths(stablehlo):
    """How often each loop runs, or infinity unless it counts up to a constant."""
    for loop in re.finditer(r"stablehlo\.while.*?cond \{(.*?)\} do", stablehlo, re.DOTALL):
        test = re.search(r"(%\S+) = stablehlo.compare +LT, \S+, (\S+),.*\n.*return \1 ", loop[1])
        function = stablehlo[: loop.end()].rpartition("func.func")[2]
        limit = test and re.findall(rf"{test[2]} = stablehlo.constant dense<(\d+)>", function)
        yield int(limit[-1]) if limit else math.inf


def wide_steps(f, *args, steps, size):
    """The operations on `size` or more numbers in the compiled loops of at least `steps` steps.

    XLA may copy or fill a whole array at each step of a loop. An update in place does not count.
    """
    text = jax.jit(f).lower(*args).compile().as_text()
    bodies = dict(re.findall(r"^%(\S+) \(.*?\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL))
    loops = re.findall(r'body=%([^\s,]+).*"known_trip_count":\{"n":"(\d+)"', text)
    pending, wide = [name for name, count in loops if int(count) >= steps], []
    assert pending, "the loops were not found"
    while pending:
        body = bodies[pending.pop()]
        pending += re.findall(r"(?:body=| call\(.*to_apply=)%([^\s,]+)", body)
        for shape, kind, rest in re.findall(r" = \w+\[([\d,]+)\]\S* ([\w-]+)(\(.*)", body):
            if kind == "fusion":
                kind = re.search(
                    r"ROOT \S+ = \S+ ([\w-]+)", bodies[re.search(r"calls=%([^\s,]+)", rest)[1]]
                )[1]
            free = ("get-tuple-element", "bitcast", "constant", "dynamic-update-slice", "scatter")
            if kind not in free and math.prod(map(int, shape.split(","))) >= size:
                wide.append(f"{kind} of {shape}")
    return wide


def optimised_text(f, *args):
    """As users get it: the tests' own settings leave single operations outside any kernel."""
    options = {"xla_cpu_use_fusion_emitters": True} if jax.__version_info__ < (0, 11) else None
    return jax.jit(f).lower(*args).compile(options).as_text()


def lowered(f, *args):
    return jax.export.export(jax.jit(f), platforms=("cuda", "rocm", "tpu"))(*args).mlir_module()


def assert_fit_for_accelerators(program):
    assert "callback" not in program
    for line in program.splitlines():
        if "stablehlo.dot_general" in line or "stablehlo.convolution" in line:
            assert line.count("HIGHEST") == 2, line


def assert_never_stalls(f, *args, searches=0):
    """No branch, no loop as long as the data, and none of unknown length but so many `searches`."""
    program = jax.export.export(jax.jit(f), platforms=["cuda"])(*args).mlir_module()
    assert "stablehlo.case" not in program and "stablehlo.if" not in program
    lengths = list(loop_lengths(program))
    assert lengths.count(math.inf) <= searches
    assert all(length <= 32 or length == math.inf for length in lengths)
