"""Whether a forward pass has left the model's domain: a value is not finite, or the path has jumped a pole.

At a pole a divisor changes sign. It also does so in sin(x)/x, and in a case of a Piecewise that does not
apply, where there is no pole. So the place is found, and the model is read as it draws near.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.formulas.compiling import CFunction
from ..._support.jit import copy, formula, kernel

HALVINGS = 40
NEARER = 8.0  # each reading is this many times nearer than the last
READINGS = 4
GROWTH = 1.5  # near a pole, each change is at least this many times the last
ROUNDING = 1e-9
NO_POLE = -1


class Watch(NamedTuple):
    states: int
    divisors: int  # where they start among a function's values
    point: Array  # the last one that was read
    values: Array  # and its values, or zeros at the start of a path
    probe: Array  # room for a point
    readings: Array  # (READINGS, values)
    fault: Array  # the last point outside the domain, then which divisor was 0 or NO_POLE. All NaN if none

    @property
    def has_fault(self) -> bool:
        return not np.isnan(self.fault[-1])

    @classmethod
    def blank(cls, n: int, m: int, divisors: int, values: int) -> "Watch":
        point, probe = np.zeros((2, n + m + 1))
        fault = np.full(n + m + 2, np.nan)
        return cls(n, divisors, point, np.zeros(values), probe, np.zeros((READINGS, values)), fault)


@formula
def leaves_domain(
    watch: Watch, function: CFunction, data: Array, point: Array, values: Array, total: float
) -> bool:
    """Call it on each point of a path in turn, with the `function`'s values and any other total to check."""
    for i in range(watch.states + 1):
        total += values[i]
    if not np.isfinite(total):
        record(watch, point, NO_POLE)
        return True
    if watch.divisors == len(watch.values):
        return False
    for j in range(watch.divisors, len(watch.values)):
        if values[j] * watch.values[j] < 0 and _is_pole(watch, function, data, point, j):
            return True
        watch.values[j] = values[j]
    copy(point, watch.point)
    return False


@formula
def record(watch: Watch, point: Array, divisor: int) -> None:
    copy(point, watch.fault)
    watch.fault[-1] = divisor


@kernel
def _is_pole(watch: Watch, function: CFunction, data: Array, point: Array, divisor: int) -> bool:
    """Look between the last point and this one. The controls jump, so only this one's count."""
    for j in range(watch.states, len(point) - 1):
        watch.point[j] = point[j]
    readings = watch.readings
    low, high = 0.0, 1.0
    _read(watch, function, data, point, 0.0, readings[0])
    _read(watch, function, data, point, 1.0, readings[1])
    if readings[0, divisor] * readings[1, divisor] > 0:
        return False
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        _read(watch, function, data, point, middle, readings[1])
        low, high = (middle, high) if readings[0, divisor] * readings[1, divisor] > 0 else (low, middle)

    for side in (-1.0, 1.0):
        for r in range(READINGS):
            _read(watch, function, data, point, high + side / NEARER**r, readings[r])
        for i in range(watch.states + 1):
            if _runs_away(readings, i):
                _read(watch, function, data, point, high, readings[0])
                record(watch, watch.probe, divisor - watch.divisors)
                return True
    return False


@formula
def _read(watch: Watch, function: CFunction, data: Array, point: Array, share: float, out: Array) -> None:
    for a in range(len(point)):
        watch.probe[a] = watch.point[a] + share * (point[a] - watch.point[a])
    function(watch.probe.ctypes, data.ctypes, out.ctypes)


@formula
def _runs_away(readings: Array, i: int) -> bool:
    least = ROUNDING * abs(readings[0, i])
    for r in range(1, READINGS):
        change = abs(readings[r, i] - readings[r - 1, i])
        if not change > least:
            return False
        least = GROWTH * change
    return True
