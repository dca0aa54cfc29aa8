"""The names of what a spline does outside its domain.

Apart from "extend", "nan", "periodic" and a float to fill with, a mode is the order of the Taylor
polynomial that is used beyond an end: "zero" is −1, "hold" 0, "linear" 1, and then "order-2" and so
on. Differentiation and integration shift that order. A pair gives each end its own mode.
"""

import re
from typing import Any, Literal, get_args

import numpy as np

from .checks import check_choice
from .inputs import concrete

ModeName = Literal["extend", "linear", "hold", "zero", "nan", "periodic"]
# What users may pass, and what a form stores.
Extrapolate = ModeName | float | bool | tuple[ModeName | float | bool, ModeName | float | bool]
EndMode = str | float
Mode = EndMode | tuple[EndMode, EndMode]

_ORDERS = {"zero": -1, "hold": 0, "linear": 1}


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
    return _pair(low, high)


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


def _pair(low: EndMode, high: EndMode) -> Mode:
    return low if low == high else (low, high)


def at_ends(mode: Mode) -> tuple[EndMode, EndMode]:
    return mode if isinstance(mode, tuple) else (mode, mode)


def taylor_order(mode: EndMode) -> int | None:
    """Of the polynomial beyond the end, if that is not the end piece itself. A fill adds to 0."""
    if isinstance(mode, float):
        return -1
    return int(mode.removeprefix("order-")) if mode.startswith("order-") else _ORDERS.get(mode)


def after_integrating(mode: Mode, times: int) -> Mode:
    """The mode of an antiderivative, or of a derivative if `times` is negative."""
    if isinstance(mode, tuple):
        low, high = (at_ends(after_integrating(end, times))[0] for end in mode)
        return _pair(low, high)
    if times > 0 and (mode == "periodic" or isinstance(mode, float)):
        return "nan"
    if (order := taylor_order(mode)) is None:
        return mode
    order = max(order + times, -1)
    return {value: name for name, value in _ORDERS.items()}.get(order, f"order-{order}")
