"""How the build and the tests share the cores."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

MOST_PROCESSES = 4  # keeps a build's memory under 4 GB. Each process has threads for any further cores
CORES = os.cpu_count() or 1
PROCESSES = min(CORES, MOST_PROCESSES)

# With more threads than cores, those that run Python spend their time waiting for each other.
THREADS = "NUMBA_NUM_THREADS"
THREADS_EACH = CORES // PROCESSES

# For chapters: a problem that one has solved is not solved by another.
SHARING = {"DUALPKG_SOLVED_DIR": str(ROOT / "_build/solved")}

# For chapters and tests.
SETTINGS = {
    # The matrices here are small, and BLAS's idle threads spin on a core that another process could use.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # By default glibc hands each freed array back to the system, and the next one must fault its pages in.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}
