"""The shapes that a fit can be made to keep."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Literal

import numpy as np

from .._kernels.splines.shapes import Shape
from .checks import check_choice
from .host import Numbers, entry, needs_reading, require

Name = Literal["increasing", "decreasing", "convex", "concave", "nonnegative"]
Constraint = Name | Sequence[Name] | None

_OPPOSITES = {("increasing", "decreasing"): "a constant", ("convex", "concave"): "a line"}


def check_constraint(constraint: Constraint, degree: int, periodic: bool) -> Shape | None:
    if constraint is None:
        return None
    names = list(constraint) if isinstance(constraint, tuple | list | set) else [constraint]
    for name in names:
        check_choice("constraint", name, [*sum(_OPPOSITES, ()), "nonnegative"])
    for pair, curve in _OPPOSITES.items():
        if all(name in names for name in pair):
            raise ValueError(
                f"constraint has both {pair[0]!r} and {pair[1]!r}, which contradict each other: "
                f"only {curve} is both. Keep one of them, or use fit_polynomial."
            )
    rise, bend = ((plus in names) - (minus in names) for plus, minus in _OPPOSITES)
    if periodic and (rise or bend):
        raise ValueError(
            f"constraint={constraint!r} leaves a periodic curve no choice but a constant. With "
            "period=, only 'nonnegative' has a meaning: leave out one or the other."
        )
    if bend and degree == 0:
        raise ValueError(
            f"A spline of degree 0 is a staircase, and cannot keep constraint={constraint!r}. Use "
            "degree 1 or more."
        )
    return Shape(rise, bend, "nonnegative" in names) if names else None


def has_no_jump(mesh: Numbers, degree: int) -> Numbers:
    """For each breakpoint that has `degree` more after it, whether any of those differs."""
    return mesh[:-degree] != mesh[degree:]


@cache
def _jump_test(degree: int) -> Callable[[Numbers], Numbers]:
    """The same function each time, so that it is compiled once."""
    return partial(has_no_jump, degree=degree)


def check_continuous(mesh: Numbers, degree: int) -> None:
    """For a shape that bends."""
    if needs_reading(_jump_test(degree), mesh):
        require(
            has_no_jump(np.asarray(mesh), degree),
            lambda j: (
                f"A convex or concave curve cannot jump, but {entry('breakpoints', mesh, j)} "
                f"stands {degree + 1} times. Drop one of them: {degree} allow a kink."
            ),
        )
