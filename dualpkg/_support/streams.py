"""Each run's own stream of random numbers, which depends only on a seed and the run's index."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

STARTS_KEPT = 8192  # seeding takes longer than many a whole run, and comparisons use the same seeds again


def streams(seed: int, runs: range, *purpose: int) -> Iterator[np.random.Generator]:
    """As `default_rng([seed, run, *purpose])` for each run. Each is valid until the next is asked for."""
    if runs.stop > STARTS_KEPT:  # they would only push each other out
        yield from (np.random.default_rng([seed, run, *purpose]) for run in runs)
        return
    stream = np.random.default_rng(seed)
    for run in runs:
        stream.bit_generator.state = _start(seed, run, *purpose)
        yield stream


@functools.lru_cache(maxsize=STARTS_KEPT)
def _start(*entropy: int) -> Mapping[str, Any]:
    # NumPy would make the same words of them, but slowly.
    words = np.array(entropy, dtype=np.uint32) if max(entropy) < 2**32 else entropy
    return np.random.PCG64(words).state
