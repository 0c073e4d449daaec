"""The memory limit."""

import subprocess
import sys

import pytest

import dualpkg
from dualpkg import Problem, solve

TOO_LARGE = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
from dualpkg import *
for call in [
    "solve(Problem([0] * 10), 'dp', bins=(20, 15, 5))",
    "solve(Problem([0] * 1000), 'dp')",
    "solve(Problem(0), 'dp', bins=(10**9, 10**9, 5))",
    "solve(Problem(0), 'dp', bins=(10, 10, 10**9))",
    "solve(Problem(0, K=10**9), 'dp')",
    "plan(Problem(0, K=10**9))",
    "plan(Problem(0, T=1e12))",
    "plan(Problem(0, K=10**9, sigma=2))",
    "optimum(Problem(0, K=10**8))",
    "lower_bound(Problem((0, 0), K=10**9))",
    "solve(Problem(0, K=10**9), 'dither')",
    "solve(Problem(0, K=10**9)).start()",
    "simulate(solve(Problem([0] * 10**5, K=10**4)))",
    "simulate(solve(Problem(0)), 10**12)",
    "simulate(solve(Problem([0] * 10**5, K=10**4)), reduce_variance=True)",
    "simulate(solve(Problem(0)), 10**7, keep_paths=True)",
]:
    try:
        eval(call)
        raise SystemExit(call + " was not refused")
    except TooLargeError as error:
        assert " GB" in str(error) and "DUALPKG_MAX_GB" in str(error)
print("all refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_large_work_is_refused_before_it_allocates(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    done = subprocess.run([sys.executable, "-c", TOO_LARGE], capture_output=True, text=True)
    assert done.stdout == "all refused\n", done.stderr


def test_the_memory_limit_can_be_moved(monkeypatch):
    monkeypatch.setenv("DUALPKG_MAX_GB", "0.001")
    with pytest.raises(dualpkg.TooLargeError, match="limit is 0.001 GB"):
        solve(Problem(0), "dp")
    monkeypatch.setenv("DUALPKG_MAX_GB", "lots")
    with pytest.raises(ValueError, match="DUALPKG_MAX_GB = 'lots'"):
        solve(Problem(0), "dp")
