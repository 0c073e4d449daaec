"""Timings, each a ratio of two things measured in turn in one process. Compilation is kept apart."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

import dualpkg
from dualpkg import Batch, Table
from dualpkg.sweep import paper_passes

from .accuracy import accurate_cost
from .peers import Shooting, quantecon_values

# The loosest tolerances at which each peer's plans are still about as accurate as the sweep's.
PEER_TOLERANCE = {"ipopt": 1e-2, "fatrop": 3e-3}


def fastest(*jobs: Callable[[], Any], repeats: int = 5) -> list[float]:
    """The best time of each job, taken in rotation after an untimed first round."""
    times = np.empty((repeats + 1, len(jobs)))
    for repeat, index in np.ndindex(times.shape):
        started = time.perf_counter()
        jobs[index]()
        times[repeat, index] = time.perf_counter() - started
    return times[1:].min(axis=0).tolist()


def closed_loop(N: int, runs: int, K: int = 100) -> Table:
    """Every solver replays the states of the same closed-loop runs, warm-started from its last plan.

    A peer is charged for its solver calls alone. The sweep is charged for all of `simulate`, on 500
    runs that begin with these. Accuracy is the mean excess cost over a tightly converged plan.
    """
    problem = dualpkg.Problem([0] * N, T=K / 10, K=K)
    policy, tight = dualpkg.solve(problem, "sweep"), dualpkg.solve(problem, "sweep", tolerance=1e-6)
    paths = dualpkg.simulate(policy, runs, keep_paths=True).paths
    assert paths is not None

    def plans_of(sweep: Any) -> list[Any]:
        batch, plans = Batch(sweep, 0, range(runs)), []
        for batch.k in range(K):  # noqa: B020
            batch.x, batch.S = paths.x[:, batch.k].copy(), paths.S[:, batch.k]
            batch.decide()
            plans.append(batch.memory.plans.reshape(runs, K, N)[:, batch.k :].copy())
        return plans

    def costs_of(plans: list[Any]) -> Any:
        y = 1 / (1 + np.exp(-2 * paths.S))
        steps = [(run, k) for run in range(runs) for k in range(0, K, 3)]
        return np.array(
            [accurate_cost(abs(paths.x[at]), y[at], plans[at[1]][at[0]], problem.dt) for at in steps]
        )

    best = costs_of(plans_of(tight))
    [ours] = fastest(lambda: dualpkg.simulate(policy, 500, threads=1, progress=False), repeats=3)
    lines: list[Any] = [("sweep", ours / (500 * K), None, plans_of(policy))]
    for solver, tolerance in PEER_TOLERANCE.items():
        started = time.perf_counter()
        peers = [Shooting(solver, N, K - k, problem.dt, tolerance) for k in range(K)]
        set_up, spent, plans = (
            time.perf_counter() - started,
            0.0,
            [np.empty((runs, K - k, N)) for k in range(K)],
        )
        for run in range(runs):
            guess, solution = np.full((K, N), 0.6), None
            for k, peer in enumerate(peers):
                given = peer.arguments(abs(paths.x[run, k]), 2 * paths.S[run, k], 1.0, guess)
                given |= peer.shifted_multipliers(solution) if solution else {}
                started = time.perf_counter()
                solution = peer.solver(**given)
                spent += time.perf_counter() - started
                plans[k][run] = peer.controls(solution, 1.0)
                guess = plans[k][run][1:]
        lines.append((solver.upper(), spent / (runs * K), set_up, plans))
    return Table(
        {
            "Axes": N,
            "Solver": name,
            "Time a solve (µs)": 1e6 * seconds,
            "Times the sweep's": seconds / lines[0][1],
            "Excess cost (%)": f"{100 * np.mean(costs_of(plans) / best - 1):.4f}",
            "Set-up (s)": set_up and round(set_up, 1),
        }
        for name, seconds, set_up, plans in lines
    )


def dynamic_programming(bins: tuple[int, int, int] = (70, 45, 35), repeats: int = 5) -> Table:
    """From parameters to a policy, and the largest difference between the two value functions."""
    problem, X = dualpkg.Problem(0), bins[0]
    jobs = lambda: dualpkg.solve(problem, "dp", bins=bins), lambda: quantecon_values(problem, bins)
    ours, theirs = fastest(*jobs, repeats=repeats)
    policy: Any = jobs[0]()
    gap = abs(policy.beliefs.unmirror(policy.values) - quantecon_values(problem, bins)[:, X // 2 :]).max()
    row = {"dualpkg (s)": ours, "QuantEcon (s)": theirs, "Ratio": theirs / ours, "Largest difference": gap}
    return Table([{"Grid": "/".join(map(str, bins)), **row}])


def peak_bytes(job: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def scaling(runs: int = 1000, repeats: int = 5) -> Table:
    """The package against itself."""

    def hundred_passes(N: int) -> Callable[[], Any]:
        sweep: Any = dualpkg.solve(dualpkg.Problem([1] * N), "sweep")
        model, u, gradient = sweep.model(), np.full(100 * N, 0.5), np.empty(100 * N)
        return lambda: [paper_passes.passes(model, u, gradient) for _ in range(100)]

    def simulation(count: int, threads: int) -> Callable[[], Any]:
        policy = dualpkg.solve(dualpkg.Problem(0), "sweep")
        return lambda: dualpkg.simulate(policy, count, threads=threads, progress=False)

    few, many = fastest(hundred_passes(100), hundred_passes(1000), repeats=repeats)
    short, long = fastest(simulation(runs // 5, 1), simulation(2 * runs, 1), repeats=repeats)
    alone, paired = fastest(simulation(runs, 1), simulation(runs, 2), repeats=repeats)
    ratios = {
        "Time of a pass, 1,000 axes over 100": many / few,
        f"Time, {2 * runs:,} runs over {runs // 5:,}": long / short,
        "Speed, 2 threads over 1": alone / paired,
    }
    return Table({"Measure": name, "Ratio": ratio} for name, ratio in ratios.items())


def memory(runs: int = 12_000) -> Table:
    policy = dualpkg.solve(dualpkg.Problem(0), "sweep")
    peaks = {n: peak_bytes(lambda n=n: dualpkg.simulate(policy, n, threads=1)) for n in (runs, 10 * runs)}  # type: ignore[misc]
    return Table(
        {"Runs": n, "Peak (MB)": peak / 1e6, "Of it, results (MB)": 16 * n / 1e6} for n, peak in peaks.items()
    )


def start_up() -> Table:
    """The same command twice, beginning with an empty cache."""
    command = [sys.executable, "-m", "dualpkg", *"run --x0 0 --method sweep --runs 10".split()]
    table = Table()
    with tempfile.TemporaryDirectory() as cache:
        for start in "first", "second":
            settings, started = (
                os.environ | {"NUMBA_CACHE_DIR": cache, "NUMBA_DEBUG_CACHE": "1"},
                time.perf_counter(),
            )
            log = subprocess.run(command, env=settings, capture_output=True, text=True, check=True).stdout
            seconds = time.perf_counter() - started
            table.append({"Start": start, "Time (s)": seconds, "Kernels compiled": log.count("data saved")})
    return table
