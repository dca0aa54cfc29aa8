"""Which values the host can read, and how it raises an error about them."""

import functools
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType

from .._kernels.even.grid import EvenGrid
from .._xla.compiled import F, compiled
from .._xla.targets import on_accelerator

# What they become: a tracer, a JAX array or a NumPy array.
Numbers = Any

# Within `fetching_flags_once`, the flags of the checks so far.
_unread_flags: ContextVar[list[jax.Array] | None] = ContextVar("unread_flags", default=None)


def concrete(*arrays: Numbers) -> bool:
    """Whether the values can be read now."""
    return all(map(_is_concrete, arrays))


def _is_concrete(array: Numbers) -> bool:
    if isinstance(array, EvenGrid):
        return concrete(array.start, array.stop)
    return not (isinstance(array, jax.core.Tracer) or _partly_elsewhere(array))


@contextmanager
def computing_now() -> Iterator[None]:
    """Work on concrete arrays gives concrete results, even while a function is being traced.

    JAX cannot compute that way on the manual axes of a `shard_map`, so they are automatic here.
    """
    with jax.core.eval_context(), ExitStack() as settings:
        if (mesh := jax.sharding.get_abstract_mesh()).manual_axes:
            automatic = mesh.update_axis_types(dict.fromkeys(mesh.axis_names, AxisType.Auto))
            settings.enter_context(jax.sharding.use_abstract_mesh(automatic))
        yield


def needs_reading(test: Callable[..., Any], *arrays: Numbers, at_once: bool = False) -> bool:
    """Whether the host should check these values: they are concrete, and not known to be good.

    On an accelerator the `test` runs where they are, and only one flag comes back. If valid data
    may fail it, read it `at_once`, or `fetching_flags_once` would run their fit twice.
    """
    if not concrete(*arrays):
        return False
    if not any(map(on_accelerator, arrays)) or any(map(_is_off_the_mesh, arrays)):
        return True
    with computing_now():
        passes = _passes(test, arrays)
    if at_once or (unread := _unread_flags.get()) is None:
        return not passes
    unread.append(passes)
    return False


def fetching_flags_once(fit: F) -> F:
    """Make the host wait for an accelerator once, and not for each of many checks.

    `fit` runs as if every check passed, so its compiled code must withstand bad values, as it does
    traced ones. If any check did not pass, it runs again and reads each flag in its turn. So it
    must hand no unchecked data to a library on the host. A user's function must not see bad points
    or run twice either, so a call that is given one waits for each check.
    """

    @functools.wraps(fit)
    def checked(*args: Any, **kwargs: Any) -> Any:
        an_outer_call_fetches = _unread_flags.get() is not None
        if an_outer_call_fetches or any(map(callable, (*args, *kwargs.values()))):
            return fit(*args, **kwargs)
        flags: list[jax.Array] = []
        token = _unread_flags.set(flags)
        try:
            result = fit(*args, **kwargs)
            if _all_true(flags):
                return result
        except Exception:
            if _all_true(flags):
                raise
        finally:
            _unread_flags.reset(token)
        return fit(*args, **kwargs)

    return cast(F, checked)


def _all_true(flags: list[jax.Array]) -> bool:
    return not flags or all(jax.device_get(flags))


@compiled("test")
def _passes(test: Callable[..., Any], arrays: tuple[jax.Array, ...]) -> jax.Array:
    return jnp.all(test(*arrays))


def _is_off_the_mesh(array: Numbers) -> bool:
    """Whether it is tied to other devices than the current mesh's. Only `jit` can use it then."""
    if not (isinstance(array, jax.Array) and array.committed):
        return False
    mesh = jax.sharding.get_abstract_mesh()
    return not mesh.empty and len(array.devices()) != mesh.size


def _partly_elsewhere(array: Numbers) -> bool:
    """Whether only other processes hold some of its entries."""
    if not isinstance(array, jax.Array):
        return False
    return not (array.is_fully_addressable or array.is_fully_replicated)


def on_host(array: Numbers, if_traced: str) -> np.ndarray:
    """The values, for a computation that cannot be traced."""
    if isinstance(array, jax.core.Tracer):
        raise ValueError(if_traced)
    if _partly_elsewhere(array):
        raise ValueError(
            "This is sharded over several processes, and no one of them can read it whole. Gather "
            "it first, with jax.experimental.multihost_utils.process_allgather(..., tiled=True)."
        )
    return np.asarray(array)


def ends_on_host(points: Numbers, margin: int = 0) -> np.ndarray:
    """The first and the last of concrete points, leaving out `margin` of them at each end."""
    ends = np.array([margin, len(points) - 1 - margin])
    if not (on_accelerator(points) and points.is_fully_replicated) or _is_off_the_mesh(points):
        return np.asarray(points)[ends]
    with computing_now():
        return np.asarray(points[ends])


def split(array: Numbers, axis: int) -> list[Numbers]:
    """`jnp.unstack`, but what is concrete stays so, and what is on the host stays there."""
    if not isinstance(array, jax.Array):
        return list(np.moveaxis(array, axis, 0))
    if isinstance(array, jax.core.Tracer):
        return list(jnp.unstack(array, axis=axis))
    with computing_now():
        return list(jnp.unstack(array, axis=axis))


def require(
    good: Numbers, explain: Callable[..., str], error: type[Exception] = ValueError
) -> None:
    """Raise `explain(*index)` for the first false entry of `good`, if it is concrete."""
    if needs_reading(jnp.asarray, good) and not (good := np.asarray(good)).all():
        raise error(explain(*map(int, np.unravel_index(good.argmin(), good.shape))))


def warn(message: str) -> None:
    """Warn about the line that called the library, however many frames equinox puts between."""
    packages = (frame.f_globals.get("__package__") or "" for frame, _ in walk_stack(currentframe()))
    ours = takewhile(lambda name: name.split(".")[0] in ("jaxinterp", "equinox"), packages)
    warnings.warn(message, stacklevel=1 + len(list(ours)))


def entry(name: str, array: Numbers, *index: int | np.integer) -> str:
    """One entry, for a message: "x[2] = 1.5"."""
    place = f"[{', '.join(map(str, index))}]" if index else ""
    return f"{name}{place} = {np.asarray(array)[index]!s}"


def kept_points(x: Numbers, where: Numbers | None) -> np.ndarray:
    """The concrete points that a mask keeps, or all of them if there is no mask."""
    return np.asarray(x) if where is None else np.asarray(x)[np.asarray(where)]


def stored(array: Numbers) -> jax.Array:
    """A JAX array that a form can keep. If the input is concrete, it stays so under `jit`."""
    if isinstance(array, jax.Array):
        return array
    with computing_now():
        return jnp.array(array)
