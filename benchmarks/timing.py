"""How two things are timed side by side."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np


def fastest(
    *jobs: Callable[[], Any], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The best time of each job, taken in rotation after an untimed first round."""
    times = np.empty((repeats + 1, len(jobs)))
    for repeat, index in np.ndindex(times.shape):
        started = clock()
        jobs[index]()
        times[repeat, index] = clock() - started
    return times[1:].min(axis=0).tolist()
