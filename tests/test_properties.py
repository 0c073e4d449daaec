"""Invariants of every method, over problems that Hypothesis draws from a fixed seed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dualpkg import Problem, lower_bound, simulate, solve

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)


def tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda n: n / 10)


common = {"x0": st.lists(tenths(-4, 4), min_size=1, max_size=3), "T": tenths(0.5, 3), "K": st.integers(1, 8)}
two_signs = st.builds(Problem, y0=tenths(0, 1), U=tenths(0, 3), **common)
gains = st.lists(tenths(-2, 2), min_size=1, max_size=3, unique=True).map(
    lambda g: dict.fromkeys(g, 1 / len(g))
)
bounds = st.lists(tenths(-2, 2), min_size=2, max_size=2).map(sorted)
general = st.builds(Problem, gain=gains, U=bounds, drift=tenths(-0.5, 0.5), sigma=tenths(0.3, 2), **common)
ONLINE = {
    "sweep": {},
    "passive": {},
    "dither": {"amplitude": 1},
    "thompson": {"hold": 2},
    "scenario-mpc": {"shared": 1},
}


def assert_controller_matches_the_simulator(policy):
    problem, paths = policy.problem, simulate(policy, 3, seed=5, keep_paths=True).paths
    assert (problem.low <= paths.u).all() and (paths.u <= problem.high).all()
    controller = policy.start(seed=5, run=2)
    for k in range(problem.K):
        assert (controller.act() == paths.u[2, k]).all()
        controller.observe(paths.x[2, k + 1])
        assert 0 <= controller.y <= 1 and sum(controller.belief.values()) == pytest.approx(1)


@pytest.mark.parametrize("method", ONLINE)
@seeded
@given(two_signs | general)
def test_the_controller_is_the_simulator_and_stays_in_bounds(method, problem):
    assert_controller_matches_the_simulator(solve(problem, method, **ONLINE[method]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dualpkg.AccuracyWarning")  # the bound then allows for a large error
@settings(seeded, max_examples=12)
@given(two_signs | general)
def test_the_bound_is_below_every_policy(problem):
    bound = lower_bound(problem).value
    assert_controller_matches_the_simulator(solve(problem, "priced"))
    for method, options in (ONLINE | {"priced": {}}).items():
        paid = simulate(solve(problem, method, **options), 400, reduce_variance=True).precise
        assert bound <= paid.mean + 2 * paid.ci95 + 1e-9


@pytest.mark.parametrize("method", ["sweep", "passive", "dp", "priced"])
@settings(seeded, max_examples=8)
@given(st.permutations(range(3)), st.integers(0, 1000), tenths(0.1, 0.4))
def test_mirror_and_permutation_symmetry(method, order, seed, y0):
    x0, order = np.array([0.0, 0.0, 0.0]), list(order)
    path = np.random.default_rng(seed).normal(0, 1, (4, 3)).cumsum(axis=0) + [0, 2, 5]
    problem, options = Problem(x0, y0, T=2, K=5), {"bins": (30, 8, 3)} if method == "dp" else {}

    def controls(problem, states, first):
        controller, chosen = solve(problem, method, **options).start(), []
        for x in states:
            controller.act()
            controller.observe(x, applied=first)
            chosen.append(controller.act())
        return np.array(chosen)

    push = np.array([0.1, -0.2, 0.3])
    plain, close = controls(problem, path, push), {"atol": 1e-6}
    np.testing.assert_allclose(controls(problem, -path, -push), -plain, **close)
    np.testing.assert_allclose(controls(problem, path[:, order], push[order]), plain[:, order], **close)
    if method != "priced":  # its prices are tuned afresh for the other prior
        np.testing.assert_allclose(controls(problem.replace(y0=1 - y0), path, -push), -plain, **close)
