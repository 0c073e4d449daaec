"""The methods by name."""

import inspect
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, get_args, overload

from ._support import checks
from .policy import Policy
from .problem import Problem, require_problem

if TYPE_CHECKING:
    from .adaptive.model import AdaptiveModel
    from .adaptive.policies import AdaptivePolicy

Method = Literal[
    "sweep", "dp", "optimal", "priced", "joint", "passive", "dither", "thompson", "scenario-mpc", "best"
]
METHODS: tuple[Method, ...] = get_args(Method)

MOST_JOINT_AXES = 60  # so many learn fast under any method, and take long to choose in turn


@overload
def solve(problem: Problem, method: Method | None = None, **options: object) -> Policy: ...
@overload
def solve(problem: "AdaptiveModel", method: str | None = None, **options: object) -> "AdaptivePolicy": ...
def solve(
    problem: "Problem | AdaptiveModel", method: Any = None, **options: object
) -> "Policy | AdaptivePolicy":
    """Make a policy for a `Problem` or an `AdaptiveModel`.

    Parameters
    ----------
    method
        "best", "sweep", "dp", "optimal", "priced", "joint", "passive", "dither", "thompson" or
        "scenario-mpc". "best" picks one of the others: the policy's `name` says which, and its `reason` why.
        The default is "sweep". For an `AdaptiveModel`: "best", which is the default, "passive" or "rule".
    options
        For "sweep", those of `plan`. For "dp", `bins=(X, Y, A)`. For "dither", `amplitude`; for
        "thompson", `hold`; for "scenario-mpc", `shared`: these three are tuned if left out.
        For an `AdaptiveModel`, `tolerance` as for `optimum`, or for "rule", `rule={"h": "Max(0, 1 - 6/N)"}`.
    """
    if not isinstance(problem, Problem):
        from .adaptive import model

        return model.solve(model.required(problem), "best" if method is None else method, **options)
    method = "sweep" if method is None else method
    checks.one_of("method", method, METHODS)
    require(problem, method)
    build = builder(method)
    known = [name for name in inspect.signature(build).parameters if name != "problem"]
    for option, value in options.items():
        if option not in known:
            allowed = f'left out: the options of "{method}" are {", ".join(known) or "none"}'
            raise checks.refuse(option, value, allowed)
    return build(problem, **options)


def builder(method: Method) -> Callable[..., Policy]:
    """What makes a method's policy from a problem and its options.

    Each is imported when it is asked for, so that a command loads only the libraries that it needs.
    """
    match method:
        case "best":
            return best_policy
        case "sweep":
            from .sweep import sweep_policy

            return sweep_policy
        case "dp":
            from .dp.paper import GridPolicy

            return GridPolicy
        case "optimal":
            from .dp.optimal import OptimalPolicy

            return OptimalPolicy
        case "priced":
            from .relaxation.priced import PricedPolicy

            return PricedPolicy
        case "joint":
            from .relaxation.joint import JointPolicy

            return JointPolicy
        case "passive":
            from .baselines.certainty_equivalence import PassivePolicy

            return PassivePolicy
        case "dither":
            from .baselines.certainty_equivalence import dither_policy

            return dither_policy
        case "thompson":
            from .baselines.certainty_equivalence import thompson_policy

            return thompson_policy
        case "scenario-mpc":
            from .baselines.scenario_mpc import scenario_policy

            return scenario_policy


def best_policy(problem: Problem) -> Policy:
    """The optimum where that can be had, and otherwise the method that comes nearest to it."""
    method, reason = _pick(problem)
    try:
        policy = builder(method)(problem)
    except checks.TooLargeError:
        policy, reason = builder("sweep")(problem), f'"{method}" would need too much memory'
    policy.reason = reason
    return policy


def _pick(problem: Problem) -> tuple[Method, str]:
    if len(problem.prior.values) == 1 and problem.N > 1:
        return "priced", "the gain is known, so each axis can have its own optimum"
    if not obstacle(problem, "optimal"):
        return "optimal", "a grid can hold the whole problem"
    if problem.N <= MOST_JOINT_AXES:
        return "joint", "no grid can hold all the axes, but they are few enough to choose together"
    return "sweep", "there are too many axes to choose together"


def obstacle(problem: Problem, method: Method) -> str | None:
    """Why a method does not apply to a problem, if it does not."""
    if method == "dp" and not (problem.is_two_signs and problem.high < math.inf):
        return "it is the paper's grid, for dx = ±u dt + dB with cost x^2 + u^2 and a finite U"
    most_axes = 2 if len(problem.prior.values) <= 2 else 1
    if method == "optimal" and problem.N > most_axes:
        return (
            "it needs one axis, or two axes and at most two gains; "
            "dualpkg.lower_bound(problem) gives a yardstick for any number"
        )
    return None


def require(problem: Problem, method: Method) -> None:
    """Refuse a problem that a method does not apply to, and name the methods that do."""
    require_problem(problem)
    reason = obstacle(problem, method)
    if reason:
        others = ", ".join(f'"{name}"' for name in METHODS if not obstacle(problem, name))
        raise ValueError(f'"{method}" does not apply to {problem}: {reason}. Methods that do: {others}.')
