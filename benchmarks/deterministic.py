"""`pontryagin` beside a direct method, and against the size of the model."""

import contextlib
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dualpkg import Table, pontryagin

from . import control_problems
from .control_problems import NAMED
from .direct import Answer, Direct
from .peers import CAN_COMPILE, COMPILED

AGREEMENT = 1e-3  # of the cost
FRESH_SEED = 7  # of problems that played no part in choosing the method
SLOW = 10.0  # seconds. After a first call this long, the peer's other settings are not tried

# The peer is charged its best time among these, for the first call and for the repeat apart.
EVALUATIONS: list[dict[str, Any]] = [{}, {"expand": True}] + [COMPILED] * CAN_COMPILE
BARRIERS = "adaptive", "monotone"
TOLERANCE = 1e-6

PAIRS = ("weekly table", "daily table"), ("2 age groups", "16 age groups")


class Timed(NamedTuple):
    answer: Answer
    first: float  # seconds from the SymPy model to the answer
    repeat: float


def beside_the_direct_method() -> Table:
    """Ours starts in a new process that has never seen the model. The peer's libraries are already loaded."""
    table = Table()
    with _cache_of_kernels() as cache:
        for name in NAMED:
            ours = _in_a_new_process(name, cache)
            trials = list(_peer(name))
            right = [trial for trial in trials if _agree(trial.answer, ours.answer)] or trials
            first, repeat = min(trial.first for trial in right), min(trial.repeat for trial in right)
            table.append(
                {"Problem": name, "Cost": _shown(ours.answer), "IPOPT's": _shown(right[0].answer)}
                | {"First (s)": ours.first, "IPOPT's first": first, "First, times faster": first / ours.first}
                | {
                    "Repeat (s)": ours.repeat,
                    "IPOPT's repeat": repeat,
                    "Repeat, times faster": repeat / ours.repeat,
                }
            )
    return table


def against_size(repeats: int = 3) -> Table:
    """The first call, which compiles the model, from three states of readiness."""
    table = Table()
    with _cache_of_kernels() as cache:
        starts: dict[str, Any] = {
            "just installed": [None],
            "a new process": [cache],
            "after another model": [cache, "fixed end"],
        }
        for pair, (start, state) in itertools.product(PAIRS, starts.items()):
            rounds = [[_in_a_new_process(name, *state).first for name in pair] for _ in range(repeats)]
            small, large = np.min(rounds, axis=0).tolist()
            table.append(
                {
                    "Models": " and ".join(pair),
                    "Start": start,
                    "Small (s)": small,
                    "Large (s)": large,
                    "Ratio": large / small,
                }
            )
    return table


def on_drawn_problems(count: int = 100, seed: int = FRESH_SEED) -> Table:
    """Each is solved in plain units and in odd ones. IPOPT has the plain ones, and a tight tolerance."""
    excesses, violations, failures, peer_failures = [], [], 0, 0
    for index in range(count):
        problems = control_problems.drawn(np.random.default_rng([seed, index]))
        solutions = [pontryagin(**problem) for problem in problems]
        peer = Direct(problems[0])()
        failures += sum(not solution.converged for solution in solutions)
        peer_failures += not peer.converged
        violations += [solution.violation for solution in solutions]
        excesses += [solution.cost / peer.cost - 1 for solution in solutions if peer.converged]
    excess = np.array(excesses)
    figures = {
        "Solves": 2 * count,
        "Not converged": failures,
        "Worst violation": max(violations),
        "Problems on which IPOPT failed": peer_failures,
        "Within 0.1% of IPOPT": int((abs(excess) <= AGREEMENT).sum()),
        "Cheaper than that": int((excess < -AGREEMENT).sum()),
        "Dearer": int((excess > AGREEMENT).sum()),
        "Worst excess (%)": 100 * float(excess.max()),
    }
    return Table({"Measure": name, "Value": value} for name, value in figures.items())


def _peer(name: str) -> Iterator[Timed]:
    problem = NAMED[name]()
    for barrier, evaluation in itertools.product(BARRIERS, EVALUATIONS):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # for the compiler's files
            started = time.perf_counter()
            solve = Direct(problem, evaluation, mu_strategy=barrier, tol=TOLERANCE)
            answer = solve()
            solved = time.perf_counter()
            solve()
            timed = Timed(answer, solved - started, time.perf_counter() - solved)
        yield timed
        if timed.first > SLOW:
            return


@contextlib.contextmanager
def _cache_of_kernels() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as cache:
        _in_a_new_process("hospital", cache)
        yield cache


def _in_a_new_process(name: str, cache: str | None, *earlier: str) -> Timed:
    """With every compiled model taken out of the `cache`, or with no cache at all."""
    with tempfile.TemporaryDirectory() as empty:
        for path in Path(cache or empty).rglob("dualpkg_formula_*.*"):
            path.unlink()
        command = [sys.executable, "-m", "benchmarks.first_call", name, *earlier]
        printed = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache or empty})
    cost, converged, first, repeat = json.loads(printed)
    return Timed(Answer(cost, converged), first, repeat)


def _agree(theirs: Answer, ours: Answer) -> bool:
    if not ours.converged:
        return not theirs.converged
    return theirs.converged and math.isclose(theirs.cost, ours.cost, rel_tol=AGREEMENT)


def _shown(answer: Answer) -> str:
    return f"{answer.cost:.7g}" if answer.converged else "none"
