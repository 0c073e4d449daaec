"""The options of every command that simulates."""

import argparse
import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from .._support import checks
from .._support.workers import Executor
from . import values

CONNECTION_SECONDS = 10


class Sampling(NamedTuple):
    runs: int
    seed: int
    executor: Executor | None


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--runs", default="500", help="simulated runs (default 500)")
    parser.add_argument("--seed", default="0", help="the seed of the runs (default 0)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="do the runs on this Dask cluster")


@contextlib.contextmanager
def asked_for(given: argparse.Namespace) -> Iterator[Sampling]:
    """The runs that the options describe, with the cluster connected if there is one."""
    runs = values.whole("runs", given.runs)
    seed = values.whole("seed", given.seed, least=0)
    if not given.scheduler:
        yield Sampling(runs, seed, executor=None)
        return
    distributed = checks.optional("distributed", "dask", "--scheduler")
    with distributed.Client(given.scheduler, timeout=CONNECTION_SECONDS) as client:
        yield Sampling(runs, seed, executor=client)
