"""Stochastic dual control: steer a system while learning what the control does to it.

>>> import dualpkg
>>> problem = dualpkg.Problem(x0=5)
>>> result = dualpkg.simulate(dualpkg.solve(problem, "sweep"), runs=500, seed=0)

The book's API reference lists the stable names, and ends with a guide to this source.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from . import _released

if TYPE_CHECKING:
    from ._support.checks import AccuracyWarning, TooLargeError
    from ._support.tables import Table
    from .adaptive.model import AdaptiveModel
    from .advice import Advice, advise
    from .evaluation import lower_bound, optimum, perfect_information, simulate, value_of_information
    from .methods import solve
    from .ocp.solver import Solution, pontryagin
    from .policy import Batch, Controller, Policy
    from .problem import Problem
    from .results import Estimate, Result, Yardstick
    from .sweep import Plan, plan

__version__ = "1.0.0"
__all__ = [
    "AccuracyWarning",
    "AdaptiveModel",
    "Advice",
    "Batch",
    "Controller",
    "Estimate",
    "Plan",
    "Policy",
    "Problem",
    "Result",
    "Solution",
    "Table",
    "TooLargeError",
    "Yardstick",
    "advise",
    "lower_bound",
    "optimum",
    "perfect_information",
    "plan",
    "pontryagin",
    "simulate",
    "solve",
    "value_of_information",
]

# The imports above, made on first use. Numba, SciPy and SymPy take seconds to load, and
# `make equations` has to run while the generated modules are missing.
_HOMES = {
    "._support.checks": ("AccuracyWarning", "TooLargeError"),
    "._support.tables": ("Table",),
    ".adaptive.model": ("AdaptiveModel",),
    ".advice": ("Advice", "advise"),
    ".ocp.solver": ("Solution", "pontryagin"),
    ".evaluation": ("lower_bound", "optimum", "perfect_information", "simulate", "value_of_information"),
    ".methods": ("solve",),
    ".policy": ("Batch", "Controller", "Policy"),
    ".problem": ("Problem",),
    ".results": ("Estimate", "Result", "Yardstick"),
    ".sweep": ("Plan", "plan"),
}

_released.keep_old_paths()

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(home, __name__), name)
        is_public = name.isidentifier() and not name.startswith("_")
        if is_public and importlib.util.find_spec(f".{name}", __name__):
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module 'dualpkg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
