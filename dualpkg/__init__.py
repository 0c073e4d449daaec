"""Stochastic dual control: steer a system while learning what the control does to it.

>>> import dualpkg
>>> problem = dualpkg.Problem(x0=5)
>>> result = dualpkg.simulate(dualpkg.solve(problem, "sweep"), runs=500, seed=0)

The names in `__all__` are the stable interface. The modules are there to be read, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .checks import AccuracyWarning, TooLargeError
from .methods import solve
from .problem import Problem

if TYPE_CHECKING:
    from .bound import lower_bound
    from .general import pontryagin
    from .optimal import optimum
    from .planning import plan
    from .simulation import simulate

__version__ = "1.0.0"
__all__ = [
    "AccuracyWarning",
    "Problem",
    "TooLargeError",
    "lower_bound",
    "optimum",
    "plan",
    "pontryagin",
    "simulate",
    "solve",
]

# Numba, SciPy and SymPy take seconds to import, so each waits until it is needed.
_HOMES = {
    "lower_bound": "bound",
    "optimum": "optimal",
    "plan": "planning",
    "pontryagin": "general",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dualpkg' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
