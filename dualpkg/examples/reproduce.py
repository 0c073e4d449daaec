"""The paper's Table 1, computed afresh beside the printed figures."""

import time
from collections.abc import Iterable
from typing import Any

from .._support.checks import TooLargeError
from .._support.tables import Table, plus_minus
from ..evaluation import simulate
from ..methods import solve
from ..problem import Problem
from .paper import TABLE_1, Printed

Line = dict[str, Any]


def table_1(runs: int = 500, seed: int = 0, rows: Iterable[str] = TABLE_1, **options: Any) -> Table:
    """One line for each printed cell. Times are solving plus simulating. `options` go to `simulate`."""
    first = TABLE_1["x0 = 0"]
    for cell in first.cells:  # so that compilation is not charged to the first row
        simulate(solve(first.problem, cell.method), runs=1, progress=False)

    table = Table()
    for row in rows:
        problem, cells = TABLE_1[row]
        for cell in cells:
            bins = "/".join(map(str, cell.bins)) if cell.bins else None
            heading = {"row": row, "method": cell.method, "bins": bins}
            ours = _computed(problem, cell, runs, seed, options)
            printed = {"printed_mean": cell.cost, "printed_ci95": cell.ci95, "printed_seconds": cell.seconds}
            table.append(heading | ours | printed)
    return table


def readable(table: Table) -> Table:
    """The lines of `table_1`, rounded and labelled for a person."""
    return Table(_readable(line) for line in table)


def _computed(problem: Problem, cell: Printed, runs: int, seed: int, options: dict[str, Any]) -> Line:
    started = time.perf_counter()
    try:
        policy = solve(problem, cell.method, bins=cell.bins) if cell.bins else solve(problem, cell.method)
    except TooLargeError as refusal:
        return {"mean": None, "ci95": None, "refused": str(refusal)}
    summary = simulate(policy, runs, seed, **options).summary()
    return summary | {"seconds": time.perf_counter() - started}


def _readable(line: Line) -> Line:
    refused = "refused" in line
    printed = line["printed_mean"] is not None
    return {
        "Row": line["row"],
        "Method": f"{line['method']} {line['bins'] or ''}".strip(),
        "Cost": "too large" if refused else plus_minus(line["mean"], line["ci95"]),
        "Time (s)": None if refused else f"{line['seconds']:.2f}",
        "Printed cost": f"{line['printed_mean']} ± {line['printed_ci95']}" if printed else "out of memory",
        "Printed time (s)": f"{line['printed_seconds']:,}" if printed else None,
    }
