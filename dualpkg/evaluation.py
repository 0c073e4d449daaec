"""How good is a policy? Simulate it, and hold its cost against the optimum or a lower bound.

The core's simulator meets dynamic programming here. That is slow to import, so it waits until needed.
"""

from typing import TYPE_CHECKING, Any

from . import methods, simulation
from ._support import checks
from ._support.workers import Executor
from .policy import Policy
from .problem import Problem, require_problem
from .results import Result, ValueOfInformation, Yardstick

if TYPE_CHECKING:
    from .adaptive.model import AdaptiveModel
    from .adaptive.policies import AdaptivePolicy

INFORMATION_RUNS = 4000  # behind each simulated value of information, on one axis


def simulate(
    policy: "Policy | AdaptivePolicy",
    runs: int = 500,
    seed: int = 0,
    *,
    truth: Any = None,
    keep_paths: bool = False,
    reduce_variance: bool = False,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Run a policy in closed loop, each time on a gain drawn from the prior.

    A run's gain and noise depend only on `seed` and the run's index. So results do not depend on
    where they are computed, and two methods under one seed can be compared run by run.

    Parameters
    ----------
    truth
        For an `AdaptiveModel`, what to draw the runs from in place of its prior: a rival model's name, values
        such as ``{"r": 0.5}`` (with "model" for a rival too), or another `AdaptiveModel`.
    keep_paths
        Keep the states, controls and beliefs, as `result.paths`.
    reduce_variance
        Also give `result.precise`, an unbiased estimate with a far narrower interval. This first
        computes the problem's value function, which takes a few seconds.
    executor
        A concurrent.futures executor or a Dask Client to do the runs.
    threads
        Without an executor, how many threads to use. The default is one for each core.
    progress
        Whether long work shows a bar. The default is yes in a terminal or a notebook.
    """
    where: dict[str, Any] = {"executor": executor, "threads": threads, "progress": progress}
    if not isinstance(policy, Policy):
        from .adaptive import model

        return model.simulate(
            policy, runs, seed, reduce_variance, truth=truth, keep_paths=keep_paths, **where
        )
    if truth is not None:
        raise checks.refuse("truth", truth, "left out for a Problem, whose runs are drawn from its prior")
    return simulation.simulate(
        policy,
        runs,
        seed,
        keep_paths=keep_paths,
        make_variate=_value_variate if reduce_variance else None,
        **where,
    )


def _value_variate(problem: Problem) -> simulation.ControlVariate:
    from .relaxation.control_variate import ValueVariate

    return ValueVariate(problem)


def optimum(problem: "Problem | AdaptiveModel", *, tolerance: float | None = None) -> Yardstick:
    """The best expected cost or reward that any policy can have.

    A `Problem` may have one axis, or two axes and two gains. For an `AdaptiveModel`, value ± error runs from
    what "best" gets on the real model to a bound on every policy.

    Parameters
    ----------
    tolerance
        For an `AdaptiveModel`: a quick solve is enough if its error is within this share of its value.
        The default is 0.001.
    """
    if not isinstance(problem, Problem):
        from .adaptive import model

        return model.optimum(model.required(problem), tolerance)
    from .dp.optimal import solve_exactly

    if tolerance is not None:
        raise checks.refuse("tolerance", tolerance, "left out for a Problem, whose grids are fixed")
    methods.require(problem, "optimal")
    return solve_exactly(problem, problem.N).cost


def value_of_information(
    problem: "Problem | AdaptiveModel", *, tolerance: float | None = None
) -> ValueOfInformation:
    """What learning is worth: the value with `no_learning`, `passive` and `active` learning, and `perfect`
    information.

    For an `AdaptiveModel`, `tolerance` is as for `optimum`, and perfect information shows hidden states too.
    """
    if not isinstance(problem, Problem):
        from .adaptive import model

        return model.value_of_information(model.required(problem), tolerance)
    from .baselines.certainty_equivalence import NonLearningPolicy

    if tolerance is not None:
        raise checks.refuse("tolerance", tolerance, "left out for a Problem, whose grids are fixed")

    def simulated(policy: Policy) -> Yardstick:
        precise = simulate(policy, max(200, INFORMATION_RUNS // problem.N), reduce_variance=True).precise
        assert precise is not None
        return Yardstick(precise.mean, precise.ci95)

    policies = NonLearningPolicy(problem), methods.solve(problem, "passive"), methods.solve(problem, "best")
    no_learning, passive, active = map(simulated, policies)
    return ValueOfInformation(no_learning, passive, active, perfect_information(problem))


def perfect_information(problem: Problem) -> Yardstick:
    """The least expected cost of a controller that is told the gain at the start, on any number of axes.

    The optimum less this is the expected value of perfect information (EVPI).
    """
    from .dp.optimal import with_perfect_information

    require_problem(problem)
    return with_perfect_information(problem)


def lower_bound(problem: Problem) -> Yardstick:
    """A value that no policy's expected cost is below, on any number of axes.

    The estimated numerical `error` has already been taken off `value`.
    """
    from .relaxation.bound import solve_relaxation

    methods.require(problem, "priced")
    bound = solve_relaxation(problem).cost
    return Yardstick(max(problem.system.least_cost, bound.value - bound.error), bound.error)
