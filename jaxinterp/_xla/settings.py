"""The settings of JAX that tracing an operation reads.

Its rules trace it again later, perhaps after the `with` block around its call has ended.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import jax

from .targets import pretending


class Settings(NamedTuple):
    """JAX itself restores the mesh. Products name their precision, and no rank is promoted."""

    x64: bool
    pretence: str | None

    @classmethod
    def in_force(cls) -> "Settings":
        return cls(jax.enable_x64.value, pretending.value)

    @contextmanager
    def restored(self) -> Iterator[None]:
        with (
            jax.enable_x64(self.x64),
            pretending(self.pretence),
            jax.numpy_dtype_promotion("standard"),
            jax.disable_jit(False),
        ):
            yield
