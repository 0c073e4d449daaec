"""Seeded families of problems: one to tune on, and one to report on that tuning never sees."""

from typing import Any

import numpy as np

from dualpkg import Problem

from . import formulas, varied

FRESH_SEED = 4  # seeds 1 to 3 helped to choose the methods and their stated errors
AXES = (3, 4, 6, 10, 20, 50)
OWN_MODELS = 4  # one problem in so many on several axes is in formulas


def one_axis(seed: int, count: int = 100) -> list[Problem]:
    return [_linear(np.random.default_rng([seed, 1, turn]), 1, turn) for turn in range(count)]


def many_axes(seed: int, count: int = 40) -> list[Problem]:
    problems = []
    for turn in range(count):
        rng = np.random.default_rng([seed, 2, turn])
        N = int(rng.choice(AXES))
        is_own = turn % OWN_MODELS == OWN_MODELS - 1
        problems.append(_own(rng, N) if is_own else _linear(rng, N, turn - turn // OWN_MODELS))
    return problems


def _linear(rng: np.random.Generator, N: int, turn: int) -> Problem:
    """A third each have a drift, a looser bound, or uneven odds on two signs."""
    problem = varied.drawn(rng, N, turn)
    drifts, is_loose, is_uneven = rng.random(3) < 1 / 3
    changes: dict[str, Any] = {}
    if drifts:
        changes["drift"] = round(rng.uniform(-0.4, 0.4), 2)
    if is_loose:
        changes["U"] = 3 * problem.low, 3 * problem.high
    if is_uneven and (abs(problem.prior.values) == 1).all():
        changes["y0"] = round(rng.uniform(0.05, 0.95), 2)
    return problem.replace(**changes)


def _own(rng: np.random.Generator, N: int) -> Problem:
    models = list(formulas.models(int(rng.integers(10**6))).values())
    problem = models[rng.integers(len(models))]
    return problem.replace(x0=problem.x0[0] + rng.uniform(-0.5, 0.5, N).round(2))
