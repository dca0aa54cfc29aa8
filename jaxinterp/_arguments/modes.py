"""Check `extrapolate`, which names what a spline does outside its domain."""

import re
from typing import Any, Literal, get_args

import numpy as np

from .._kernels.extrapolation.modes import EndMode, Mode, mode_of_ends
from .checks import check_choice
from .host import concrete

ModeName = Literal["extend", "linear", "hold", "zero", "nan", "periodic"]
Extrapolate = ModeName | float | bool | tuple[ModeName | float | bool, ModeName | float | bool]


def check_mode(mode: Any, *, periodic: bool = False) -> Mode:
    """The mode as it is stored. `None` is the default, which depends on the curve."""
    if mode is None:
        return "periodic" if periodic else "extend"
    if not isinstance(mode, tuple | list):
        return _check_one(mode)
    if len(mode) != 2:
        raise ValueError(
            f"extrapolate must be one mode, or a pair (low, high), but it has {len(mode)} entries."
        )
    low, high = map(_check_one, mode)
    if "periodic" in (low, high):
        raise ValueError('"periodic" joins both ends, so pass it alone: extrapolate="periodic".')
    return mode_of_ends(low, high)


def _check_one(mode: Any) -> EndMode:
    if not concrete(mode):
        raise ValueError("extrapolate is static, so it cannot be traced. Pass a Python float.")
    if getattr(mode, "shape", None) == ():
        mode = mode.item()
    if isinstance(mode, bool):
        return "extend" if mode else "nan"
    if isinstance(mode, float):
        return "nan" if np.isnan(mode) else mode or "zero"
    if isinstance(mode, int):
        raise ValueError(
            f"extrapolate={mode} could mean a bool or a value. To fill with it, pass {mode}.0."
        )
    if not (isinstance(mode, str) and re.fullmatch(r"order-\d+", mode)):
        check_choice("extrapolate", mode, get_args(ModeName))
    return mode
