"""One computation spread over the cores. The kernels release the GIL, so plain threads will do.

Work is only ever divided between results, and never within a sum, so any number of cores gives the same bits.
"""

import functools
import operator
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from .workers import default_threads

Item = TypeVar("Item")
Answer = TypeVar("Answer")

WORTH_A_THREAD = 2e6  # multiplications, which take a few times as long as handing them over


def each(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """The function's answer for each item. Put the slowest first.

    The caller does every item that no helper has begun. So calls may nest, and none waits for an idle task.
    """
    if len(items) < 2 or default_threads() == 1:
        return [function(item) for item in items]
    offered = {i: _helpers().submit(function, items[i]) for i in range(1, len(items))}
    try:
        answers = {0: function(items[0])}
        for i, future in offered.items():
            if future.cancel():
                answers[i] = function(items[i])
        return [answers[i] if i in answers else offered[i].result() for i in range(len(items))]
    finally:
        for future in offered.values():
            future.cancel()


def both(first: Callable[[], Item], second: Callable[[], Answer]) -> tuple[Item, Answer]:
    """The answers of two jobs that do not depend on each other."""
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = each(operator.call, jobs)
    return one, other


def parts(count: int, work: float) -> list[slice]:
    """Slices that cover `count` rows, which take `work` multiplications in all: one for each useful core."""
    cores = max(1, min(default_threads(), count, int(work / WORTH_A_THREAD)))
    return [slice(count * i // cores, count * (i + 1) // cores) for i in range(cores)]


@functools.cache
def _helpers() -> ThreadPoolExecutor:
    """One for the caller's core too, since the caller may be waiting."""
    return ThreadPoolExecutor(default_threads(), thread_name_prefix="dualpkg")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)  # threads do not survive a fork
