"""Refusals and warnings: each names the cause and the fix."""

import contextlib
import importlib
import math
import numbers
import os
import sys
import warnings
from collections.abc import Callable, Collection
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LIMIT_VARIABLE = "DUALPKG_MAX_GB"
DEFAULT_LIMIT_GB = 4.0
LARGEST = 1e30  # with every parameter of the model within this, no cost overflows


class TooLargeError(ValueError):
    """The work would need more memory than the limit allows. Nothing was allocated."""


class AccuracyWarning(UserWarning):
    """A solver did not converge, or its grid is too coarse for the problem."""


def refuse(name: str, value: object, allowed: str) -> ValueError:
    shown = " ".join(repr(value).split())
    shown = shown if len(shown) <= 70 else shown[:67] + "..."
    return ValueError(f"{name} = {shown} is not allowed: it must be {allowed}.")


def number(
    name: str, value: Any, allowed: str = "a finite number", holds: Callable[[float], bool] = math.isfinite
) -> float:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, str | bytes | bool) and not np.iscomplexobj(value) and holds(float(value)):
            return float(value)
    raise refuse(name, value, allowed)


def positive(name: str, value: Any) -> float:
    return number(name, value, "a finite number above 0", lambda v: 0 < v < math.inf)


def scale(name: str, value: Any, least: float = 1e-30) -> float:
    return number(name, value, f"a number from {least:g} to {LARGEST:g}", lambda v: least <= v <= LARGEST)


def whole(name: str, value: Any, least: int = 1) -> int:
    checked = number(name, value, f"a whole number, {least} or more", lambda v: v.is_integer() and v >= least)
    return int(value) if isinstance(value, numbers.Integral) else int(checked)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refuse(name, value, "one of " + ", ".join(f'"{choice}"' for choice in choices))
    return value


def state(name: str, value: Any, length: int | None = None) -> Array:
    """A finite vector; a single number counts as a vector of one."""
    allowed = f"{length or 'one or more'} finite number(s), one for each axis, each smaller than 1e100"
    return array(name, value, allowed, lambda x: x.shape == (length or x.size or 1,) and abs(x).max() < 1e100)


def array(name: str, value: Any, allowed: str, holds: Callable[[Array], Any]) -> Array:
    """A copy in floats, with at least one dimension, for which `holds` is true."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        given = np.atleast_1d(value)
        if given.dtype.kind in "iufO" and np.all(holds(given := given.astype(float))):
            return given
    raise refuse(name, value, allowed)


def interval(name: str, value: Any, allowed: str) -> tuple[float, float]:
    """A pair (low, high). None stands for no bound."""
    with contextlib.suppress(TypeError, ValueError):
        ends = zip(value, (-math.inf, math.inf), strict=True)
        low, high = (number(name, far if end is None else end, holds=lambda _: True) for end, far in ends)
        if low <= high and low < math.inf and high > -math.inf:
            return low, high
    raise refuse(name, value, allowed)


def fits(size: float, what: str, remedy: str) -> None:
    """Refuse work of `size` bytes if it is over the memory limit."""
    setting = os.environ.get(LIMIT_VARIABLE, DEFAULT_LIMIT_GB)
    try:
        limit = positive(LIMIT_VARIABLE, float(setting))
    except ValueError:
        raise refuse(LIMIT_VARIABLE, setting, "a number of gigabytes above 0") from None
    if size > limit * 1e9:
        needed = f"about {size / 1e9:.3g} GB" if size < 1e300 else "over 1e290 GB"
        raise TooLargeError(
            f"{what} would need {needed} of memory, and the limit is {limit:g} GB. "
            f"{remedy}, or raise the limit with the environment variable {LIMIT_VARIABLE}."
        )


def warn(message: str) -> None:
    """Warn from the first frame outside the package, which is the line the user wrote."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def converged(residual: float, tolerance: float, passes: int, remedy: str) -> bool:
    if not residual <= tolerance:
        warn(f"The sweep did not converge in {passes} passes: residual {residual:.2g}. {remedy}.")
    return bool(residual <= tolerance)


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs {module}. Install it with: pip install {module} "
            f'(or, in a checkout, pip install ".[{extra}]")'
        ) from error
