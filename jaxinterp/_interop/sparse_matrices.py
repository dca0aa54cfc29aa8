"""A resampler as a SciPy matrix on flattened tables."""

import math
from typing import Any

import jax
import numpy as np

from .._arguments.checks import check_single
from .._arguments.host import on_host
from .._resampling import steps
from .._resampling.resampler import Resampler
from .._xla.compiled import as_working_arrays

Shape = tuple[int, ...]


def as_csr_array(R: Resampler) -> Any:
    """The product of a matrix for each step."""
    from scipy import sparse

    check_single(R._unit.shape, "resamplers", "to_scipy(p)")
    advice = "to_scipy needs a resampler outside jit, vmap and grad. Return it first."
    R = jax.tree.map(lambda leaf: on_host(leaf, advice), as_working_arrays(R))
    shape, dtype = R.in_shape, R._unit.dtype
    matrix = sparse.eye_array(math.prod(shape), dtype=dtype, format="csr")
    for step in R._steps:
        own, read, made = _matrix_of(step, shape[step.axis :], dtype)
        before, after = shape[: step.axis], shape[step.axis + read :]
        left, right = (sparse.eye_array(math.prod(part), dtype=dtype) for part in (before, after))
        own = sparse.kron(left, sparse.kron(own, right, "coo"), "csr")
        own.eliminate_zeros()
        matrix, shape = own @ matrix, (*before, *made, *after)
        if isinstance(step, steps.Fill) and step.fill == "nan":
            rows = np.flatnonzero(np.diff(own.indptr) == 0)
            nans = np.full(len(rows), np.nan, dtype), (rows, np.zeros_like(rows))
            matrix = matrix + sparse.csr_array(nans, shape=matrix.shape)
    matrix = sparse.csr_array(matrix * R._unit, dtype=dtype)
    matrix.sum_duplicates()
    return matrix


def _matrix_of(step: steps.Step, shape: Shape, dtype: Any) -> tuple[Any, int, Shape]:
    """Also how many axes of that `shape` it reads, and what it makes of them."""
    from scipy import sparse

    entries: tuple[Any, Any, Any]
    made: Shape
    if isinstance(step, steps.Repeat):
        columns = np.array([*step.before, *range(step.kept), *step.after])
        entries, read, made = (1, np.arange(len(columns)), columns), 1, columns.shape
    elif isinstance(step, steps.Accumulate):
        entries, read, made = (step.weights, step.rows, step.columns), 1, (step.count,)
    elif isinstance(step, steps.Fill):
        kept = np.flatnonzero(~step.outside)
        entries, read, made = (1, kept, kept), step.outside.ndim, step.outside.shape
    elif isinstance(step, steps.Gather):
        entries, read, made = _boxes(step, shape, dtype), len(step.weights), step.first.shape
    else:
        raise ValueError(
            "This resampler's weights are not local: each result reads a whole line of the table. "
            "Wrap it instead, as in scipy.sparse.linalg.LinearOperator(shape, matvec, rmatvec) "
            'with R and R.transpose; or use a local method, such as "linear" or "constant".'
        )
    weights, rows, columns = (part.ravel() for part in np.broadcast_arrays(*entries))
    size = math.prod(made), math.prod(shape[:read])
    return sparse.coo_array((weights.astype(dtype), (rows, columns)), shape=size), read, made


def _boxes(step: steps.Gather, shape: Shape, dtype: Any) -> tuple[Any, Any, Any]:
    """The weights, rows and columns, with the queries on their last axis."""
    count = step.first.size
    weights, columns = np.ones((1, count), dtype), np.zeros(1, np.int64)
    for along, n in zip(step.all_weights(dtype), shape):
        size = len(weights) * len(along), count
        weights = (weights[:, None] * np.reshape(along, (len(along), count))).reshape(size)
        columns = (columns[:, None] * n + np.arange(len(along))).ravel()
    return weights, np.arange(count), columns[:, None] + step.first.ravel()
