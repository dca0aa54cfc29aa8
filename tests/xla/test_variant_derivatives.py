"""The variant that a derivative differentiates knows of every `vmap`, inside it or outside."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxinterp._xla.operation import Operation

from ..helpers import assert_close, noise


def waves(frequency, x):
    return jnp.sin(frequency * x)


def total(f):
    return lambda *args: f(*args).sum()


A, X = noise(3), noise(3, 5, seed=2)

# A transformation and its arguments. Then what the variant must see: the batch, whether each
# argument is mapped, and the shape of the queries.
CASES = {
    "vmap of grad": (lambda f: jax.vmap(jax.grad(total(f))), (A, X), (3, (True, True), (5,))),
    "grad of vmap": (
        lambda f: jax.grad(total(jax.vmap(f, (0, None)))),
        (A, X[0]),
        (3, (True, False), (5,)),
    ),
    "vmap of grad of vmap": (
        lambda f: jax.vmap(jax.grad(total(jax.vmap(f, (0, None)))), (None, 1)),
        (A, X[:2]),
        (15, (True, True), (2,)),
    ),
    "grad of two vmaps": (
        lambda f: jax.grad(total(jax.vmap(jax.vmap(f, (0, None))))),
        (X, X[:, :2]),
        (15, (True, True), (2,)),
    ),
    "a slope for each query": (
        lambda f: jax.vmap(jax.grad(f, 1), (None, 0)),
        (A[0], X[0]),
        (1, (False, False), (5,)),
    ),
    "a second derivative for each query": (
        lambda f: jax.vmap(jax.grad(jax.grad(f, 1), 1), (None, 0)),
        (A[0], X[0]),
        (1, (False, False), (5,)),
    ),
    "a Jacobian in reverse mode": (
        lambda f: jax.jacrev(f, 1),
        (A[0], X[0]),
        (5, (False, False), (5,)),
    ),
    "a Jacobian in forward mode, for each set of queries": (
        lambda f: jax.vmap(jax.jacfwd(f, 1), (None, 0)),
        (A[0], X),
        (5, (False, False), (3, 5)),
    ),
    "a gradient in the shared argument for each query": (
        lambda f: jax.vmap(jax.grad(f), (None, 0)),
        (A[0], X[0]),
        (5, (False, True), ()),
    ),
}


@pytest.mark.parametrize(("transform", "args", "expected"), CASES.values(), ids=CASES)
def test_the_variant_sees_the_whole_batch(transform, args, expected):
    seen = set()

    def variant(target, frequency, x):
        seen.add((target.batch, target.mapped, x.shape))
        return waves(frequency, x)

    variants = dict.fromkeys(["cpu", "accelerator"], variant)
    operation = Operation(waves, variants=variants, differentiate_variant=True, queries=1)
    assert_close(jax.jit(transform(operation))(*args), transform(waves)(*args))
    assert seen == {expected}


def test_no_variant_meets_an_empty_batch():
    variants = dict.fromkeys(["cpu", "accelerator"], lambda target, a, x: 1 // target.batch * x)
    operation = Operation(waves, variants=variants, differentiate_variant=True, queries=1)
    gradient = jax.grad(total(jax.vmap(operation, (0, None))), 1)
    assert_close(jax.jit(gradient)(A[:0], X[0]), np.zeros(5))


@pytest.mark.parametrize("outer", [jax.jacfwd, jax.jacrev])
@pytest.mark.parametrize("inner", [jax.jacfwd, jax.jacrev])
def test_a_vmap_of_hessians_only_adds_queries(outer, inner):
    shapes = set()

    def variant(_, frequency, x):
        shapes.add(x.shape)
        return waves(frequency, x)

    def hessians(f):
        return jax.vmap(outer(inner(lambda x: jnp.cumsum(f(A[0], x))[:2] ** 2)))(X)

    variants = dict.fromkeys(["cpu", "accelerator"], variant)
    operation = Operation(waves, variants=variants, differentiate_variant=True, queries=1)
    assert_close(jax.jit(lambda: hessians(operation))(), hessians(waves))
    assert shapes == {X.shape}
