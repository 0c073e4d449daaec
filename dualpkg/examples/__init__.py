"""Named problems, and the paper's Table 1: as printed, and computed afresh."""

from .beyond import beyond_the_paper
from .paper import TABLE_1
from .reproduce import readable, table_1

__all__ = ["TABLE_1", "beyond_the_paper", "readable", "table_1"]
