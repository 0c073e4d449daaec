"""`advise`: learn from the surveys, solve what remains, and say how good the answer is."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import evaluation, methods
from .._support import checks, workers
from .._support.tables import readable
from ..policy import Policy
from ..problem import Problem
from . import fit, history, plan, sheet
from .answer import Advice, Belief, Outlook
from .files import FileName

# Many sites average out their own noise, and take longer, so they get fewer runs.
SITE_RUNS = 20_000
FEWEST_RUNS = 40
MOST_RUNS = 1000

MOST_QUICK_STEPS = 20  # beyond this, the tables of sites that learn together take about a second a step
HURRIED = (
    'To be quick over so many seasons, this advice is from the method "sweep". '
    'Name the method "best" for advice that may cost a little less.'
)


def advise(
    problem: Problem | FileName,
    surveys: Any,
    *,
    method: methods.Method | None = None,
    quick: bool = False,
    runs: int | None = None,
    seed: int = 0,
) -> Advice:
    """What the surveys have taught about g, and the effort for each site in the coming season.

    If the surveys contradict the model, the answer's `warnings` say so, and so does an `AccuracyWarning`.

    Parameters
    ----------
    problem
        A `Problem`, whose x0 is not used, or the name of a plan's file.
    surveys
        The name of a CSV or .xlsx file, a data frame, a dict of columns, or a list of dicts. The
        columns are site, season, state and effort.
    method
        As for `solve`. The default is "best", and the answer's `method` is then the one that it picked.
    quick
        Leave out the `outlook`, which takes most of the time. With 2 to 60 sites, formulas, an unknown gain
        and over 20 steps to go, it also makes "sweep" the default method.
    runs, seed
        Of the outlook's simulations. The default is 1,000 runs, and fewer beyond 20 sites.
    """
    if method is not None:
        checks.one_of("method", method, methods.METHODS)
    runs = None if runs is None else checks.whole("runs", runs, least=2)
    seed = checks.whole("seed", seed, least=0)

    with checks.collected(repeated=True) as raised, workers.stages("advice", 4) as done:
        problem, notes = _stated(problem)
        surveyed = sheet.read(surveys, horizon=problem.K)
        learned = history.learn(problem, surveyed)
        later = history.remaining(problem, surveyed, learned)
        alerts = fit.alerts(problem, surveyed, learned, believed=later.prior.mean)
        for alert in [*problem.warnings, *alerts]:
            checks.warn(alert)
        done()
        is_hurried = quick and method is None and _has_slow_tables(later)
        method = method or ("sweep" if is_hurried else "best")
        methods.require(later, method)
        with _pointing_to(surveyed, [*problem.warnings, *alerts]):
            policy = methods.solve(later, method)
            efforts = policy.start(seed).act()
            done()
            passive = methods.solve(later, "passive")
            passive_efforts = passive.start().act()
            done()
            outlook = None if quick else _outlook(policy, passive, runs, seed)

    return Advice(
        season=surveyed.season,
        prior=Belief.of(problem),
        belief=Belief.of(later),
        efforts=dict(zip(surveyed.sites, (efforts + 0.0).tolist(), strict=True)),  # with no negative zero
        passive=dict(zip(surveyed.sites, (passive_efforts + 0.0).tolist(), strict=True)),
        method=policy.name,
        outlook=outlook,
        warnings=raised,
        notes=notes + surveyed.source.notes + [HURRIED] * is_hurried,
        problem=later,
        surveys=surveyed.states,
    )


def _stated(problem: Problem | FileName) -> tuple[Problem, list[str]]:
    if isinstance(problem, str | os.PathLike):
        return plan.read(problem)
    if not isinstance(problem, Problem):
        raise checks.refuse("problem", problem, "a dualpkg.Problem, or the name of a plan's file")
    return problem, []


def _has_slow_tables(problem: Problem) -> bool:
    learn_together = 1 < problem.N <= methods.MOST_JOINT_AXES and len(problem.prior.values) > 1
    return learn_together and not problem.system.closed_form and problem.K > MOST_QUICK_STEPS


def _outlook(policy: Policy, passive: Policy, runs: int | None, seed: int) -> Outlook:
    problem = policy.problem
    runs = runs or min(max(SITE_RUNS // problem.N, FEWEST_RUNS), MOST_RUNS)
    is_exact = policy.name == "optimal" or problem.N == 1
    best = evaluation.optimum(problem) if is_exact else evaluation.lower_bound(problem)
    ours, theirs = (evaluation.simulate(each, runs, seed, reduce_variance=True) for each in (policy, passive))
    assert ours.precise is not None
    return Outlook(
        cost=ours.precise,
        saving=theirs.minus(ours),
        best=best,
        is_exact=is_exact,
        runs=runs,
        seed=seed,
    )


@contextlib.contextmanager
def _pointing_to(surveyed: sheet.Sheet, alerts: list[str]) -> Iterator[None]:
    """A solver's refusal most likely comes from a slip in the sheet, or a count instead of its log."""
    try:
        yield
    except checks.TooLargeError:
        raise
    except ValueError as error:
        last_steps = surveyed.steps - np.isnan(surveyed.states)[::-1].argmin(axis=0)
        latest = surveyed.states[last_steps, np.arange(len(last_steps))]
        site = int(abs(latest).argmax())
        raise surveyed.source.fault(
            f"no advice was found from these states, such as {readable(latest[site])} at "
            f"{surveyed.sites[site]}. Check that they are in the plan's units. "
            f"If they are, the fault is the plan's: {error}" + "".join(f"\n{alert}" for alert in alerts),
            surveyed.lines[last_steps[site], site],
        ) from error
