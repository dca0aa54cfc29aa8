"""High derivatives of a function of one scalar.

Taylor mode runs the function's traced program on power series instead of numbers.
`jax.experimental.jet` does the same with an operation for each pair of terms, which at order 30
takes tens of seconds to compile; here a series is one array, and each rule a short loop.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jaxtyping import Array, ArrayLike, Float, Inexact

from . import power_series as series

Scalar = Float[Array, ""]
Coefficients = Inexact[Array, "terms *value"]

# Linear near almost every point, so that their first derivative maps each higher term.
_LINEAR_NAMES = """add add_any sub neg real imag complex conj convert_element_type copy device_put
    reshape squeeze transpose rev broadcast_in_dim concatenate stack unstack split tile pad slice
    dynamic_slice dynamic_update_slice gather scatter scatter-add reduce_sum cumsum fft select_n
    max min clamp reduce_max reduce_min floor ceil round rem stop_gradient pvary reshard"""
_LINEAR = set(_LINEAR_NAMES.split())
_POWERS = {"sqrt": 1 / 2, "rsqrt": -1 / 2}


def by_nesting(f: Callable[[Array], Array], x: Scalar, order: int, step: ArrayLike) -> Coefficients:
    """The powers of t in f(x + step·t), by forward mode. The cost is exponential in the order."""
    tangent = jnp.zeros_like(x) + step

    def up_to(order: int, x: Array) -> list[Array]:
        if order == 0:
            return [f(x)]
        lower, higher = jax.jvp(lambda x: up_to(order - 1, x), (x,), (tangent,))
        return [*lower, higher[-1]]

    return jnp.stack([term / math.factorial(k) for k, term in enumerate(up_to(order, x))])


def by_series(f: Callable[[Array], Array], x: Scalar, order: int, step: ArrayLike) -> Coefficients:
    """The same by Taylor mode. An operation without a rule raises `NotImplementedError`."""
    line = series.constant(x, order + 1).at[1].set(step)
    (result,) = _run(jax.make_jaxpr(f)(x), [_Varying(line)])
    return _terms(result, order + 1)


class _Varying(NamedTuple):
    """A value that depends on x. Any other is a plain array."""

    terms: Coefficients


def _terms(value: Any, count: int) -> Coefficients:
    return (
        value.terms if isinstance(value, _Varying) else series.constant(jnp.asarray(value), count)
    )


def _run(program: Any, arguments: Sequence[Any]) -> list[Any]:
    jaxpr = program.jaxpr
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*program.consts, *arguments], strict=True))

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, core.Literal) else known[atom]

    for equation in jaxpr.eqns:
        known.update(zip(equation.outvars, _apply(equation, [*map(read, equation.invars)])))
    return [*map(read, jaxpr.outvars)]


def _apply(equation: Any, inputs: list[Any]) -> list[Any]:
    primitive, name = equation.primitive, equation.primitive.name
    if name == "jit":
        return _run(equation.params["jaxpr"], inputs)
    varying = {i: value.terms for i, value in enumerate(inputs) if isinstance(value, _Varying)}

    def operation(*values: Array) -> list[Array]:
        """The equation as a function of its varying inputs."""
        given = dict(zip(varying, values))
        operands = (given.get(i, value) for i, value in enumerate(inputs))
        results = primitive.bind(*operands, **primitive.get_bind_params(equation.params))
        return results if primitive.multiple_results else [results]

    primals = [terms[0] for terms in varying.values()]
    smooth = [jnp.issubdtype(out.aval.dtype, jnp.inexact) for out in equation.outvars]
    if not varying or not any(smooth):
        return operation(*primals)
    scaled = len(varying) == 1 and (
        name in ("mul", "dot_general") or (name == "div" and 0 in varying)
    )
    if name in _LINEAR or scaled or (name in ("abs", "sign") and jnp.isrealobj(primals[0])):
        tails = [terms[1:] for terms in varying.values()]
        higher = jax.vmap(lambda *tail: jax.jvp(operation, primals, list(tail))[1])(*tails)
        pairs = zip(operation(*primals), higher)
        return [_Varying(jnp.concatenate([value[None], rest])) for value, rest in pairs]
    if name == "dot_general":
        return [_Varying(series.bilinear(lambda a, b: operation(a, b)[0], *varying.values()))]

    count, out = len(next(iter(varying.values()))), equation.outvars[0].aval
    widen = jax.vmap(partial(jnp.broadcast_to, shape=out.shape))
    terms = _elementwise(name, equation.params, inputs, lambda v: widen(_terms(v, count)))
    return [_Varying(terms.astype(out.dtype))]


def _elementwise(name: str, params: dict, inputs: list[Any], expand: Callable) -> Coefficients:
    if name in series.ELEMENTARY:
        return series.elementary(name, expand(inputs[0]))
    if name in ("mul", "div"):
        return (series.multiply if name == "mul" else series.divide)(*map(expand, inputs))
    if name in ("square", "integer_pow"):
        return series.integer_power(expand(inputs[0]), params.get("y", 2))
    if name in _POWERS:
        return series.power(expand(inputs[0]), _POWERS[name])
    if name != "pow":
        raise NotImplementedError(name)
    base, exponent = expand(inputs[0]), inputs[1]
    if isinstance(exponent, _Varying):
        logarithm = series.multiply(expand(exponent), series.elementary("log", base))
        return series.elementary("exp", logarithm)
    if not isinstance(exponent, jax.core.Tracer) and np.ndim(exponent) == 0:
        number = complex(np.asarray(exponent))
        if number == round(number.real):  # x**2.0 is smooth at zero too.
            return series.integer_power(base, round(number.real))
    return series.power(base, exponent)
