"""Seeded problems of many kinds, and the work that is timed on them against another version.

`python varied.py JOB SEED` prints its measurements as JSON. It uses the public interface alone, and
nothing from this folder, so that it runs on any release.
"""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import dualpkg
from dualpkg.examples import beyond_the_paper

AXES = [1] * 9 + [2] * 2 + [6] * 9  # of the twenty problems


def drawn(rng: np.random.Generator, N: int, turn: int) -> dualpkg.Problem:
    """Each kind of prior and of bound comes in turn, and the numbers are drawn."""

    def draw(low: float, high: float, count: int | None = None) -> Any:
        return np.round(rng.uniform(low, high, count), 2)

    def listed(count: int) -> dict[float, float]:
        gains = rng.choice(np.arange(-15, 16) / 10, count, replace=False)
        return dict(zip(gains, rng.dirichlet([4] * count), strict=True))

    priors: list[Any] = [
        {1: 0.5, -1: 0.5},
        listed(2),
        listed(3),
        stats.norm(draw(-1, 1), draw(0.3, 1)),
        stats.uniform(draw(-1, 0.5), draw(0.5, 2)),
    ]
    U = draw(0.5, 3)
    bounds: list[Any] = [U, (0, U), (-U / 3, U), math.inf]
    K = int(rng.choice([10, 20, 30, 50]))
    return dualpkg.Problem(
        x0=draw(-1, 1, N) * rng.choice([1, 3, 10]),
        gain=priors[turn % 2 if N == 2 else turn % len(priors)],  # two axes allow two gains only
        U=bounds[turn % len(bounds)],
        T=K * rng.choice([0.1, 0.25, 0.5, 1]),
        K=K,
        sigma=draw(0.3, 2),
        r=round(0.1 * 50 ** rng.random(), 2),
    )


def problems(seed: int) -> list[dualpkg.Problem]:
    rng = np.random.default_rng(seed)
    return [drawn(rng, N, turn) for turn, N in enumerate(AXES)]


def yardsticks(seed: int) -> Iterator[dict[str, Any]]:
    """`optimum` on one and two axes, and `lower_bound` on six."""
    dualpkg.optimum(dualpkg.Problem((0, 0), T=1, K=2))  # these two compile the kernels
    dualpkg.lower_bound(dualpkg.Problem((0, 0), gain={-1: 0.3, 0: 0.3, 1: 0.4}, T=1, K=2))
    for problem in problems(seed):
        started = time.perf_counter()
        found = dualpkg.optimum(problem) if problem.N <= 2 else dualpkg.lower_bound(problem)
        seconds = time.perf_counter() - started
        yield {"name": repr(problem), "seconds": seconds, "value": found.value, "error": found.error}


def general_surrogate(seed: int) -> Iterator[dict[str, Any]]:
    """The closed loop on the book's ten problems, on one thread."""
    for name, problem in beyond_the_paper().items():
        policy = dualpkg.solve(problem, "sweep", surrogate="moments")
        dualpkg.simulate(policy, 8, threads=1)
        result = dualpkg.simulate(policy, 500, seed, threads=1)
        yield {"name": name, "seconds": result.seconds / result.solves, "value": result.mean}


JOBS: dict[str, Callable[[int], Iterator[dict[str, Any]]]] = {
    "yardsticks": yardsticks,
    "general_surrogate": general_surrogate,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", dualpkg.AccuracyWarning)  # the errors are in the output
    _, job, seed = sys.argv
    print(json.dumps(list(JOBS[job](int(seed)))))
