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
from .control_problems import NAMED, Arguments
from .direct import LONGEST, Answer, Direct
from .peers import CAN_COMPILE, COMPILED

AGREEMENT = 1e-3  # of the cost
FRESH_SEED = 7  # of problems that played no part in choosing the method

# The peer is charged its best time, for the first call and for the repeat apart. Each of its settings is
# tried, and then each other way to evaluate the model under the fastest setting.
SETTINGS: list[dict[str, Any]] = [
    {"mu_strategy": barrier, "simulated": simulated, "tol": 1e-6}
    for barrier in ("adaptive", "monotone")
    for simulated in (True, False)
]
WITHOUT_HESSIAN = SETTINGS[0] | {"hessian_approximation": "limited-memory"}
MANY_STATES = 12  # from which that is tried first, and the model is too large to expand
PATIENCE = 1.5  # a setting is cut off at this many times the best first call so far
LEAST_PATIENCE = 2.0  # seconds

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
            right = _peer(name, ours.answer)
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


def _peer(name: str, ours: Answer) -> list[Timed]:
    """The trials that agree with our answer, or all of them if none does."""
    problem = NAMED[name]()
    is_large = len(problem["dynamics"]) >= MANY_STATES
    settings = [WITHOUT_HESSIAN, SETTINGS[0]] if is_large else [*SETTINGS, WITHOUT_HESSIAN]
    trials: list[Timed] = []
    right: dict[int, Timed] = {}
    for index, setting in enumerate(settings):
        best = min((trial.first for trial in right.values()), default=LONGEST)
        trials.append(_tried(problem, {}, setting | {"max_wall_time": max(PATIENCE * best, LEAST_PATIENCE)}))
        if _agree(trials[-1].answer, ours):
            right[index] = trials[-1]
    if not right:
        return trials

    fastest = settings[min(right, key=lambda index: right[index].repeat)]
    evaluations = [COMPILED] * CAN_COMPILE + [{"expand": True}] * (not is_large)
    others = [_tried(problem, evaluation, fastest) for evaluation in evaluations]
    return [*right.values(), *(trial for trial in others if _agree(trial.answer, ours))]


def _tried(problem: Arguments, evaluation: dict[str, Any], setting: dict[str, Any]) -> Timed:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # for the compiler's files
        started = time.perf_counter()
        solve = Direct(problem, evaluation, **setting)
        answer = solve()
        solved = time.perf_counter()
        if solved - started > setting.get("max_wall_time", math.inf):
            return Timed(answer, solved - started, solved - started)
        solve()
        return Timed(answer, solved - started, time.perf_counter() - solved)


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
