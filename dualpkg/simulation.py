"""How a policy is scored: the one simulator (the paper's Algorithm 3), for every problem and policy."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from . import equations
from ._support import checks, workers
from ._support.arrays import FLOAT_BYTES, Array
from .policy import Batch, Policy
from .problem import Problem
from .results import Estimate, Paths, Result

CHUNK_VALUES = 2**18  # noise values that one chunk of runs holds: this keeps memory flat
CHUNK_RUNS = 4096  # the most runs in a chunk, however short they are
EXECUTOR_SHARES = 32  # an executor has an unknown number of workers to feed
VALUES_A_RUN = 4  # its gain, its cost, its luck, and its cost without the luck


class ControlVariate(Protocol):
    def luck(self, batch: Batch, u: Array, x: Array) -> Array:
        """A score with mean zero for each run's step from batch.x to x, under the controls u."""


@dataclass(frozen=True)
class Job:
    """All that a worker needs, to do any of the runs."""

    policy: Policy
    seed: int
    keep_paths: bool
    variate: ControlVariate | None


class Fate(NamedTuple):
    """What chance has in store for some runs. A policy never sees it."""

    gains: Array  # (runs,)
    noise: Array  # (runs, K, N)


class Outcome(NamedTuple):
    """What happened in some runs: named arrays with a row for each run, and counts of the solves."""

    columns: dict[str, Array]
    counts: Counter[str]


def simulate(
    policy: Policy,
    runs: int = 500,
    seed: int = 0,
    *,
    keep_paths: bool = False,
    make_variate: Callable[[Problem], ControlVariate] | None = None,
    executor: workers.Executor | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """`dualpkg.simulate`, which documents the arguments, with any control variate."""
    if not isinstance(policy, Policy):
        raise checks.refuse("policy", policy, "a policy, as dualpkg.solve(problem, method) returns")
    runs = checks.whole("runs", runs)
    seed = checks.whole("seed", seed, least=0)
    threads = checks.whole("threads", workers.default_threads() if threads is None else threads)
    _require_room(policy.problem, runs, keep_paths)
    variate = None
    if make_variate:
        Batch(policy, seed, range(1))  # refuses a run that is too large before the slow part
        variate = make_variate(policy.problem)

    started = time.perf_counter()
    job = Job(policy, seed, keep_paths, variate)
    chunks = _split(policy, runs, shares=threads if executor is None else EXECUTOR_SHARES)
    whole = Outcome({}, Counter())
    with workers.progress_bar(runs, policy.name, progress) as bar:
        parts = workers.run_all(_run, job, chunks, executor, threads, bar.update)
        with contextlib.closing(parts):
            for chunk, part in zip(chunks, parts, strict=True):
                _file(part, chunk, whole, runs)
    return _result(job, whole, seconds=time.perf_counter() - started)


def _run(job: Job, runs: range, tick: workers.Tick) -> Outcome:
    """The closed loop: decide, pay, move, learn."""
    problem = job.policy.problem
    batch = Batch(job.policy, job.seed, runs)
    fate = _draw(problem, job.seed, runs)
    costs = np.zeros(len(runs))
    luck = np.zeros(len(runs))
    history: dict[str, list[Array]] = {"x": [batch.x], "u": [], "S": [batch.S], "I": [batch.I]}
    for k in range(problem.K):
        u = batch.decide()
        costs += equations.step_cost(batch.x, u, problem.dt, problem.q, problem.r)
        move = equations.mean_move(fate.gains[:, None], u, problem.dt, problem.drift)
        x = batch.x + move + fate.noise[:, k]
        if job.variate:
            luck += job.variate.luck(batch, u, x)
        batch.advance(u, x)
        if job.keep_paths:
            for name, value in {"x": x, "u": u, "S": batch.S, "I": batch.I}.items():
                history[name].append(value)
        tick(workers.JUST_UNDER * len(runs) / problem.K)

    columns = {"costs": costs, "gain": fate.gains}
    if job.variate:
        columns["luck"] = luck
    if job.keep_paths:
        columns |= {name: np.stack(steps, axis=1) for name, steps in history.items()}
    return Outcome(columns, Counter(solves=batch.solves, unconverged=batch.unconverged, passes=batch.passes))


def _draw(problem: Problem, seed: int, runs: range) -> Fate:
    """Each run has a stream of its own: one uniform number for its gain, then its noise."""
    uniforms = np.empty(len(runs))
    noise = np.empty((len(runs), problem.K, problem.N))
    for row, run in enumerate(runs):
        stream = np.random.default_rng([seed, run])
        uniforms[row] = stream.random()
        stream.standard_normal(out=noise[row])
    noise *= equations.move_deviation(problem.dt, problem.sigma)
    return Fate(problem.prior.draw(uniforms), noise)


def _require_room(problem: Problem, runs: int, keep_paths: bool) -> None:
    values = VALUES_A_RUN
    remedy = "Use fewer runs"
    if keep_paths:
        values += (problem.K + 1) * (2 * problem.N + 2)  # x and u on each axis, then S and I
        remedy += ", leave out keep_paths"
    checks.fits(FLOAT_BYTES * runs * values, f"Keeping the results of {runs} runs", remedy)


def _split(policy: Policy, runs: int, shares: int) -> list[range]:
    """Equal chunks, as many for each share. They are as large as may be, which wastes least on Python."""
    values_a_run = policy.problem.K * policy.problem.N * policy.substeps
    largest = max(1, min(CHUNK_VALUES // values_a_run, CHUNK_RUNS))
    chunks_a_share = math.ceil(runs / (shares * largest))
    size = math.ceil(runs / (shares * chunks_a_share))
    return [range(first, min(first + size, runs)) for first in range(0, runs, size)]


def _file(part: Outcome, chunk: range, whole: Outcome, runs: int) -> None:
    """Copy a chunk's outcome to its place among all the runs, so that the chunk can be freed."""
    whole.counts.update(part.counts)
    for name, values in part.columns.items():
        if name not in whole.columns:
            whole.columns[name] = np.empty((runs, *values.shape[1:]))
        whole.columns[name][chunk.start : chunk.stop] = values


def _result(job: Job, outcome: Outcome, seconds: float) -> Result:
    problem = job.policy.problem
    columns, counts = outcome
    costs = columns.pop("costs")
    precise = Estimate(costs - columns.pop("luck")) if job.variate else None
    paths = Paths(t=np.linspace(0, problem.T, problem.K + 1), **columns) if job.keep_paths else None
    if counts["unconverged"]:
        checks.warn(
            f"{counts['unconverged']} of {counts['solves']} online solves did not converge; "
            "their last iterate was used."
        )
    return Result(
        samples=costs,
        problem=problem,
        method=job.policy.name,
        seed=job.seed,
        seconds=seconds,
        solves=int(counts["solves"]),
        unconverged=int(counts["unconverged"]),
        passes=int(counts["passes"]),
        precise=precise,
        paths=paths,
    )
