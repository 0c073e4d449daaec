"""`plan`, and the options that it shares with the method "sweep"."""

import math
from typing import Any

import numpy as np

from . import checks, methods
from .moments import RECIPES, MomentSweep
from .problem import Problem
from .sweep import Plan, Sweep
from .two_signs import TwoSignSweep

LONG_STEP = 0.5  # the paper's surrogate is in continuous time, and overshoots on steps longer than this


def sweep_policy(
    problem: Problem,
    variant: str = "safeguarded",
    surrogate: str | None = None,
    tolerance: float | None = None,
    max_passes: int | None = None,
) -> Sweep:
    """Check the options of "sweep", which `plan` documents, and build it."""
    printed = checks.one_of("variant", variant, ["safeguarded", "paper"]) == "paper"
    if surrogate is None:
        surrogate = "paper" if printed or (problem.is_two_signs and problem.dt <= LONG_STEP) else "moments"
    checks.one_of("surrogate", surrogate, ["paper", *RECIPES])
    tolerance = checks.positive("tolerance", (1e-5 if printed else 1e-2) if tolerance is None else tolerance)
    most = checks.whole("max_passes", (100 if printed else 20_000) if max_passes is None else max_passes)
    if surrogate != "paper" and not printed:
        return MomentSweep(problem, tolerance, most, surrogate)
    if surrogate != "paper" or not problem.is_two_signs or (printed and problem.high == math.inf):
        raise ValueError(
            "The paper's surrogate needs the paper's model, dx = ±u dt + dB with cost x^2 + u^2, and the "
            f"paper's variant needs that surrogate and a finite U. For {problem}, leave out both options."
        )
    return TwoSignSweep(problem, tolerance, most, printed)


def plan(
    problem: Problem,
    *,
    variant: str = "safeguarded",
    surrogate: str | None = None,
    guess: Any = None,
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
        In closed loop "moments" is also the default when a step, T / K, is longer than 0.5.
        "mean-variance", "open-loop" and "no-learning" are "moments" with a part left out.
    guess
        Control magnitudes to start from.
    tolerance
        On the residual: 1e-4 here and 1e-2 in closed loop. The paper's variant uses its own 1e-5.
    max_passes
        The limit for each start: 20,000, or 100 for the paper's variant.
    """
    methods.require(problem, "sweep")
    if tolerance is None and variant != "paper":
        tolerance = 1e-4
    if surrogate is None and problem.is_two_signs:
        surrogate = "paper"
    sweep = sweep_policy(problem, variant, surrogate, tolerance, max_passes)
    if guess is not None:
        shape, most = (problem.K, problem.N), max(-problem.low, problem.high)
        allowed = f"a magnitude in [0, {most:g}], or an array of them with shape {shape}"
        guess = checks.array(
            "guess", guess, allowed, lambda u: np.broadcast_to(np.isfinite(u) & (u >= 0) & (u <= most), shape)
        )
        guess = np.broadcast_to(guess, shape)
    return sweep.plan(guess)
