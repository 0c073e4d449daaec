"""The derived equations and the passes, against things that were not derived from them."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import dualpkg
from benchmarks.accuracy import accurate_cost
from dualpkg import Problem, equations, model, moments, two_signs
from dualpkg.belief import Prior, gauss_rule


def test_generated_equations_match_the_model():
    assert Path(equations.__file__).read_text() == model.source(), "run `make equations`"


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
    assert_gradient_is_exact(two_signs.passes, dualpkg.solve(problem, "sweep").model(refinement), u)


@pytest.mark.parametrize("surrogate", ["moments", "mean-variance", "no-learning"])
@pytest.mark.parametrize("gain", [2.0, {1: 0.5, -0.3: 0.5}, stats.uniform(-1, 2)])
def test_moment_gradient_matches_finite_differences(gain, surrogate):
    problem = Problem((1, -2), gain=gain, sigma=0.7, drift=0.2, q=2, r=0.5, T=2, K=10)
    u = np.random.default_rng(0).uniform(-1, 1, 4 * problem.K * problem.N)
    assert_gradient_is_exact(moments.passes, dualpkg.solve(problem, "sweep", surrogate=surrogate).model(), u)


def surrogate_cost(problem, u, refinement):
    surrogate = dualpkg.solve(problem, "sweep").model(refinement)
    return 2 * problem.dt * two_signs.passes(surrogate, u.ravel(), np.empty(u.size))


def test_the_integrator_is_of_second_order():
    problem, u = Problem((1, 3), T=2, K=20), np.random.default_rng(1).uniform(0, 1, (20, 2))
    exact = accurate_cost(np.array(problem.x0), 0.5, u, problem.dt)
    errors = [abs(surrogate_cost(problem, u, refinement) - exact) for refinement in (1, 2, 4, 8)]
    assert np.diff(np.log2(errors)) == pytest.approx([-2] * 3, abs=0.1)


def test_doing_nothing_from_the_singularity_costs_t_squared_over_pi():
    assert surrogate_cost(Problem(0), np.zeros(100), 8) == pytest.approx(100 / np.pi, rel=1e-5)


def test_the_belief_is_bayes_rule_applied_step_by_step():
    prior = {-1.0: 0.2, 0.4: 0.5, 2.0: 0.3}
    problem = Problem((1, -1), gain=prior, sigma=0.7, drift=0.3, U=(-1, 2), T=2, K=10)
    controller, rng = dualpkg.solve(problem, "passive").start(), np.random.default_rng(0)
    weights = np.array(list(prior.values()))
    for _ in range(problem.K):
        controller.act()
        u, dx = rng.uniform(-1, 2, 2), rng.normal(0, 0.3, 2)
        for i, g in enumerate(prior):
            weights[i] *= stats.norm((0.3 + g * u) * 0.2, 0.7 * np.sqrt(0.2)).pdf(dx).prod()
        controller.observe(controller.x + dx, applied=u)
        np.testing.assert_allclose(list(controller.belief.values()), weights / weights.sum())


def test_log_odds_agree_with_the_posterior():
    prior = Prior.of({-0.3: 0.7, 1: 0.3})
    low, high = prior.posterior(0.8, 2.5)
    assert prior.log_odds(0.8, 2.5) == pytest.approx(np.log(high / low))


@pytest.mark.parametrize(
    "distribution",
    [
        stats.uniform(-1, 2),
        stats.norm(0.5, 2),
        stats.beta(0.5, 0.5),
        stats.lognorm(0.5),
        stats.binom(3, 0.4, loc=-1),
        stats.rv_discrete(values=([-1, 2], [0.25, 0.75])),
    ],
)
def test_a_distribution_keeps_its_mean_and_variance(distribution):
    assert Prior.of(distribution).moments() == pytest.approx(
        (distribution.mean(), distribution.var()), abs=1e-4
    )


def test_a_prior_with_a_gap_keeps_the_mass_on_each_side():
    prior = Prior.of(stats.rv_histogram(([0.7, 0, 0.3], [-1.1, -0.9, 0.9, 1.1]), density=False)())
    assert prior.probabilities[prior.values < 0].sum() == pytest.approx(0.7)


def test_the_projection_finds_the_nearest_feasible_plan():
    a, c = (grid.ravel() for grid in np.meshgrid(np.linspace(-0.5, 2, 500), np.linspace(-1.25, 1.25, 500)))

    def feasible(a, c, slack):
        wedge = moments.SWING * np.minimum(2 - a, a + 0.5)
        return (c**2 <= (2 - a) * (a + 0.5) + slack) & (abs(c) <= wedge + slack)

    allowed = np.column_stack([a, c])[feasible(a, c, 0)]
    for point in np.random.default_rng(0).uniform(-3, 3, (100, 2)):
        found = moments._feasible(*point, -0.5, 2.0)
        assert feasible(*found, 1e-12)
        assert np.hypot(*(found - point)) <= np.hypot(*(allowed - point).T).min() + 1e-12


def test_the_gauss_rule_of_a_normal_is_gauss_hermite():
    prior = Prior.of(stats.norm())
    points, weights = gauss_rule(prior.values, prior.probabilities, 3)
    np.testing.assert_allclose([points, weights], [[-(3**0.5), 0, 3**0.5], [1 / 6, 2 / 3, 1 / 6]], atol=1e-4)
