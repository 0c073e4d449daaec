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
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from . import checks

if TYPE_CHECKING:
    from tqdm import tqdm

Answer = TypeVar("Answer")
Tick = Callable[[float], object]  # moves a progress bar on by so much
Task = Callable[[Any, range, Tick], Answer]  # does a chunk of a job's runs

BAR_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
STAGES_LAYOUT = "{desc} {n} of {total} stages done|{bar}| {elapsed}"
BAR_DELAY = 1  # seconds: quicker work shows nothing
JUST_UNDER = 1 - 1e-9  # on a fractional tick, so that rounding cannot push a bar past its end


class Executor(Protocol):
    """An executor of concurrent.futures, or a Dask Client."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        """Start a call, and return its future."""


def default_threads() -> int:
    """One for each core, unless NUMBA_NUM_THREADS says otherwise."""
    import numba

    config: Any = numba.config
    return config.NUMBA_NUM_THREADS


def progress_bar(total: float, label: str, show: bool | None = None) -> "tqdm":
    """A bar on standard error that clears itself. By default it is shown only if someone is watching."""
    from tqdm import tqdm  # here, to keep a command's start short

    if show is None:
        show = _is_watched() and os.environ.get("DUALPKG_PROGRESS") != "0"
    return tqdm(
        total=total, desc=label, disable=not show, leave=False, delay=BAR_DELAY, bar_format=BAR_LAYOUT
    )


@contextlib.contextmanager
def stages(label: str, count: int) -> Iterator[Callable[[], object]]:
    """A bar for a few long stages, with a function that ends each. Its clock runs while they work."""
    finished = threading.Event()
    with progress_bar(count, label) as bar:
        bar.miniters = 0
        bar.bar_format = STAGES_LAYOUT

        def keep_time() -> None:
            while not finished.wait(BAR_DELAY):
                bar.update(0)

        clock = threading.Thread(target=keep_time, daemon=True)
        clock.start()
        try:
            yield bar.update
        finally:
            finished.set()
            clock.join()


def _is_watched() -> bool:
    if not sys.stderr:
        return False
    in_notebook = "ipykernel" in type(sys.stderr).__module__
    return in_notebook or sys.stderr.isatty()


def interruptibly(function: Callable[..., Answer], *arguments: object) -> Answer:
    """Run a kernel off the main thread, which stays free to take Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(function, *arguments).result()
    finally:
        pool.shutdown(wait=False)


def run_all(
    task: Task[Answer], job: object, chunks: list[range], executor: Executor | None, threads: int, tick: Tick
) -> Generator[Answer, None, None]:
    """Yield task(job, chunk, tick) for each chunk, in order. Progress is counted in runs."""
    stopped = threading.Event()

    def tick_or_stop(amount: float) -> None:
        if stopped.is_set():
            raise CancelledError
        tick(amount)

    is_local = executor is None
    with contextlib.ExitStack() as cleanup:
        if executor is None:
            executor = pool = ThreadPoolExecutor(threads)
            cleanup.callback(pool.shutdown, wait=False)
        elif hasattr(executor, "scatter"):  # Dask
            # As bytes, since the cluster may drop a worker's copy at any time and send it again.
            [job] = executor.scatter([_for_dask(job)], broadcast=True, hash=False)
            task = functools.partial(_unpacked, task, uuid.uuid4().hex)
        elif isinstance(executor, ProcessPoolExecutor):
            # A pool pickles arguments for every task. From a file, each worker reads the job once.
            folder = cleanup.enter_context(tempfile.TemporaryDirectory())
            job = _save(job, Path(folder, "job"))
            task = functools.partial(_unpacked, task, uuid.uuid4().hex)
        elif not hasattr(executor, "submit"):
            raise checks.refuse("executor", executor, "a concurrent.futures executor or a Dask Client")

        report = tick_or_stop if is_local else _ignore
        waiting = deque(executor.submit(task, job, chunk, report) for chunk in chunks)
        try:
            for chunk in chunks:
                yield waiting[0].result()
                waiting.popleft()
                if not is_local:
                    tick(len(chunk))
        finally:
            stopped.set()
            for future in waiting:
                future.cancel()


def _ignore(amount: float) -> None:
    """A distant worker has no bar to move: the caller moves it as chunks come back."""


def _for_dask(job: object) -> bytes:
    import cloudpickle  # it comes with Dask, and can send a class that was defined in a notebook

    return cloudpickle.dumps(job)


def _save(job: object, path: Path) -> Path:
    path.write_bytes(pickle.dumps(job))
    return path


_latest_job: dict[str, object] = {}  # in a worker, by its name
_unpacking = threading.Lock()


def _unpacked(task: Task[Answer], name: str, parcel: bytes | Path, chunk: range, tick: Tick) -> Answer:
    """Do a task in a worker, which unpickles each job once."""
    with _unpacking:
        if name not in _latest_job:
            _latest_job.clear()
            _latest_job[name] = pickle.loads(parcel.read_bytes() if isinstance(parcel, Path) else parcel)
        job = _latest_job[name]
    return task(job, chunk, tick)
