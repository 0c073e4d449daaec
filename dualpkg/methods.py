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
        One of those below. The default is `"sweep"` for a `Problem`, and `"best"` for an `AdaptiveModel`.
    options
        Those listed under the method, each here with its default. Any other is refused.

    Notes
    -----
    **The methods for a Problem**

    `"best"`
        Picks one of the others: the policy's `name` says which, and its `reason` why.
    `"sweep"`
        The paper's method: at each step, solve a deterministic surrogate and apply its first control.

        - `variant="safeguarded"`: the solver. `"paper"` is Algorithm 1 with its printed weights, start and
          tolerance.
        - `surrogate=None`: `"paper"`, `"moments"` for the moment-closure surrogate, or one of the reduced
          forms that `plan` lists. `None` is `"paper"` for the paper's variant, and on the paper's problem
          if `T / K` is at most 0.5 and `U` at most 1. Otherwise it is `"moments"`.
        - `tolerance=None`: the residual at which a solve stops. `None` is 0.01, or 1e-05 for the paper's
          variant.
        - `max_passes=None`: the most forward-backward passes from each start. `None` is 20,000, or 100
          for the paper's variant.
    `"dp"`
        The paper's dynamic programming on a grid, for the paper's problem alone.

        - `bins=None`: the numbers `(X, Y, A)` of states on each axis, of beliefs, and of controls on each
          axis. `None` is (70, 45, 35) for one axis, (30, 20, 5) for two, and (20, 15, 5) for more.
    `"optimal"`
        The optimal policy, for one axis, or for two axes and at most two gains.
    `"priced"`
        Each axis looks up its control in the table of the lower bound's subproblem.
    `"joint"`
        The axes choose their controls together, by one step of look-ahead on the lower bound's values.
    `"passive"`
        Certainty equivalence: plan as if the belief will not change, and update it all the same.
    `"dither"`
        The passive control plus a push of random sign, which fades with the posterior variance and the
        time left.

        - `amplitude=None`: the size of the first push, in the control's units. `None` picks by simulation
          among (0, 0.15, 0.3, 0.6, 1.2, 2.4) times a typical control.
    `"thompson"`
        Thompson sampling: act as if the gain were a draw from the posterior.

        - `hold=None`: the steps for which a draw's quantile is kept. `None` picks by simulation among
          (1, 3, 10).
    `"scenario-mpc"`
        Model predictive control on a scenario tree, which branches once into gains that stand for the
        posterior.

        - `shared=None`: for how many blocks the branches share their controls. The horizon has up to 8
          blocks of growing length, and the first is one step. `None` picks by simulation among (1, 4, 8).

    **The methods for an AdaptiveModel**

    `"best"`
        Active adaptive management: the policy that values what its actions will teach.

        - `tolerance=None`: a quick solve is enough if its error is within this share of its value.
          `None` is 0.001.
    `"passive"`
        Passive adaptive management: plan as if the belief will not change, and update it all the same.

        - `tolerance=None`: as for `"best"`.
    `"rule"`
        Your own formulas, in which an unknown stands for its posterior mean.

        - `rule`: a formula for each action, as in `{"h": "Max(0, 1 - 6/N)"}`, or for a model with named
          states, an option for each state. It has no default.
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
