"""Bad calls are refused by name, and every method copes with extreme problems."""

import warnings

import numpy as np
import pytest
from scipy import stats

import dualpkg
from dualpkg import Problem, lower_bound, optimum, plan, simulate, solve
from dualpkg.methods import METHODS, obstacle

INF = float("inf")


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
    {"r": 0},
    {"r": 0, "U": INF},
    {"r": 0, "q": 0, "U": INF},
    {"r": 0, "U": (0, INF), "gain": {0: 0.5, -1: 0.5}, "x0": (1, 2, 3)},
    {"U": 0, "x0": (1, 2, 3)},
]


@pytest.mark.slow
@pytest.mark.parametrize("change", EXTREMES, ids=str)
def test_extreme_problems_give_finite_results(change):
    problem = Problem(**{"x0": 1, "T": 2, "K": 20} | change)
    assert plan(problem).converged and np.isfinite(plan(problem).cost)
    costs = {}
    for method in METHODS:
        if not obstacle(problem, method) and (problem.N == 1 or method not in ("optimal", "best")):
            with warnings.catch_warnings():
                if method == "dp" or (
                    method in ("priced", "joint") and problem.N > 1
                ):  # these may say their grid is poor
                    warnings.simplefilter("ignore", dualpkg.AccuracyWarning)
                options = {"shared": 1} if method == "scenario-mpc" else {}
                costs[method] = simulate(solve(problem, method, **options), 30)
            assert np.isfinite([costs[method].mean, costs[method].ci95]).all(), method
    if problem.N == 1:
        best = costs["optimal"]
        assert abs(best.mean - optimum(problem).value) <= 3 * best.ci95 + 1e-3 * best.mean


@pytest.mark.parametrize(
    ("change", "picked"),
    [
        ({"x0": 1}, "optimal"),
        ({"x0": (1, 2)}, "optimal"),
        ({"x0": (1, 2), "gain": {-1: 0.3, 0: 0.3, 1: 0.4}}, "joint"),
        ({"x0": (1, 2, 3)}, "joint"),
        ({"x0": (1, 2, 3), "gain": 0.5}, "priced"),
        ({"x0": [1] * 100}, "sweep"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_best_says_what_it_picked_and_why(change, picked):
    problem = Problem(T=1, K=3).replace(**change)
    policy = solve(problem, "best")
    assert policy.name == simulate(policy, 2).method == picked
    assert policy.reason and policy.reason in repr(policy) and not solve(problem, picked).reason
    assert (policy.start().act() == solve(problem, picked).start().act()).all()


def test_best_falls_back_on_the_sweep_if_a_table_would_not_fit(monkeypatch):
    monkeypatch.setenv("DUALPKG_MAX_GB", "0.001")
    policy = solve(Problem((0.123, 1, 2), T=2, K=20), "best")
    assert policy.name == "sweep" and "memory" in policy.reason
