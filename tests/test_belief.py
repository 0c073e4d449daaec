"""The prior and its update."""

import numpy as np
import pytest
from scipy import stats

import dualpkg
from dualpkg import Problem, solve
from dualpkg.belief import Prior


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


@pytest.mark.parametrize("gain", [None, stats.norm(1, 0.1)])
def test_an_observation_fifty_deviations_against_the_belief(gain):
    controller = solve(Problem(3, y0=None if gain else 0.999, gain=gain), "sweep").start()
    for _ in range(3):
        controller.observe(controller.x - 50 * 0.1**0.5 * np.sign(controller.act()))
        assert np.isfinite(controller.act()).all() and 0 <= controller.y <= 1


@pytest.mark.parametrize("gains", [2, 3, 7, 8, 9, 129])
def test_a_belief_is_the_same_bits_alone_and_in_a_batch(gains):
    rng = np.random.default_rng(0)
    prior = Prior(np.sort(rng.normal(size=gains)), rng.dirichlet(np.ones(gains)))
    S, I = rng.normal(size=50), rng.uniform(0, 3, 50)
    alone = [prior.moments(S[[run]], I[[run]], order=4) for run in range(50)]
    assert np.array_equal(np.concatenate(alone, axis=1), prior.moments(S, I, order=4))
