"""The sweep's closed loop against IPOPT and FATROP, on the same states and at no worse an accuracy."""

import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

import dualpkg
from dualpkg import Batch, Problem, Table
from dualpkg._support.arrays import Array
from dualpkg.results import Paths

from .accuracy import accurate_cost
from .peers import CAN_COMPILE, TOLERANCES, Buffered, Shooting
from .timing import fastest

SWEEP_RUNS = 500
LEAD_IN = 2  # untimed solves before a timed one, which give it its warm start
COLD_GUESS = 0.6  # the control that the first of those starts from
SEEDS = itertools.count(1)  # a new one for each timing, or the simulator would skip its seeding


class Entry(NamedTuple):
    """One solver's part in the race."""

    job: Callable[[], Any]
    solves: int  # in one call of the job
    plans: list[Array]  # for each sampled step, and then each run


def closed_loop(
    N: int,
    runs: int,
    K: int = 100,
    samples: int = 1,
    repeats: int = 5,
    compiled: bool = CAN_COMPILE,
    looser: float | None = None,
) -> Table:
    """The mean time of a warm-started solve, and its mean excess cost over a tightly converged plan.

    A peer needs a program compiled for each horizon, so it is timed at `samples` evenly spread steps of
    `runs` runs. It is charged for its solver calls alone. The sweep is charged for all of `simulate`,
    at every step of 500 runs. At its default tolerance it is more accurate than the peers, so it can
    enter a second time with a `looser` one.
    """
    problem = Problem([0] * N, T=K / 10, K=K)
    policy = dualpkg.solve(problem, "sweep")
    paths = dualpkg.simulate(policy, runs, keep_paths=True).paths
    assert paths is not None
    steps = [int((i + 0.5) * K / samples) for i in range(samples)]

    def costs(plans: list[Array]) -> Array:
        places = [(run, k) for k in steps for run in range(runs)]
        starts = [(abs(paths.x[place]), expit(2 * paths.S[place])) for place in places]
        return np.array(
            [accurate_cost(*start, u, problem.dt) for start, u in zip(starts, plans, strict=True)]
        )

    best = costs(_sweep_plans(dualpkg.solve(problem, "sweep", tolerance=1e-6), paths, steps))
    entries = {"sweep": _sweep(policy, paths, steps)}
    if looser:
        hasty = dualpkg.solve(problem, "sweep", tolerance=looser)
        entries[f"sweep, tolerance {looser}"] = _sweep(hasty, paths, steps)
    for name in TOLERANCES:
        label = name.upper() if compiled else f"{name.upper()}, not compiled"
        entries[label] = _peer(name, problem, paths, steps, compiled)
    # Processor time, since a busy machine interrupts a long job more surely than a short one.
    totals = fastest(*(entry.job for entry in entries.values()), repeats=repeats, clock=time.process_time)
    seconds = [total / entry.solves for total, entry in zip(totals, entries.values(), strict=True)]
    return Table(
        {
            "Axes": N,
            "Solver": name,
            "Time per solve (µs)": 1e6 * each,
            "Times the sweep's": each / seconds[0],
            "Excess cost (%)": f"{100 * np.mean(costs(entry.plans) / best - 1):z.4f}",
        }
        for (name, entry), each in zip(entries.items(), seconds, strict=True)
    )


def _sweep(sweep: dualpkg.Policy, paths: Paths, steps: list[int]) -> Entry:
    return Entry(
        job=lambda: dualpkg.simulate(sweep, SWEEP_RUNS, next(SEEDS), threads=1, progress=False),
        solves=SWEEP_RUNS * (sweep.problem.K - 1),  # the first step's solve is shared by all the runs
        plans=_sweep_plans(sweep, paths, steps),
    )


def _sweep_plans(sweep: dualpkg.Policy, paths: Paths, steps: list[int]) -> list[Array]:
    batch = Batch(sweep, 0, range(len(paths.x)))
    plans: list[Array] = []
    for k in range(steps[-1] + 1):
        batch.k, batch.x, batch.S = k, paths.x[:, k].copy(), paths.S[:, k]
        batch.decide()
        if k in steps:
            plans.extend(batch.memory.plans[:, :, 0].copy())
    return plans


def _peer(name: str, problem: Problem, paths: Paths, steps: list[int], compiled: bool) -> Entry:
    calls, plans = [], []
    for timed in steps:
        chain = {
            k: Shooting(
                name, problem.N, problem.K - k, problem.dt, TOLERANCES[name], compiled=compiled and k == timed
            )
            for k in range(max(0, timed - LEAD_IN), timed + 1)
        }
        for run in range(len(paths.x)):
            guess = np.full((problem.K - min(chain), problem.N), COLD_GUESS)
            solution = None
            for k, peer in chain.items():
                given = peer.arguments(abs(paths.x[run, k]), 2 * paths.S[run, k], problem.high, guess)
                given |= peer.shifted_multipliers(solution) if solution else {}
                solution = peer.solver(**given)
                plan = peer.controls(solution, problem.high)
                guess = plan[1:]
            calls.append(Buffered(peer.solver, given))
            plans.append(plan)
    return Entry(lambda: [call.run() for call in calls], len(calls), plans)
