"""The paper's Table 1, computed afresh beside the printed figures."""

import time
from collections.abc import Iterable
from typing import Any

from .checks import TooLargeError
from .examples import TABLE_1
from .methods import solve
from .simulation import simulate
from .tables import Table, plus_minus

PRINTED = "printed_mean", "printed_ci95", "printed_seconds"


def table_1(runs: int = 500, seed: int = 0, rows: Iterable[str] = TABLE_1, **options: Any) -> Table:
    """One line for each printed cell. Times are solving plus simulating. `options` go to `simulate`."""
    for method in "sweep", "dp":  # so that compilation is not charged to the first row
        simulate(solve(TABLE_1["x0 = 0"].problem, method), 1, progress=False)
    table = Table()
    for row in rows:
        problem, cells = TABLE_1[row]
        for method, bins, *printed in cells:
            line: dict[str, Any] = {"row": row, "method": method, "bins": bins and "/".join(map(str, bins))}
            started = time.perf_counter()
            try:
                policy = solve(problem, method, **({"bins": bins} if bins else {}))
            except TooLargeError as refusal:
                line |= {"mean": None, "ci95": None, "refused": str(refusal)}
            else:
                line |= simulate(policy, runs, seed, **options).summary()
                line["seconds"] = time.perf_counter() - started
            table.append(line | dict(zip(PRINTED, printed, strict=True)))
    return table


def readable(table: Table) -> Table:
    """The same lines, rounded and labelled for a person."""
    printed = "{printed_mean} ± {printed_ci95}"
    return Table(
        {
            "Row": line["row"],
            "Method": f"{line['method']} {line['bins'] or ''}".strip(),
            "Cost": "too large" if "refused" in line else plus_minus(line["mean"], line["ci95"]),
            "Time (s)": None if "refused" in line else f"{line['seconds']:.2f}",
            "Printed cost": printed.format(**line) if line["printed_mean"] else "out of memory",
            "Printed time (s)": line["printed_seconds"] and f"{line['printed_seconds']:,}",
        }
        for line in table
    )
