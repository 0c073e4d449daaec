"""Dynamic programming: the methods "dp", "optimal", "priced" and "joint", the optimum and the lower bound.

Start at induction.py, the one backward induction. paper.py, optimal.py and bound.py each put it to use.
The bound is a market (market.py), from whose values priced.py and joint.py make policies.
"""

from .market import Market
from .paper import NOISE_POINTS, memory_needed
from .shape import DOUBT_KNOTS, TIME_KNOTS

__all__ = ["DOUBT_KNOTS", "NOISE_POINTS", "TIME_KNOTS", "Market", "memory_needed"]
