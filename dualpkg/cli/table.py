"""`dualpkg table`."""

import argparse

from . import sampling, values
from .output import Report

PURPOSE = "recompute the paper's Table 1"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--max-axes", default="10", metavar="N", help="leave out the rows with more axes")
    sampling.add_options(parser)


def compute(given: argparse.Namespace) -> Report:
    from ..examples import TABLE_1, readable, table_1  # not needed for --help

    most_axes = values.whole("max-axes", given.max_axes)
    rows = [name for name, row in TABLE_1.items() if row.problem.N <= most_axes]
    with sampling.asked_for(given) as asked:
        table = table_1(asked.runs, asked.seed, rows, executor=asked.executor)
    refusals = [f"{line['row']}: {line['refused']}" for line in table if "refused" in line]
    return Report(table, "\n\n".join([repr(readable(table)), *refusals]))
