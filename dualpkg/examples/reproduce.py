"""The paper's Table 1, computed afresh beside the printed figures."""

import functools
import math
import time
from collections.abc import Iterable, Iterator
from typing import Any

from .._support.checks import TooLargeError
from .._support.tables import Table, plus_minus
from ..evaluation import simulate
from ..methods import solve
from ..policy import Policy
from ..problem import Problem
from ..results import Estimate, Result
from .paper import TABLE_1, Printed

Entry = dict[str, Any]


def table_1(runs: int = 500, seed: int = 0, rows: Iterable[str] = TABLE_1, **options: Any) -> Table:
    """One line for each printed cell. Times are solving plus simulating. `options` go to `simulate`.

    A line of the DP also has its paired difference from the sweep policy, on their common noise. That is
    taken with the control variate, since a few hundred plain runs can give it the wrong sign.
    """
    first = TABLE_1["x0 = 0"]
    for cell in first.cells:  # so that compilation is not charged to the first row
        simulate(solve(first.problem, cell.method), runs=1, progress=False)

    return Table(line for row in rows for line in _lines(row, runs, seed, options))


def readable(table: Table) -> Table:
    """The lines of `table_1`, rounded and labelled for a person."""
    return Table(_readable(line) for line in table)


def _lines(row: str, runs: int, seed: int, options: dict[str, Any]) -> Iterator[Entry]:
    problem, cells = TABLE_1[row]
    outcomes = {cell: _computed(problem, cell, runs, seed, options) for cell in cells}
    [sweep] = (policy for cell, (policy, _) in outcomes.items() if cell.method == "sweep")

    @functools.cache
    def precise(policy: Policy) -> Result:
        """The same runs again, so that the variate's work is not in the times."""
        with_variate: dict[str, Any] = options | {"reduce_variance": True}
        return simulate(policy, runs, seed, **with_variate)

    for cell, (policy, ours) in outcomes.items():
        bins = "/".join(map(str, cell.bins)) if cell.bins else None
        heading = {"row": row, "method": cell.method, "bins": bins}
        printed = {"printed_mean": cell.cost, "printed_ci95": cell.ci95, "printed_seconds": cell.seconds}
        difference = precise(policy).minus(precise(sweep)) if policy and sweep and policy != sweep else None
        yield heading | ours | printed | _paired(difference)


def _computed(
    problem: Problem, cell: Printed, runs: int, seed: int, options: dict[str, Any]
) -> tuple[Policy | None, Entry]:
    started = time.perf_counter()
    setting: dict[str, Any] = {"bins": cell.bins} if cell.method == "dp" else {"surrogate": "paper"}
    try:
        policy = solve(problem, cell.method, **setting)
    except TooLargeError as refusal:
        return None, {"mean": None, "ci95": None, "refused": str(refusal)}
    result = simulate(policy, runs, seed, **options)
    return policy, result.summary() | {"seconds": time.perf_counter() - started}


def _paired(difference: Estimate | None) -> Entry:
    if difference is None:
        return {"minus_sweep": None, "minus_sweep_ci95": None}
    ci95 = None if math.isnan(difference.ci95) else difference.ci95
    return {"minus_sweep": difference.mean, "minus_sweep_ci95": ci95}


def _readable(line: Entry) -> Entry:
    refused = "refused" in line
    printed = line["printed_mean"] is not None
    paired = line.get("minus_sweep") is not None
    return {
        "Row": line["row"],
        "Method": f"{line['method']} {line['bins'] or ''}".strip(),
        "Cost": "too large" if refused else plus_minus(line["mean"], line["ci95"]),
        "Minus sweep": plus_minus(line["minus_sweep"], line["minus_sweep_ci95"]) if paired else None,
        "Time (s)": None if refused else f"{line['seconds']:.2f}",
        "Printed cost": f"{line['printed_mean']} ± {line['printed_ci95']}" if printed else "out of memory",
        "Printed time (s)": f"{line['printed_seconds']:,}" if printed else None,
    }
