"""The methods by name."""

import importlib
import inspect
from typing import Any

from . import checks
from .policy import Policy
from .problem import Problem

# Imported when asked for, which keeps a command's start short.
BUILDERS = {
    "sweep": ("planning", "sweep_policy"),
    "dp": ("dp", "GridPolicy"),
    "optimal": ("optimal", "OptimalPolicy"),
    "priced": ("bound", "PricedPolicy"),
    "passive": ("rivals", "PassivePolicy"),
    "dither": ("rivals", "dither_policy"),
    "thompson": ("rivals", "thompson_policy"),
    "scenario-mpc": ("scenario_mpc", "scenario_policy"),
}


def obstacle(problem: Problem, method: str) -> str | None:
    """Why a method does not apply to a problem, if it does not."""
    if method == "dp" and not (problem.is_two_signs and problem.high < float("inf")):
        return "it is the paper's grid, for dx = ±u dt + dB with cost x^2 + u^2 and a finite U"
    if method == "optimal" and problem.N > (2 if len(problem.prior.values) <= 2 else 1):
        return (
            "it needs one axis, or two axes and at most two gains; "
            "dualpkg.lower_bound(problem) gives a yardstick for any number"
        )
    return None


def require(problem: Problem, method: str) -> None:
    if not isinstance(problem, Problem):
        raise checks.refuse("problem", problem, "a dualpkg.Problem")
    if reason := obstacle(problem, method):
        others = ", ".join(f'"{name}"' for name in BUILDERS if not obstacle(problem, name))
        raise ValueError(f'"{method}" does not apply to {problem}: {reason}. Methods that do: {others}.')


def solve(problem: Problem, method: str = "sweep", **options: Any) -> Policy:
    """Make a policy for a problem.

    Parameters
    ----------
    method
        "sweep", "dp", "optimal", "priced", "passive", "dither", "thompson" or "scenario-mpc".
    options
        For "sweep", those of `plan`. For "dp", `bins=(X, Y, A)`. For "dither", `amplitude`; for
        "thompson", `hold`; for "scenario-mpc", `shared`: these three are tuned if left out.
    """
    require(problem, checks.one_of("method", method, BUILDERS))
    module, name = BUILDERS[method]
    build = getattr(importlib.import_module(f".{module}", __package__), name)
    known = list(inspect.signature(build).parameters)[1:]
    for option in options.keys() - known:
        allowed = f'left out: the options of "{method}" are {", ".join(known) or "none"}'
        raise checks.refuse(option, options[option], allowed)
    return build(problem, **options)
