"""`AdaptiveModel`, and what `solve`, `optimum` and `value_of_information` do with one."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from .._support import checks
from ..results import ValueOfInformation, Yardstick
from . import pomdpx, simulation, solver, tuning
from .planning import pilot, sizing
from .planning.tabulation import Tabulator
from .policies import AdaptivePolicy, RulePolicy
from .results import AdaptiveResult
from .statement import tabular
from .statement.statement import Statement
from .variate import Variate

METHODS = ("best", "passive", "rule")
Lines = Mapping[str, Any]


class AdaptiveModel(Statement):
    """One system, with rival models of it, as its authors publish it.

    Time is in whole steps, which `t` counts from 0. Each line is a number, a formula in any of the model's
    names, or a distribution whose arguments are formulas: normal(mean, sd), lognormal(mean, sd) of the log,
    uniform(low, high), gamma(shape, rate), exponential(rate), beta(a, b), poisson(mean), binomial(n, p),
    bernoulli(p), negative_binomial(mean, dispersion), or choice([values], [probabilities]).

    Parameters
    ----------
    states
        Each state's start.
    actions
        Each action's range, as ``{"low": 0, "high": 0.9}``, or its list of values.
    options
        In place of `actions`: named choices, each of which sets some names.
    define
        Constants, formulas, and draws that are made afresh at each step and are not seen.
    transition
        Each state's next value.
    reward, cost
        What a step earns, which is maximised, or what it costs, which is minimised. Give one of them.
    terminal
        The same for the state at the horizon.
    models
        The rival models. Each sets any names, in place of those above. A state's name sets its transition.
    weights
        The prior on the models, as a list or by name. It is even if left out.
    unknown
        A prior for each constant that is not known, or joint draws of them all, as arrays or a data frame.
    surveys
        If given, all that the manager sees. A survey is of the new state and the action just taken. One
        whose line is a state's name alone makes that state seen, from the start.
    discount
        What a reward counts for, against the same one a step earlier.
    horizon
        The number of steps. The default is no last step.
    """

    def __init__(
        self,
        states: Lines | None = None,
        actions: Lines | None = None,
        *,
        options: Mapping[str, Lines] | None = None,
        define: Lines | None = None,
        transition: Lines | None = None,
        reward: Any = None,
        cost: Any = None,
        terminal: Any = None,
        models: Mapping[str, Lines] | None = None,
        weights: Sequence[float] | Mapping[str, float] | None = None,
        unknown: Any = None,
        surveys: Lines | None = None,
        discount: float = 1.0,
        horizon: int | None = None,
    ) -> None:
        super().__init__(
            states=states,
            actions=actions,
            options=options,
            define=define,
            transition=transition,
            reward=reward,
            cost=cost,
            terminal=terminal,
            models=models,
            weights=weights,
            unknown=unknown,
            surveys=surveys,
            discount=discount,
            horizon=horizon,
        )
        self._solutions: dict[float, solver.Solution] = {}
        for alert in self.warnings:
            checks.warn(alert)

    @classmethod
    def from_tables(
        cls,
        transitions: Any,
        reward: Any = None,
        start: Any = 0,
        *,
        weights: Sequence[float] | Mapping[str, float] | None = None,
        observations: Any = None,
        states: Sequence[str] | None = None,
        options: Sequence[str] | None = None,
        cost: Any = None,
        terminal: Any = None,
        discount: float = 1.0,
        horizon: int | None = None,
    ) -> "AdaptiveModel":
        """A model whose lines are tables. Its state is called "state", and its action "option".

        Parameters
        ----------
        transitions
            For each model, by name, probabilities with the shape (actions, states, next states).
        reward, cost
            An array (states, actions), or one for each model. `terminal` has one number for each state.
        start
            A state's index or name, or a probability for each.
        observations
            Probabilities (actions, new states, outcomes), or one array for each model. With these the state
            is hidden, and the outcome is the survey "observation".
        states, options
            Names, which may be left out.
        """
        objectives = {"reward": reward, "cost": cost, "terminal": terminal}
        arguments, labels = tabular.restated(transitions, objectives, start, observations, states, options)
        model = cls(**arguments, weights=weights, discount=discount, horizon=horizon)
        model.state_labels = labels
        return model

    def replace(self, **changes: Any) -> "AdaptiveModel":
        """A copy with some arguments changed."""
        model = AdaptiveModel(**self.arguments | changes)
        model.state_labels = self.state_labels
        return model

    def to_pomdpx(self, path: str | os.PathLike[str], effort: float = tuning.QUICK_EFFORT) -> None:
        """Write the model's tables in the format that SARSOP reads. A cost is written as a negative reward.

        Formulas are put on the grid that this share of the solver's full `effort` would use.
        """
        grid = sizing.finest(self, pilot.visited(self), checks.positive("effort", effort))
        pomdpx.write(path, Tabulator(grid))

    def __getstate__(self) -> dict[str, Any]:
        """Workers need the lines alone."""
        return vars(self) | {"_solutions": {}}

    def __repr__(self) -> str:
        parts = {
            "states": self.state_labels or self.states,
            "actions": self.actions[0].labels or [action.name for action in self.actions],
            "models": self.models if self.has_rivals else (),
            "unknown": self.unknowns,
            "surveys": self.surveys,
        }
        listed = "; ".join(f"{part} {checks.some(names)}" for part, names in parts.items() if names)
        return f"<AdaptiveModel: {listed}>"


def required(problem: object) -> AdaptiveModel:
    if not isinstance(problem, AdaptiveModel):
        raise checks.refuse("problem", problem, "a dualpkg.Problem or a dualpkg.AdaptiveModel")
    return problem


def solution(model: AdaptiveModel, tolerance: float | None = None) -> solver.Solution:
    """A quick solve if its error is within the tolerance, and otherwise a full one. Both are kept."""
    tolerance = tuning.TOLERANCE if tolerance is None else checks.positive("tolerance", tolerance)
    between = (tuning.MIDDLE_EFFORT,) if tolerance >= tuning.LOOSE else ()
    for effort in (tuning.QUICK_EFFORT, *between, 1.0):
        if effort not in model._solutions:
            model._solutions[effort] = solver.solve(model, pilot.visited(model), effort)
        found = model._solutions[effort]
        if found.relative_error <= tolerance and not found.is_doubtful:
            break
    for alert in found.warnings:
        checks.warn(alert)
    return found


def solve(model: AdaptiveModel, method: str, **options: Any) -> AdaptivePolicy:
    checks.one_of("method", method, METHODS)
    allowed = "rule" if method == "rule" else "tolerance"
    for option in options.keys() - {allowed}:
        raise checks.refuse(option, options[option], f'left out: the only option of "{method}" is {allowed}')
    if method == "rule":
        return RulePolicy(model, options.get("rule"))
    found = solution(model, **options)
    return found.policy if method == "best" else solver.passive_policy(found.planner)


def optimum(model: AdaptiveModel, tolerance: float | None = None) -> Yardstick:
    found = solution(model, tolerance)
    if found.relative_error > max(tuning.WIDE, tolerance or 0) and found.optimum.error:
        checks.warn(
            f"The bracket on the optimum is wide: {found.optimum}. One end is what the policy really gets. "
            "The other gives the manager extra information, and is loose with many hypotheses or a hidden "
            "state. Fewer unknowns or states would narrow it."
        )
    return found.optimum


def simulate(policy: object, runs: int, seed: int, reduce_variance: bool, **options: Any) -> AdaptiveResult:
    if not isinstance(policy, AdaptivePolicy):
        raise checks.refuse("policy", policy, "a policy, as dualpkg.solve(problem, method) returns")
    variate = None
    if reduce_variance:
        truth = options["truth"]
        model = required(truth if isinstance(truth, Statement) else policy.model)
        with checks.collected():  # a rough solution costs the estimate precision, and never makes it wrong
            planner = solution(model, tolerance=1e9).planner
        variate = Variate.of(planner.grid, planner.known)
    return simulation.simulate(policy, runs, seed, variate=variate, **options)


def value_of_information(model: AdaptiveModel, tolerance: float | None = None) -> ValueOfInformation:
    found = solution(model, tolerance)
    simpler = solver.non_learning_policy(found.planner), solver.passive_policy(found.planner)
    earned = [solver.judged(policy, found.planner) for policy in simpler]
    earned.append(found.earned or solver.judged(found.policy, found.planner))
    no_learning, passive, active = (Yardstick(each.mean, each.ci95) for each in earned)
    return ValueOfInformation(no_learning, passive, active, found.perfect, model.objective)
