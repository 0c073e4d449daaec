"""Where work runs (threads, a process pool or Dask), and how its progress is shown.

Kernels release the GIL and plain threads run them. Numba's own thread pool is not used, because its
OpenMP layer aborts a process that forks afterwards.
"""

import contextlib
import functools
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tqdm import tqdm

from . import checks

Tick = Callable[[float], Any]
Task = Callable[[Any, range, Tick], Any]


def progress_bar(total: float, label: str, show: bool | None = None) -> tqdm:
    """A bar on standard error that appears after a second and clears itself."""
    if show is None:
        watched = sys.stderr and ("ipykernel" in type(sys.stderr).__module__ or sys.stderr.isatty())
        show = bool(watched) and os.environ.get("DUALPKG_PROGRESS") != "0"
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, desc=label, disable=not show, leave=False, delay=1, bar_format=layout)


def interruptibly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a kernel off the main thread, which stays free to take Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(function, *arguments).result()
    finally:
        pool.shutdown(wait=False)


def run_all(task: Task, job: Any, chunks: list[range], executor: Any, threads: int, tick: Tick) -> Generator:
    """Yield task(job, chunk, tick) for each chunk, in order. Progress is counted in runs."""
    stopped = threading.Event()

    def tick_or_stop(amount: float) -> None:
        if stopped.is_set():
            raise CancelledError
        tick(amount)

    with contextlib.ExitStack() as cleanup:
        report: Tick = _ignore
        if executor is None:
            executor, report = ThreadPoolExecutor(threads), tick_or_stop
            cleanup.callback(executor.shutdown, wait=False)
        elif hasattr(executor, "scatter"):
            [job] = executor.scatter([job], broadcast=True, hash=False)
        elif isinstance(executor, ProcessPoolExecutor):
            # A pool pickles arguments for every task. From a file, each worker reads the job once.
            path = Path(cleanup.enter_context(tempfile.TemporaryDirectory()), "job")
            path.write_bytes(pickle.dumps(job))
            task, job = functools.partial(_from_file, task), path
        elif not hasattr(executor, "submit"):
            raise checks.refuse("executor", executor, "a concurrent.futures executor or a Dask Client")
        futures = [executor.submit(task, job, chunk, report) for chunk in chunks]
        try:
            for chunk in chunks:
                yield futures[0].result()
                del futures[0]
                if report is _ignore:
                    tick(len(chunk))
        finally:
            stopped.set()
            for future in futures:
                future.cancel()


def _ignore(amount: float) -> None:
    """A distant worker has no bar to move: the caller moves it as chunks come back."""


@functools.lru_cache(maxsize=1)
def _load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def _from_file(task: Task, path: Path, chunk: range, tick: Tick) -> Any:
    return task(_load(path), chunk, tick)
