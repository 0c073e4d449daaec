"""Refusals and warnings: each names the cause and the fix."""

import contextlib
import importlib
import math
import numbers
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from types import FrameType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array

LIMIT_VARIABLE = "DUALPKG_MAX_GB"
DEFAULT_LIMIT_GB = 4.0
GIGABYTE = 1e9

# With every parameter of the model within these, no cost overflows.
SMALLEST = 1e-30
LARGEST = 1e30
LARGEST_STATE = 1e100

LONGEST_QUOTE = 70  # characters of a refused value that a message repeats


class TooLargeError(ValueError):
    """The work would need more memory than the limit allows. Nothing was allocated."""


class AccuracyWarning(UserWarning):
    """A solver did not converge, its grid is too coarse, or surveys contradict their model."""


class Interval(NamedTuple):
    low: float
    high: float

    @classmethod
    def around(cls, values: ArrayLike) -> "Interval":
        return cls(float(np.min(values)), float(np.max(values)))

    @property
    def width(self) -> float:
        return self.high - self.low

    def widened(self, margin: float) -> "Interval":
        return Interval(self.low - margin, self.high + margin)

    def within(self, limits: "Interval") -> "Interval":
        return Interval(max(self.low, limits.low), min(self.high, limits.high))


def refuse(name: str, value: object, allowed: str) -> ValueError:
    """The error to raise for a bad argument. `allowed` completes "it must be ..."."""
    return ValueError(f"{name} = {quoted(value)} is not allowed: it must be {allowed}.")


def quoted(value: object) -> str:
    """As a message repeats it: on one line, and cut short if it is long."""
    shown = " ".join(repr(value).split())
    return shown if len(shown) <= LONGEST_QUOTE else shown[: LONGEST_QUOTE - len("...")] + "..."


def some(things: Sequence[str], most: int = 3) -> str:
    """The first few of them, in a phrase."""
    if len(things) > most:
        things = [*things[:most], f"{len(things) - most:,} more"]
    *others, last = things
    return f"{', '.join(others)} and {last}" if others else last


def number(
    name: str, value: Any, allowed: str = "a finite number", holds: Callable[[float], bool] = math.isfinite
) -> float:
    """Any kind of real number, as a float for which `holds` is true."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        is_real = not isinstance(value, str | bytes | bool) and not np.iscomplexobj(value)
        if is_real and holds(float(value)):
            return float(value)
    raise refuse(name, value, allowed)


def positive(name: str, value: object) -> float:
    return number(name, value, "a finite number above 0", lambda v: 0 < v < math.inf)


def scale(name: str, value: object, least: float = SMALLEST) -> float:
    """A parameter of the model."""
    return number(name, value, f"a number from {least:g} to {LARGEST:g}", lambda v: least <= v <= LARGEST)


def whole(name: str, value: object, least: int = 1) -> int:
    checked = number(name, value, f"a whole number, {least} or more", lambda v: v.is_integer() and v >= least)
    return int(value) if isinstance(value, numbers.Integral) else int(checked)  # a float would round a seed


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise refuse(name, value, "one of " + ", ".join(f'"{choice}"' for choice in choices))


def array(name: str, value: Any, allowed: str, holds: Callable[[Array], Any]) -> Array:
    """A copy in floats, with at least one dimension, for which `holds` is true throughout."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        given = np.atleast_1d(value)
        if given.dtype.kind in "iufO":  # integers, floats, or objects such as fractions
            floats = given.astype(float)
            if np.all(holds(floats)):
                return floats
    raise refuse(name, value, allowed)


def state(name: str, value: object, length: int | None = None, *, gaps: bool = False) -> Array:
    """A finite vector, of any length if none is given. A single number counts as a vector of one.

    With `gaps`, it may also hold NaN.
    """

    def holds(x: Array) -> bool:
        expected = length or max(x.size, 1)
        is_allowed = (abs(x) < LARGEST_STATE) | (gaps & np.isnan(x))
        return x.shape == (expected,) and bool(is_allowed.all())

    allowed = f"{length or 'one or more'} finite number(s), one for each axis, each smaller than 1e100"
    if gaps:
        allowed += ", or NaN for an axis that was not seen"
    return array(name, value, allowed, holds)


def interval(name: str, value: Any, allowed: str) -> Interval:
    """A pair (low, high). None stands for no bound."""
    with contextlib.suppress(TypeError, ValueError):
        low, high = value
        low = -math.inf if low is None else number(name, low, holds=lambda end: end < math.inf)
        high = math.inf if high is None else number(name, high, holds=lambda end: end > -math.inf)
        if low <= high:
            return Interval(low, high)
    raise refuse(name, value, allowed)


def fits(size: float, what: str, remedy: str) -> None:
    """Refuse work of `size` bytes if it is over the memory limit."""
    setting = os.environ.get(LIMIT_VARIABLE, DEFAULT_LIMIT_GB)
    try:
        limit = positive(LIMIT_VARIABLE, float(setting))
    except ValueError:
        raise refuse(LIMIT_VARIABLE, setting, "a number of gigabytes above 0") from None
    if size > limit * GIGABYTE:
        # An integer can be too large to divide as a float.
        needed = f"about {size / GIGABYTE:.3g} GB" if size < 1e300 else "over 1e290 GB"
        raise TooLargeError(
            f"{what} would need {needed} of memory, and the limit is {limit:g} GB. "
            f"{remedy}, or raise the limit with the environment variable {LIMIT_VARIABLE}."
        )


def warn(message: str) -> None:
    """Warn from the first frame outside the package, which is the line the user wrote."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and _is_ours(frame):
        frame = frame.f_back
        level += 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


@contextlib.contextmanager
def collected(*, repeated: bool = False) -> Iterator[list[str]]:
    """Holds back the accuracy warnings, and fills a list with their texts, each once.

    If they are to be `repeated`, each is raised at the end.
    """
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield texts
    for warning in caught:
        is_ours = warning.category is AccuracyWarning
        is_new = is_ours and str(warning.message) not in texts
        if is_new:
            texts.append(str(warning.message))
        if not is_ours or (is_new and repeated):
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def _is_ours(frame: FrameType) -> bool:
    package = frame.f_globals.get("__package__") or ""
    return package.partition(".")[0] == "dualpkg"


def converged(residual: float, tolerance: float, passes: int, remedy: str) -> bool:
    """Whether a solver met its tolerance, with a warning if it did not."""
    met = bool(residual <= tolerance)
    if not met:
        warn(f"The solver did not converge in {passes} passes: residual {residual:.2g}. {remedy}.")
    return met


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    """A library that only one of the package's extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs {module}. Install it with: pip install {module} "
            f'(or, in a checkout, pip install ".[{extra}]")'
        ) from error
