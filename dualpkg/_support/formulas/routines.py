"""What generated code may call, besides `math` and NumPy."""

import numpy as np

from ..arrays import Array
from ..jit import formula


@formula
def power(base: float, exponent: float) -> float:
    """The exponent is known only when the code runs, and the usual ones need no library."""
    if exponent == 2:
        return base * base
    return base if exponent == 1 else np.power(base, exponent)


@formula
def dot(data: Array, start: int, terms: tuple[float, ...]) -> float:
    """A long sum, with its coefficients in `data`. Written out, it would be slow to compile."""
    total = 0.0
    for i in range(len(terms)):
        total += data[start + i] * terms[i]
    return total


@formula
def chain(weight: float, slope: float) -> float:
    """A link of the chain rule. What has no weight, like a case that does not apply, may have any slope."""
    return weight * slope if weight else 0.0


@formula
def look_up(data: Array, start: int, time: float) -> float:
    """From `start`, `data` holds a count, that many rising edges, and one more value than edges."""
    count = int(data[start])
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if time < data[start + 1 + middle]:
            high = middle
        else:
            low = middle + 1
    return data[start + 1 + count + low]


@formula
def clear(out: Array, length: int) -> None:
    for i in range(length):
        out[i] = 0.0


BY_NAME = {routine.__name__: routine for routine in (power, dot, chain, look_up, clear)}
