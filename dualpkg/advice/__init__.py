"""From a plan and a sheet of surveys to the coming season's advice. Start at adviser.py.

plan.py and sheet.py read the two files, history.py learns from the surveys, and fit.py doubts the model.
"""

from .adviser import advise
from .answer import Advice

__all__ = ["Advice", "advise"]
