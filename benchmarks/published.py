"""`AdaptiveModel` beside SARSOP, and its known-model solves beside QuantEcon."""

import functools
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse

from dualpkg import AdaptiveModel, Table, optimum
from dualpkg._support import checks
from dualpkg.adaptive import model as adaptive
from dualpkg.adaptive.planning import mdp
from dualpkg.adaptive.planning.tables import Tables

from . import models
from .timing import fastest

BRACKET = 0.01  # from end to end, as a share of the optimum
PATIENCE = 200  # SARSOP is stopped after so many times our own time
LONGEST = 600  # or after so many seconds
SOLVED = models.finch, models.three_stocks, models.mallard


class Bracket(NamedTuple):
    lower: float
    upper: float
    seconds: float


def sarsop(model: AdaptiveModel, seconds: float, gap: float) -> Bracket:
    """Its bracket when that is within `gap`, or when time is up. The time leaves out reading the file."""
    with tempfile.TemporaryDirectory() as folder:
        model.to_pomdpx(Path(folder, "model.pomdpx"))
        command = ["pomdpsol", "model.pomdpx", "--timeout", str(seconds), "--precision", str(gap)]
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    taken, _, _, lower, upper, *_ = re.findall(r"^ *\d[-+\d.e ]+$", output, re.M)[-1].split()
    return Bracket(float(lower), float(upper), float(taken))


def _timed(make: Callable[[], AdaptiveModel], tolerance: float | None) -> Bracket:
    """From the model's text: its grid, its tables and the simulation that checks them are all counted."""
    started = time.perf_counter()
    with checks.collected():
        best = optimum(make(), tolerance=tolerance)
    return Bracket(best.value - best.error, best.value + best.error, time.perf_counter() - started)


def _shown(bracket: Bracket) -> str:
    return f"{bracket.lower:.3f} to {bracket.upper:.3f}"


def brackets() -> Table:
    rows = Table()
    for make in (*SOLVED, models.two_unknowns, models.counted_stock):
        found = _timed(make, None)
        error = (found.upper - found.lower) / (found.upper + found.lower)
        rows.append(
            {
                "model": make.__name__,
                "bracket": _shown(found),
                "error": f"{error:.2%}",
                "seconds": found.seconds,
            }
        )
    return rows


def beside_sarsop() -> Table | str:
    if not shutil.which("pomdpsol"):
        return "SARSOP's pomdpsol is not on the PATH."
    rows = Table()
    for make in SOLVED:
        ours = _timed(make, BRACKET / 2)
        gap = BRACKET * ours.lower
        theirs = sarsop(make(), min(PATIENCE * ours.seconds, LONGEST), gap)
        at_least = "" if theirs.upper - theirs.lower <= gap else "over "
        rows.append(
            {
                "model": make.__name__,
                "ours": _shown(ours),
                "seconds": ours.seconds,
                "SARSOP": _shown(theirs),
                "its time / ours": f"{at_least}{theirs.seconds / ours.seconds:.3g}",
            }
        )
    return rows


def _as_quantecon(tables: Tables) -> list[DiscreteDP]:
    """One for each hypothesis."""
    stage, (nodes, actions, size) = tables.stage(0), tables.shape
    pairs = np.divmod(np.arange(nodes * actions), actions)
    shape = nodes * actions, stage.spread.shape[0]
    moves = [
        sparse.csr_array((own, (stage.rows, stage.landings)), shape) @ stage.spread
        for own in stage.likelihoods.T
    ]
    return [
        DiscreteDP(stage.rewards[..., d].ravel(), moves[d].toarray(), tables.discount, *pairs)
        for d in range(size)
    ]


def beside_quantecon() -> Table:
    """Against the quicker of its policy iteration and its modified policy iteration."""
    rows = Table()
    for make in SOLVED:
        tables = adaptive.solution(make(), BRACKET).planner.tables
        problems = _as_quantecon(tables)

        def theirs(method: str, problems: list[DiscreteDP] = problems) -> list[np.ndarray]:
            return [problem.solve(method, epsilon=1e-6).v for problem in problems]

        jobs: list[Callable[[], object]] = [
            functools.partial(mdp.known, tables),
            *(functools.partial(theirs, way) for way in ("pi", "mpi")),
        ]
        ours, *others = fastest(*jobs)
        difference = abs(mdp.known(tables)[0].max(axis=2) - theirs("pi")).max()
        rows.append(
            {"model": make.__name__, "its time / ours": min(others) / ours, "largest difference": difference}
        )
    return rows
