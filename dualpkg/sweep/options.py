"""`plan`, and the options that it shares with the method "sweep"."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array
from ..problem import Problem, require_problem
from ..system import Formulas
from . import tuning
from .base import Plan, Sweep
from .moments import MomentSweep
from .paper import PrintedSweep, TwoSignSweep

Variant = Literal["safeguarded", "paper"]
SurrogateName = Literal[
    "paper",
    "moments",
    "mean-variance",
    "open-loop",
    "no-learning",
    "no-saturation",
    "no-timing",
    "no-scatter",
    "no-shrinkage",
]


PRINTED_TOLERANCE = 1e-5  # the paper's own, on its own measure
MOST_PRINTED_PASSES = 100  # by then the paper's weights have frozen the control


def plan(
    problem: Problem,
    *,
    variant: Variant = "safeguarded",
    surrogate: SurrogateName | None = None,
    guess: ArrayLike | None = None,
    tolerance: float | None = None,
    max_passes: int | None = None,
) -> Plan:
    """Solve the deterministic surrogate once, from x0 and the prior.

    `solve(problem, "sweep")` takes the same options, except `guess`.

    Parameters
    ----------
    variant
        "safeguarded", or "paper" for Algorithm 1 with its printed weights, start and tolerance.
    surrogate
        "paper", the default on the paper's problem, or "moments", the default on every other.
        In closed loop "moments" is also the default if a step, T / K, is longer than 0.5, or if U is
        above 1.
        "mean-variance", "open-loop" and "no-learning" are "moments" with a part left out.
        "no-saturation", "no-timing", "no-scatter" and "no-shrinkage" each leave out one of its corrections.
        On a problem in formulas, "moments" adds up regret, and only "no-learning" is left of those.
    guess
        Control magnitudes to start from.
    tolerance
        On the residual: 1e-4 here and 1e-2 in closed loop. The paper's variant uses its own 1e-5.
    max_passes
        The limit for each start: 20,000, or 100 for the paper's variant.
    """
    require_problem(problem)
    if tolerance is None and variant != "paper":
        tolerance = tuning.PLAN_TOLERANCE
    if surrogate is None and problem.is_two_signs:
        surrogate = "paper"
    sweep = sweep_policy(problem, variant, surrogate, tolerance, max_passes)
    return sweep.plan(None if guess is None else _magnitudes(guess, problem))


def sweep_policy(
    problem: Problem,
    variant: Variant = "safeguarded",
    surrogate: SurrogateName | None = None,
    tolerance: float | None = None,
    max_passes: int | None = None,
) -> Sweep:
    """Check the options of "sweep", which `plan` documents, and build it."""
    checks.one_of("variant", variant, get_args(Variant))
    printed = variant == "paper"
    if surrogate is None:
        surrogate = "paper" if printed or _suits_the_paper(problem) else "moments"
    checks.one_of("surrogate", surrogate, get_args(SurrogateName))
    if tolerance is None:
        tolerance = PRINTED_TOLERANCE if printed else tuning.CLOSED_LOOP_TOLERANCE
    if max_passes is None:
        max_passes = MOST_PRINTED_PASSES if printed else tuning.MOST_PASSES
    tolerance = checks.positive("tolerance", tolerance)
    max_passes = checks.whole("max_passes", max_passes)

    if surrogate != "paper" and not printed:
        if system := problem.system.closed_form:
            return MomentSweep(problem, system, tolerance, max_passes, surrogate)
        return _on_formulas(problem, problem.system.as_formulas(), tolerance, max_passes, surrogate)
    if surrogate != "paper" or not problem.is_two_signs or (printed and problem.high == math.inf):
        raise ValueError(
            "The paper's surrogate needs the paper's model, dx = ±u dt + dB with cost x^2 + u^2, and the "
            f"paper's variant needs that surrogate and a finite U. For {problem}, leave out both options."
        )
    return (PrintedSweep if printed else TwoSignSweep)(problem, tolerance, max_passes)


def _suits_the_paper(problem: Problem) -> bool:
    return problem.is_two_signs and problem.dt <= tuning.LONG_STEP and problem.high <= tuning.TIGHT_BOUND


def _on_formulas(
    problem: Problem, system: Formulas, tolerance: float, most_passes: int, surrogate: str
) -> Sweep:
    from .regret import RegretSweep  # it needs SymPy, which is slow to import

    if surrogate not in ("moments", "no-learning"):
        raise checks.refuse("surrogate", surrogate, '"moments" or "no-learning" for a problem in formulas')
    return RegretSweep(problem, system, tolerance, most_passes, learns=surrogate == "moments")


def _magnitudes(guess: ArrayLike, problem: Problem) -> Array:
    shape = problem.K, problem.N
    largest = max(-problem.low, problem.high)

    def holds(u: Array) -> Array:
        return np.broadcast_to(np.isfinite(u) & (u >= 0) & (u <= largest), shape)

    allowed = f"a magnitude in [0, {largest:g}], or an array of them with shape {shape}"
    return np.broadcast_to(checks.array("guess", guess, allowed, holds), shape)
