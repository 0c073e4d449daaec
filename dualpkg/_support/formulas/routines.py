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


BY_NAME = {routine.__name__: routine for routine in (power, look_up)}
