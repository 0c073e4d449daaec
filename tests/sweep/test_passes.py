"""The passes of both surrogates, against things that were not derived from them."""

import numpy as np
import pytest
from scipy import stats

import dualpkg
from benchmarks.accuracy import accurate_cost
from dualpkg import Problem
from dualpkg.sweep import moments_passes, paper_passes


def assert_gradient_is_exact(passes, surrogate, u):
    gradient, spare = np.empty_like(u), np.empty_like(u)
    passes(surrogate, u, gradient)
    steps = 1e-6 * np.eye(len(u))
    differences = [(passes(surrogate, u + e, spare) - passes(surrogate, u - e, spare)) / 2e-6 for e in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("x0", [0, (0, 2, 5)])
@pytest.mark.parametrize("y0", [0, 0.3, 0.5, 0.7, 1])
@pytest.mark.parametrize("refinement", [1, 3])
def test_two_sign_gradient_matches_finite_differences(x0, y0, refinement):
    problem = Problem(x0, y0, U=2, T=2, K=20)
    u = np.random.default_rng(0).uniform(0.1, 1.5, problem.K * problem.N)
    assert_gradient_is_exact(
        paper_passes.passes, dualpkg.solve(problem, surrogate="paper").surrogate(refinement), u
    )


@pytest.mark.parametrize(
    "surrogate", ["moments", "mean-variance", "no-learning", "no-saturation", "no-scatter"]
)
@pytest.mark.parametrize("gain", [2.0, {1: 0.5, -0.3: 0.5}, stats.uniform(-1, 2)])
def test_moment_gradient_matches_finite_differences(gain, surrogate):
    problem = Problem((1, -2), gain=gain, sigma=0.7, drift=0.2, q=2, r=0.5, T=2, K=10)
    u = np.random.default_rng(0).uniform(-1, 1, 4 * problem.K * problem.N)
    assert_gradient_is_exact(
        moments_passes.passes, dualpkg.solve(problem, "sweep", surrogate=surrogate).surrogate(), u
    )


def surrogate_cost(problem, u, refinement):
    surrogate = dualpkg.solve(problem, "sweep", surrogate="paper").surrogate(refinement)
    return 2 * problem.dt * paper_passes.passes(surrogate, u.ravel(), np.empty(u.size))


def test_the_integrator_is_of_second_order():
    problem, u = Problem((1, 3), T=2, K=20), np.random.default_rng(1).uniform(0, 1, (20, 2))
    exact = accurate_cost(np.array(problem.x0), 0.5, u, problem.dt)
    errors = [abs(surrogate_cost(problem, u, refinement) - exact) for refinement in (1, 2, 4, 8)]
    assert np.diff(np.log2(errors)) == pytest.approx([-2] * 3, abs=0.1)


def test_doing_nothing_from_the_singularity_costs_t_squared_over_pi():
    assert surrogate_cost(Problem(0), np.zeros(100), 8) == pytest.approx(100 / np.pi, rel=1e-5)
