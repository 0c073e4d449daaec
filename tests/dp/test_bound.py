"""The lower bound, and the method "priced"."""

import numpy as np
import pytest
from scipy import stats

from dualpkg import Problem, lower_bound, optimum, simulate, solve


def random_problem(seed, N):
    rng = np.random.default_rng(seed)
    problem = Problem(rng.uniform(-3, 3, N), rng.uniform(), U=rng.uniform(0.3, 3), T=rng.uniform(1, 4), K=8)
    if seed % 2:
        gain = dict(zip(rng.uniform(-1.5, 1.5, 2), (0.4, 0.6), strict=True))
        return problem.replace(gain=gain, drift=rng.uniform(-0.3, 0.3), U=(-rng.uniform(), 1.5), r=0.5)
    return problem


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_never_exceeds_the_optimum(seed):
    problem = random_problem(seed, 2 if seed < 6 else 1)
    assert 0.9 * optimum(problem).value < lower_bound(problem).value <= optimum(problem).value


def test_the_bound_for_a_continuous_prior_is_between_known_gain_and_a_policy():
    problem = Problem((1, 2, 3), gain=stats.uniform(-1, 2), T=2, K=8)
    gains, weights = np.polynomial.legendre.leggauss(6)
    told = sum(
        w / 2 * lower_bound(problem.replace(gain=g)).value for g, w in zip(gains, weights, strict=True)
    )
    paid = simulate(solve(problem, "priced"), 4000, reduce_variance=True).precise
    assert told < lower_bound(problem).value < paid.mean + paid.ci95 < 1.03 * lower_bound(problem).value


def test_priced_does_not_run_wild_where_information_is_dear():
    problem = Problem([0] * 10, U=5, T=4, K=40)
    paid = simulate(solve(problem, "priced"), 200, reduce_variance=True).precise
    assert paid.mean < 1.03 * lower_bound(problem).value


def test_prices_that_only_exploit_the_tuning_grid_are_passed_over():
    """Here the ascent finds prices that double the bound on its own grid, and on no finer one."""
    problem = Problem(
        [2.68] * 4,
        dynamics="1.18 - 0.44*x + g*u",
        cost="exp(x) + 6*u",
        gain={-0.35: 0.9, 0: 0.1},
        sigma=0.33,
        discount=0.95,
        U=(0, 2),
        T=10,
        K=10,
    )
    alone = problem.replace(x0=2.68)
    known = 0.9 * optimum(alone.replace(gain=-0.35)).value + 0.1 * optimum(alone.replace(gain=0)).value
    bound = lower_bound(problem)
    assert 4 * known - 2 * bound.error < bound.value < 4 * optimum(alone).value
    assert bound.error < 0.002 * bound.value
