"""This checkout against an earlier commit. Both are copied afresh, and run in turn in this environment."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from dualpkg import Table

ROOT = Path(__file__).resolve().parent.parent
BASELINE = "4e8cf87"  # the latest release
SAMPLE_SECONDS = 0.5  # between readings of the memory in use


class Copy(NamedTuple):
    """A source tree, and an environment that imports it and has compiled nothing."""

    folder: Path
    environment: dict[str, str]


class Usage(NamedTuple):
    seconds: float
    peak_bytes: int
    passed: bool


@contextlib.contextmanager
def copies() -> Iterator[list[Copy]]:
    """The baseline, then the checkout with its uncommitted changes."""

    def git(*words: str) -> bytes:
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=True).stdout

    with tempfile.TemporaryDirectory() as name:
        before, now = Path(name, "before"), Path(name, "now")
        archive = Path(name, "before.zip")
        archive.write_bytes(git("archive", "--format=zip", BASELINE))
        shutil.unpack_archive(archive, before)
        for file in git("ls-files", "--cached", "--others", "--exclude-standard").decode().splitlines():
            if (ROOT / file).exists():
                (now / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / file, now / file)

        # Each side is left to use the threads that it would for a reader.
        usual = {
            key: value for key, value in os.environ.items() if not key.endswith(("_THREADS", "_SOLVED_DIR"))
        }
        yield [
            Copy(folder, usual | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": f"{folder}.compiled"})
            for folder in (before, now)
        ]


def measured(copy: Copy, job: str, seed: int) -> list[dict[str, Any]]:
    """The rows of one of the jobs in varied.py."""
    command = [sys.executable, str(ROOT / "benchmarks/varied.py"), job, str(seed)]
    return json.loads(
        subprocess.run(command, env=copy.environment, stdout=subprocess.PIPE, check=True).stdout
    )


def yardsticks(seed: int = 1) -> Table:
    """Seed 0 gives the problems that the kernels were profiled on, so it is not the one to report."""
    with copies() as sides:
        before, now = (measured(side, "yardsticks", seed) for side in sides)
    table = Table(
        {
            "Problem": old["name"],
            "Before (s)": old["seconds"],
            "Now (s)": new["seconds"],
            "Times faster": old["seconds"] / new["seconds"],
            "Change in value, in errors": f"{(new['value'] - old['value']) / old['error']:z.3f}",
            "Error, now over before": f"{new['error'] / old['error']:.3f}",
        }
        for old, new in zip(before, now, strict=True)
    )
    old, new = (sum(row["seconds"] for row in rows) for rows in (before, now))
    table.append(
        dict.fromkeys(table[0])
        | {"Problem": "all", "Before (s)": old, "Now (s)": new, "Times faster": old / new}
    )
    return table


def general_surrogate(seed: int = 0, repeats: int = 3) -> Table:
    with copies() as sides:
        rounds = [[measured(side, "general_surrogate", seed) for side in sides] for _ in range(repeats)]
    names = [row["name"] for row in rounds[0][0]]
    best = 1e6 * np.min([[[row["seconds"] for row in rows] for rows in each] for each in rounds], axis=0)
    return Table(
        {"Problem": name, "Before (µs)": old, "Now (µs)": new, "Times faster": old / new}
        for name, (old, new) in zip([*names, "mean"], [*best.T, best.mean(axis=1)], strict=True)
    )


def make(copy: Copy, target: str) -> Usage:
    """With this environment in place of a .venv, so that installation is left out."""
    command = ["make", target, f"BIN={Path(sys.executable).parent}", "READY="]
    log = copy.folder.with_suffix(".log")
    started = time.perf_counter()
    peak = 0
    with log.open("wb") as output:
        process = psutil.Popen(command, cwd=copy.folder, env=copy.environment, stdout=output, stderr=output)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # a process may end while it is being read
                peak = max(peak, sum(each.memory_info().rss for each in process.children(recursive=True)))
            time.sleep(SAMPLE_SECONDS)
    if process.returncode:  # the other timings are still worth having
        ending = log.read_text(encoding="utf-8", errors="replace")[-5000:]
        print(f"`make {target}` failed in the copy called {copy.folder.name}:\n{ending}", file=sys.stderr)
    return Usage(time.perf_counter() - started, peak, passed=process.returncode == 0)


def book_and_tests() -> Table:
    """The book from clean, with nothing compiled or solved. Then the tests, as CI runs them."""
    table = Table()
    with copies() as sides:
        for target in "book", "test":
            old, new = (make(side, target) for side in sides)
            table.append(
                {
                    "Command": f"make {target}",
                    "Before (s)": old.seconds,
                    "Now (s)": new.seconds,
                    "Times faster": old.seconds / new.seconds,
                    "Peak now (GB)": new.peak_bytes / 1e9,
                    "Both passed": "yes" if old.passed and new.passed else "NO",
                }
            )
    return table
