"""The sweep on the general surrogate."""

import numpy as np
import pytest
from scipy import stats

import dualpkg
from dualpkg import Problem, plan, simulate, solve
from dualpkg.equations import resolved
from dualpkg.sweep import moments_bounds


def test_the_general_surrogate_is_riccati_for_a_known_gain():
    problem = Problem(1.5, gain=-2, U=np.inf, sigma=0.7, drift=0.3, q=2, r=0.5, T=3, K=30)
    assert plan(problem).cost == pytest.approx(dualpkg.optimum(problem).value, rel=1e-4)
    first = solve(problem, "sweep", tolerance=1e-7).start().act()
    assert first == pytest.approx(solve(problem, "passive").start().act(), rel=1e-5)


def test_the_general_surrogate_starts_probing_again_after_falling_idle():
    controller = solve(Problem(0, gain={2: 0.5, -2: 0.5}, T=0.6, K=6), "sweep").start()
    assert abs(controller.act()[0]) < 1e-3
    controller.observe(8.0)
    assert abs(controller.act()[0]) > 0.9


@pytest.mark.parametrize("change", [{"K": 1}, {"K": 5}, {"T": 200, "K": 20, "U": np.inf}], ids=str)
def test_long_steps_do_not_overshoot(change):
    problem = Problem(1, **change)
    sweep, best = (simulate(solve(problem, method), 200) for method in ("sweep", "optimal"))
    assert sweep.minus(best).mean < 0.05 * best.mean


@pytest.mark.parametrize("gain", [{1: 0.5, -0.3: 0.5}, stats.norm(0.3, 1)])
def test_a_one_sided_control_that_probably_does_harm(gain):
    problem = Problem(3, gain=gain, U=(0, 3), T=5, K=50)
    paid = simulate(solve(problem, "sweep"), 300, reduce_variance=True).precise
    assert paid.mean < 1.03 * dualpkg.optimum(problem).value


def test_a_long_horizon_of_long_steps_converges():
    assert simulate(solve(Problem(0, T=1000), "sweep"), 100).unconverged == 0


@pytest.mark.parametrize(
    ("gain", "within"),
    [
        ({1: 0.5, -1: 0.5}, 0.02),
        ({2: 0.25, 2.1: 0.25, -0.5: 0.5}, 0.02),  # nearly two gains, and treated so
        ({-1: 1 / 3, 0: 1 / 3, 1: 1 / 3}, 0.03),
        (stats.uniform(-1, 2), 0.05),
        (stats.norm(0.5, 2), 1e-4),
    ],
)
def test_the_resolved_share_is_near_the_exact_one(gain, within):
    policy = solve(Problem(0, gain=gain), "sweep", surrogate="moments")
    prior, (*worlds, gap) = policy.problem.prior, policy.belief(np.zeros(1), np.zeros(1))[0]
    scores, chances = np.polynomial.hermite_e.hermegauss(61)
    for I in np.geomspace(0.01, 16, 12) / prior.variance:
        variances = prior.moments(prior.values[:, None] * I + I**0.5 * scores, I)[1]
        exact = 1 - prior.probabilities @ variances @ chances / chances.sum() / prior.variance
        assert resolved(I, gap, *worlds)[0] == pytest.approx(exact, abs=within)


@pytest.mark.parametrize("gain", [{2: 0.5, -0.5: 0.5}, {2: 0.25, 2.1: 0.25, -0.5: 0.5}], ids=str)
def test_a_push_that_is_hard_to_undo(gain):
    problem = Problem(2, gain=gain, U=(-0.3, 2), T=5, K=50)
    paid = simulate(solve(problem, "sweep"), 600, reduce_variance=True).precise
    assert paid.mean < 1.03 * dualpkg.optimum(problem).value


def test_the_projection_finds_the_nearest_feasible_plan():
    a, c = (grid.ravel() for grid in np.meshgrid(np.linspace(-0.5, 2, 500), np.linspace(-1.25, 1.25, 500)))

    def feasible(a, c, slack):
        wedge = moments_bounds.SWING * np.minimum(2 - a, a + 0.5)
        return (c**2 <= (2 - a) * (a + 0.5) + slack) & (abs(c) <= wedge + slack)

    allowed = np.column_stack([a, c])[feasible(a, c, 0)]
    for point in np.random.default_rng(0).uniform(-3, 3, (100, 2)):
        found = moments_bounds.nearest(*point, -0.5, 2.0)
        assert feasible(*found, 1e-12)
        assert np.hypot(*(found - point)) <= np.hypot(*(allowed - point).T).min() + 1e-12
