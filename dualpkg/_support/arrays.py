"""The one name for a NumPy array. Docstrings give the shapes."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

FLOAT_BYTES = 8
