"""Bad input is refused by name, and extreme input simply works."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import stats

import dualpkg
from dualpkg import Problem, lower_bound, optimum, plan, simulate, solve
from dualpkg.methods import BUILDERS, obstacle

NAN, INF = float("nan"), float("inf")
BAD = {
    "x0": [NAN, INF, [], [[1, 2]], "five", None, [1, [2]], 1j, True],
    "y0": [-0.1, 1.1, NAN, "0.5", [0.5, 0.5]],
    "U": [-1, (1e200, 1e201), NAN, (1, 0), (0, 1, 2), (INF, INF), "1", None],
    "T": [-1, 0, 1e-300, INF, NAN],
    "K": [0, 2.5, -1, NAN, INF, True],
    "sigma": [-1, 0, 1e200, NAN],
    "drift": [1e200, NAN, INF],
    "q": [-1],
    "r": [0],
    "gain": [
        1e200,
        {1: 0.5, -1: 0.6},
        {1: 1.5, -1: -0.5},
        {},
        {NAN: 1},
        "uniform",
        stats.cauchy(),
        stats.beta,
    ],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name in BAD for value in BAD[name]])
def test_a_bad_problem_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"{name}.* is not allowed: it must be"):
        Problem(**{name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: Problem(y0=0.5, gain=1), "gain replaces it"),
        (lambda p: solve(p, "magic"), 'one of "sweep", "dp"'),
        (lambda p: solve("sweep"), "a dualpkg.Problem"),
        (lambda p: plan(3), "a dualpkg.Problem"),
        (lambda p: optimum([3]), "a dualpkg.Problem"),
        (lambda p: lower_bound([3]), "a dualpkg.Problem"),
        (lambda p: solve(p, "sweep", bins=(3, 3, 3)), "bins"),
        (lambda p: solve(p, "dp", bins=(30, 20)), "three whole numbers"),
        (lambda p: solve(p, "dp", bins=(30, 1, 5)), r"bins\[1\]"),
        (lambda p: solve(p.replace(gain=stats.norm()), "dp"), 'Methods that do: "sweep", "optimal"'),
        (lambda p: optimum(Problem([0] * 3)), "lower_bound"),
        (lambda p: plan(p, variant="fast"), "variant"),
        (lambda p: plan(p.replace(sigma=2), variant="paper"), "paper's model"),
        (lambda p: plan(p, guess=7), "guess"),
        (lambda p: simulate(p), "solve"),
        (lambda p: simulate(solve(p), runs=0), "runs = 0"),
        (lambda p: simulate(solve(p), runs=2.5), "runs = 2.5"),
        (lambda p: simulate(solve(p), seed=-1), "seed"),
        (lambda p: simulate(solve(p), executor="cluster"), "executor"),
    ],
)
def test_a_bad_call_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(Problem(0))


def test_a_controller_refuses_misuse_and_loses_nothing():
    policy = solve(Problem((1, 2), K=2, T=1), "sweep")
    controller, twin = policy.start(), policy.start()
    with pytest.raises(ValueError, match="before act"):
        controller.observe([1, 2])
    assert (controller.act() == twin.act()).all() and (controller.act() == twin.act()).all()
    for state in [1], [1, 2, 3], [1, NAN], [INF, 0], "12":
        with pytest.raises(ValueError, match="x = "):
            controller.observe(state)
    with pytest.raises(ValueError, match="applied"):
        controller.observe([1, 2], applied=[1])
    for each in controller, twin:
        each.observe((0.5, 1))
    assert controller.belief == twin.belief and (controller.act() == twin.act()).all()
    controller.observe(np.array([0, 0]))
    with pytest.raises(ValueError, match="past the horizon"):
        controller.act()


def test_any_kind_of_sequence_or_number_will_do():
    forms = [1, 2], (1.0, 2.0), np.array([1, 2], dtype=np.int8), range(1, 3)
    assert (
        len({Problem(x0, K=K, U=U) for x0 in forms for K in (5, 5.0, np.int64(5)) for U in (1, [-1, 1])}) == 1
    )
    assert Problem(np.float32(1), y0=1) == Problem([1], gain=1)


EXTREMES = [
    *({"y0": y0} for y0 in (0, 1, 1e-300)),
    *({"U": U} for U in (0, 1e-6, 1e3, INF, (0, INF), (0.5, 0.5))),
    {"x0": 1e6},
    {"x0": 1e6, "U": INF},
    {"x0": (0, -1e6)},
    {"K": 1},
    {"K": 1, "x0": 0},
    {"T": 0.01},
    {"T": 1000},
    {"gain": 0},
    {"q": 0},
]


@pytest.mark.parametrize("change", EXTREMES, ids=str)
def test_extreme_problems_give_finite_results(change):
    problem = Problem(**{"x0": 1, "T": 2, "K": 20} | change)
    assert plan(problem).converged and np.isfinite(plan(problem).cost)
    costs = {}
    for method in BUILDERS:
        if not obstacle(problem, method) and (problem.N == 1 or method != "optimal"):
            with warnings.catch_warnings():
                if method == "dp" or (
                    method == "priced" and problem.N > 1
                ):  # these may say their grid is poor
                    warnings.simplefilter("ignore", dualpkg.AccuracyWarning)
                options = {"shared": 1} if method == "scenario-mpc" else {}
                costs[method] = simulate(solve(problem, method, **options), 30)
            assert np.isfinite([costs[method].mean, costs[method].ci95]).all(), method
    if problem.N == 1:
        best = costs["optimal"]
        assert abs(best.mean - optimum(problem).value) <= 3 * best.ci95 + 1e-3 * best.mean


def test_a_grid_that_cannot_be_accurate_says_so():
    with pytest.warns(dualpkg.AccuracyWarning, match="too coarse"):
        solve(Problem(0, U=1e3), "dp")


@pytest.mark.parametrize("gain", [None, stats.norm(1, 0.1)])
def test_an_observation_fifty_deviations_against_the_belief(gain):
    controller = solve(Problem(3, y0=None if gain else 0.999, gain=gain), "sweep").start()
    for _ in range(3):
        controller.observe(controller.x - 50 * 0.1**0.5 * np.sign(controller.act()))
        assert np.isfinite(controller.act()).all() and 0 <= controller.y <= 1


def test_one_run_has_an_undefined_interval():
    result = simulate(solve(Problem(0)), runs=1)
    assert np.isnan(result.ci95) and "± undefined" in repr(result) and result.summary()["ci95"] is None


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
