"""Pools, clusters and progress bars."""

import io
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

from dualpkg import Policy, Problem, simulate, solve

SMALL = Problem((0, 2), T=2, K=10)


class Counted(Policy):
    """Notes each process that unpickles it, and can kill the first one that gets to run 0."""

    def __init__(self, folder, fatal=False):
        super().__init__(SMALL)
        self.inner, self.folder, self.fatal = solve(SMALL, "sweep"), folder, fatal
        self.ballast = np.zeros(1_000_000)

    def __setstate__(self, state):
        self.__dict__.update(state)
        with open(self.folder / "copies", "a") as log:
            print(os.getpid(), file=log)

    def memory(self, runs):
        return self.inner.memory(runs)

    def decide(self, batch):
        if self.fatal and batch.k == 5:
            try:
                (self.folder / "killed").touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        return self.inner.decide(batch)

    def copies(self):
        return [pid for pid in (self.folder / "copies").read_text().split() if int(pid) != os.getpid()]


class Resending:
    """A Dask Client whose workers never still have the job."""

    def __init__(self, client):
        self.client = client

    def scatter(self, jobs, **options):
        return jobs

    def submit(self, task, job, *arguments):
        [copy] = self.client.scatter([job], hash=False)
        return self.client.submit(task, copy, *arguments)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_a_forked_pool_after_a_threaded_run(tmp_path):
    policy = Counted(tmp_path)
    local = simulate(policy, 200, threads=2)
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("fork")) as pool:
        assert (simulate(policy, 200, executor=pool).costs == local.costs).all()
    assert 1 <= len(policy.copies()) == len(set(policy.copies()))
    with ThreadPoolExecutor(3) as pool:
        assert (simulate(policy, 200, executor=pool).costs == local.costs).all()


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(tmp_path, dualpkg_command):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, processes=True) as cluster, Client(cluster) as client:
        policy = Counted(tmp_path)
        local = simulate(policy, 200).costs
        assert (simulate(policy, 200, executor=client).costs == local).all()
        assert len(policy.copies()) == len(set(policy.copies())) == 2

        # The cluster drops spare copies when it likes, and a worker then fetches the job again.
        (tmp_path / "copies").unlink()
        assert (simulate(policy, 200, executor=Resending(client)).costs == local).all()
        assert 1 <= len(policy.copies()) == len(set(policy.copies()))

        in_formulas = solve(SMALL.replace(dynamics="g*u - 0.3*tanh(x)"), "sweep")
        assert (simulate(in_formulas, 8, executor=client).costs == simulate(in_formulas, 8).costs).all()

        words = "run --x0 0,2 --T 2 --K 10 --runs 200 --format csv"
        remote = dualpkg_command(f"{words} --scheduler {cluster.scheduler_address}")
        assert f",{float(local.mean())!r}," in remote.stdout

        assert (simulate(Counted(tmp_path, fatal=True), 200, executor=client).costs == local).all()
        assert (tmp_path / "killed").exists()


def test_long_work_shows_a_bar_only_when_watched(monkeypatch):
    class Slow(Policy):
        def decide(self, batch):
            time.sleep(0.13)
            return 0 * batch.x

    monkeypatch.delenv("DUALPKG_PROGRESS", raising=False)
    for terminal in True, False:
        screen = io.StringIO()
        screen.isatty = lambda terminal=terminal: terminal
        monkeypatch.setattr("sys.stderr", screen)
        simulate(Slow(SMALL), 1)
        assert ("%|" in screen.getvalue()) == terminal
