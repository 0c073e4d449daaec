"""The simulator's costs and its noise."""

import pickle

import numpy as np
import pytest
from scipy import stats

from dualpkg import Problem, simulate, solve
from dualpkg.methods import METHODS

SMALL = Problem((0, 2), T=2, K=10)


def test_no_control_costs_its_closed_form():
    result = simulate(solve(Problem(0), "passive"), 20_000)
    assert abs(result.mean - 49.5) < 1.5 * result.ci95
    assert result.ci95 == pytest.approx(stats.t.interval(0.95, 19_999, scale=stats.sem(result.costs))[1])


@pytest.mark.parametrize("method", METHODS)
def test_a_run_depends_only_on_the_seed_and_its_index(method):
    policy = pickle.loads(pickle.dumps(solve(SMALL, method)))
    costs = simulate(policy, 37, seed=3, threads=1).costs
    assert (simulate(policy, 37, seed=3, threads=5).costs == costs).all()
    assert (simulate(policy, 1, seed=3).costs == costs[:1]).all()
    assert (simulate(policy, 37, seed=4).costs != costs).all()


def test_methods_meet_the_same_noise():
    def noise(method):
        paths = simulate(solve(SMALL, method), 9, keep_paths=True).paths
        return np.diff(paths.x, axis=1) - paths.gain[:, None, None] * paths.u * SMALL.dt

    np.testing.assert_allclose(noise("sweep"), noise("thompson"), atol=1e-12)
