"""How the build and the tests share the cores."""

import os

MOST_PROCESSES = 4  # keeps a build's memory under 4 GB. Each process has threads for any further cores
PROCESSES = min(os.cpu_count() or 1, MOST_PROCESSES)

SETTINGS = {
    # The matrices here are small, and BLAS's idle threads spin on a core that another process could use.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # By default glibc hands each freed array back to the system, and the next one must fault its pages in.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}

# These start first, so that no core is left alone with a long one at the end.
SLOWEST = [
    "book/beyond.md",
    "book/computing.md",
    "book/rivals.md",
    "book/gap.md",
    "book/optimum.md",
    "book/experiments.md",
    "book/bound.md",
]


def place(path: str) -> int:
    """Where a file comes in the queue, by its path in the repository."""
    return SLOWEST.index(path) if path in SLOWEST else len(SLOWEST)
