"""Timings, each a ratio of two things measured in turn in one process. Compilation is kept apart."""

import functools
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import dualpkg
from dualpkg import Table

from .peers import quantecon_values
from .race import closed_loop as closed_loop  # chapters call it by this name
from .timing import fastest


def surrogates(runs: int = 500, repeats: int = 5) -> Table:
    """The closed loop on the paper's first problem, under each surrogate."""
    names = "paper", "moments"
    policies = [dualpkg.solve(dualpkg.Problem(0), "sweep", surrogate=name) for name in names]
    jobs = [functools.partial(dualpkg.simulate, each, runs, threads=1, progress=False) for each in policies]
    times = fastest(*jobs, repeats=repeats)
    return Table(
        {
            "Surrogate": name,
            "Time per solve (µs)": 1e6 * seconds / result.solves,
            "Passes per solve": result.passes / result.solves,
            "Times the paper's": seconds / times[0],
        }
        for name, seconds, result in zip(names, times, [job() for job in jobs], strict=True)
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


def scaling(runs: int = 4000, repeats: int = 5) -> Table:
    """The package against itself."""

    def sixteen_runs(N: int) -> Callable[[], Any]:
        policy = dualpkg.solve(dualpkg.Problem([0] * N), "sweep")
        return lambda: dualpkg.simulate(policy, 16, threads=1, progress=False)

    def simulation(count: int, threads: int) -> Callable[[], Any]:
        policy = dualpkg.solve(dualpkg.Problem(0), "sweep")
        return lambda: dualpkg.simulate(policy, count, threads=threads, progress=False)

    few, many = fastest(sixteen_runs(100), sixteen_runs(1000), repeats=repeats)
    short, long = fastest(simulation(runs // 5, 1), simulation(2 * runs, 1), repeats=repeats)
    alone, paired = fastest(simulation(runs, 1), simulation(runs, 2), repeats=repeats)
    ratios = {
        "Time of a run, 1,000 axes over 100": many / few,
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
