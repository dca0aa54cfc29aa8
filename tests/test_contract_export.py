"""Every fitting function, with its gradient, lowers to a program that suits an accelerator."""

import jax
import numpy as np

from .methods import every_method

PLATFORMS = ("cuda", "rocm", "tpu")


def lowered(f, *args):
    return jax.export.export(jax.jit(f), platforms=PLATFORMS)(*args).mlir_module()


def assert_fit_for_accelerators(program):
    assert "callback" not in program
    for line in program.splitlines():
        if "stablehlo.dot_general" in line or "stablehlo.convolution" in line:
            assert line.count("HIGHEST") == 2, line


@every_method
def test_value_and_gradient_lower(method):
    def loss(x, y, xq):
        p = method.fit(x, y)
        return (p(xq) + p(xq, nu=1) + p.antiderivative()(xq)).sum() + p.integrate()

    points = jax.ShapeDtypeStruct((41,), np.float32)
    assert_fit_for_accelerators(lowered(jax.value_and_grad(loss, (0, 1, 2)), *[points] * 3))
