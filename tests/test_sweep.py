import numpy as np
import pytest
from scipy import stats

import dualpkg
from benchmarks import accuracy
from dualpkg import Problem, plan, simulate, solve
from dualpkg.equations import resolved
from dualpkg.examples import TABLE_1


@pytest.mark.parametrize(
    ("x0", "y0", "U", "cost", "first"),  # from IPOPT, with ten integration steps in each piece
    [
        (0, 0.5, 1, 8.140, 1),
        (5, 0.5, 1, 84.77, 1),
        (0, 0.5, 5, 8.133, 1.4),
        (0, 1, 1, 5.926, 0.16),
        (1, 0.7, 1, 9.241, 1),
        ((0, 5), 0.5, 1, 80.69, 1),
        ((0, 0, 0), 0.5, 1, 20.83, 1),
    ],
)
def test_plan_has_the_independently_computed_cost(x0, y0, U, cost, first):
    found = plan(Problem(x0, y0, U))
    assert found.converged and found.u.shape == (100, np.size(x0))
    assert found.cost == pytest.approx(cost, rel=3e-4)
    assert found.u[0, 0] == pytest.approx(first, rel=0.05)


def test_plans_match_the_best_of_ipopt_and_idle_only_when_it_is_best():
    for row in accuracy.compare(24, seed=1):
        assert row["plan"] < 0.1 and row["closed loop"] < 1, row
        assert row["largest control"] > 1e-3 or row["idle"] < 0.01, row


def test_doing_nothing_is_returned_when_time_is_short():
    assert plan(Problem(0, T=1, K=10)).u.max() < 1e-6
    assert plan(Problem(0, T=4, K=40)).u[0, 0] == 1


@pytest.mark.parametrize("y0", [1e-14, 1e-16, 1 - 1e-16])
def test_a_belief_at_the_edge_of_rounding_over_a_long_horizon(y0):
    found = plan(Problem(27, y0, T=1000, K=20))
    assert found.converged and found.cost == pytest.approx(plan(Problem(27, 1, T=1000, K=20)).cost)


def test_the_papers_variant_never_probes_from_even_odds():
    stuck = plan(Problem(0), variant="paper")
    assert stuck.converged and stuck.iterations == 1 and not stuck.u.any()
    assert stuck.cost == pytest.approx(31.83, abs=0.01)


def test_the_papers_variant_agrees_where_it_converges():
    problem = Problem(0, y0=1, T=2, K=20)
    np.testing.assert_allclose(plan(problem, variant="paper").u, plan(problem).u, atol=3e-3)


@pytest.mark.parametrize("row", TABLE_1)
def test_closed_loop_solves_converge(row):
    result = simulate(solve(TABLE_1[row].problem, "sweep"), 500)
    assert result.solves == 50_000 and result.unconverged == 0


def test_a_solve_that_stops_short_says_so_once():
    policy = solve(Problem(0), "sweep", max_passes=1)
    with pytest.warns(dualpkg.AccuracyWarning, match="did not converge") as caught:
        result = simulate(policy, 20)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert result.unconverged > 0 and "unconverged" in repr(result)
    with pytest.warns(dualpkg.AccuracyWarning):
        assert not plan(Problem(0), max_passes=2).converged
    controller = policy.start()
    with pytest.warns(dualpkg.AccuracyWarning) as caught:
        for _ in range(5):
            controller.observe(controller.act() + 1)
    assert len(caught) == 1 and controller.unconverged > 1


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
