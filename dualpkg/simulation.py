"""The one simulator (the paper's Algorithm 3), for every problem and every policy."""

import contextlib
import math
import time
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from . import checks, workers
from .checks import Array
from .policy import Batch, Policy
from .results import Estimate, Paths, Result

CHUNK_VALUES = 2**18  # noise values that one chunk of runs holds: this keeps memory flat


@dataclass(frozen=True)
class Job:
    policy: Policy
    seed: int
    keep_paths: bool
    variate: Any


def simulate(
    policy: Policy,
    runs: int = 500,
    seed: int = 0,
    *,
    keep_paths: bool = False,
    reduce_variance: bool = False,
    executor: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Run a policy in closed loop, each time on a gain drawn from the prior.

    A run's gain and noise depend only on `seed` and the run's index. So results do not depend on
    where they are computed, and two methods under one seed can be compared run by run.

    Parameters
    ----------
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
    if not isinstance(policy, Policy):
        raise checks.refuse("policy", policy, "a policy, as dualpkg.solve(problem, method) returns")
    problem, runs, seed = policy.problem, checks.whole("runs", runs), checks.whole("seed", seed, 0)
    config: Any = numba.config
    threads = checks.whole("threads", config.NUMBA_NUM_THREADS if threads is None else threads)
    kept = (problem.K + 1) * (2 * problem.N + 2) if keep_paths else 0
    remedy = "Use fewer runs" + (", leave out keep_paths" if keep_paths else "")
    checks.fits(8 * runs * (kept + 4), f"Keeping the results of {runs} runs", remedy)
    variate = None
    if reduce_variance:
        from .variate import ControlVariate

        Batch(policy, seed, range(1))  # refuses a run that is too large before the slow part
        variate = ControlVariate(problem)

    started = time.perf_counter()
    # Few large chunks waste least on Python. An executor has an unknown number of workers to feed.
    shares = threads if executor is None else 32
    largest = max(1, min(CHUNK_VALUES // (problem.K * problem.N * policy.substeps), 4096))
    size = math.ceil(runs / (shares * math.ceil(runs / (shares * largest))))
    chunks = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
    job, columns, counts = Job(policy, seed, keep_paths, variate), {}, np.zeros(3, dtype=np.int64)
    with workers.progress_bar(runs, policy.name, progress) as bar:
        parts = workers.run_all(_run_chunk, job, chunks, executor, threads, bar.update)
        with contextlib.closing(parts):
            for chunk, (part, tally) in zip(chunks, parts, strict=True):
                counts += tally
                for name, values in part.items():
                    if name not in columns:
                        columns[name] = np.empty((runs, *values.shape[1:]))
                    columns[name][chunk.start : chunk.stop] = values

    costs, gains = columns.pop("costs"), columns.pop("gains")
    precise = Estimate(costs - columns.pop("luck")) if variate else None
    paths = Paths(t=np.linspace(0, problem.T, problem.K + 1), gain=gains, **columns) if keep_paths else None
    solves, unconverged, passes = counts.tolist()
    if unconverged:
        checks.warn(f"{unconverged} of {solves} online solves did not converge; their last iterate was used.")
    seconds = time.perf_counter() - started
    return Result(costs, problem, policy.name, seed, seconds, solves, unconverged, passes, precise, paths)


def _run_chunk(job: Job, runs: range, tick: workers.Tick) -> tuple[dict[str, Array], tuple[int, int, int]]:
    problem, batch = job.policy.problem, Batch(job.policy, job.seed, runs)
    uniforms, noise = np.empty(len(runs)), np.empty((len(runs), problem.K, problem.N))
    for row, run in enumerate(runs):
        stream = np.random.default_rng([job.seed, run])
        uniforms[row] = stream.random()
        stream.standard_normal(out=noise[row])
    noise *= problem.sigma * math.sqrt(problem.dt)
    gains = problem.prior.draw(uniforms)

    costs, luck = np.zeros(len(runs)), np.zeros(len(runs))
    history: dict[str, list[Array]] = {"x": [batch.x], "u": [], "S": [batch.S], "I": [batch.I]}
    for k in range(problem.K):
        u = batch.decide()
        costs += problem.dt * (problem.q * batch.x**2 + problem.r * u**2).sum(axis=1)
        x = batch.x + (problem.drift + gains[:, None] * u) * problem.dt + noise[:, k]
        if job.variate:
            luck += job.variate.luck(batch, u, x)
        batch.advance(u, x)
        if job.keep_paths:
            for steps, value in zip(history.values(), (x, u, batch.S, batch.I), strict=True):
                steps.append(value)
        tick(len(runs) / problem.K * (1 - 1e-9))  # rounding must not push the bar past its end

    part = {"costs": costs, "gains": gains} | ({"luck": luck} if job.variate else {})
    if job.keep_paths:
        part |= {name: np.stack(steps, axis=1) for name, steps in history.items()}
    return part, (batch.solves, batch.unconverged, batch.passes)
