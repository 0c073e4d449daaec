"""The optimum, against independent values and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from dualpkg import Problem, lower_bound, optimum, perfect_information, simulate, solve
from dualpkg.examples import TABLE_1

# Computed independently: the optimum, good to 0.01 and to its last digit, and the DP's simulated cost.
REFERENCE = {
    "x0 = 0": (14.74, 14.77),
    "x0 = 5": (103.84, 103.89),
    "x0 = 15": (1349.6, 1350.2),
    "x0 = 0, U = 5": (11.54, 11.68),
    "x0 = 0, y0 = 1": (10.35, 10.40),
    "x0 = 5, y0 = 1": (67.24, 67.31),
}


@pytest.mark.parametrize("row", REFERENCE)
def test_one_axis_rows(row):
    (problem, [cell, _]), (best, grid) = TABLE_1[row], REFERENCE[row]
    found = optimum(problem)
    assert found.value == pytest.approx(best, rel=1e-3)
    assert abs(found.value - best) < found.error + 0.01 and found.error < 1e-3 * best
    for policy, expected, slack in (
        (solve(problem, "optimal"), best, 0.001),
        (solve(problem, "dp", bins=cell.bins), grid, 0.007),
    ):
        result = simulate(policy, 1000, reduce_variance=True)
        assert abs(result.precise.mean - expected) < 1.5 * result.precise.ci95 + slack * expected, policy
        assert result.ci95 > 5 * result.precise.ci95
    sweep = simulate(solve(problem, "sweep", surrogate="paper"), 1000, reduce_variance=True)
    assert abs(sweep.mean - best) < sweep.ci95 + 0.03 * best and sweep.ci95 > 5 * sweep.precise.ci95
    # The paper's surrogate itself costs 3.3% on the first row, and under 1% on the others.
    assert -0.002 < sweep.precise.mean / best - 1 < (0.035 if row == "x0 = 0" else 0.01)


def test_a_general_problem_has_the_independently_computed_optimum():
    problem = Problem(1, gain={1: 0.5, -0.3: 0.5}, sigma=0.7, drift=0.2, U=(-1, 2), T=5, K=50)
    assert optimum(problem).value == pytest.approx(10.48, rel=5e-3)


def test_two_axes_lie_between_the_bound_and_their_own_policy():
    problem = Problem((0, 1), T=3, K=15)
    best = optimum(problem)
    paid = simulate(solve(problem, "optimal"), 20_000, reduce_variance=True).precise
    assert lower_bound(problem.replace(y0=1)).value < 0.8 * lower_bound(problem).value
    assert lower_bound(problem).value <= best.value
    assert abs(paid.mean - best.value) < 1.5 * paid.ci95 + best.error + 1e-3 * best.value


def test_known_gain_axes_add_up():
    apart = sum(optimum(Problem(x0, y0=1, T=3, K=30)).value for x0 in (0, 2))
    together = Problem((0, 2), y0=1, T=3, K=30)
    assert optimum(together).value == pytest.approx(apart, rel=1e-3)
    assert lower_bound(together).value == pytest.approx(apart, rel=1e-3)


def test_riccati_with_drift_and_weights():
    x0, g, sigma, d, q, r, K, dt = 1.5, -2, 0.7, 0.3, 2, 0.5, 30, 0.1
    P = np.zeros((2, 2))  # the cost-to-go as a quadratic form in (x, 1)
    A, B = np.array([[1, d * dt], [0, 1]]), np.array([g * dt, 0])
    for _ in range(K):
        pull = A.T @ P @ B
        P = (
            np.diag([q * dt, P[0, 0] * sigma**2 * dt])
            + A.T @ P @ A
            - np.outer(pull, pull) / (r * dt + B @ P @ B)
        )
    found = optimum(Problem(x0, gain=g, sigma=sigma, drift=d, q=q, r=r, U=100, T=3, K=K))
    assert abs(found.value - [x0, 1] @ P @ [x0, 1]) < found.error < 1e-3 * found.value


@pytest.mark.parametrize("prior", [{1: 0.5, -0.3: 0.5}, {-1: 0.3, 0.5: 0.4, 1.5: 0.3}])
def test_rescaling_state_control_and_time_changes_nothing(prior):
    def scaled(a, b, c):  # x, u and t are multiplied by these
        gain = {g * a / (b * c): p for g, p in prior.items()}
        weights = {"q": 1 / (a * a * c), "r": 1 / (b * b * c)}
        return Problem(
            a, gain=gain, sigma=0.7 * a / c**0.5, drift=0.2 * a / c, U=(-b, 2 * b), T=2 * c, K=10, **weights
        )

    plain, other = scaled(1, 1, 1), scaled(30, 0.01, 7)
    assert optimum(other).value == pytest.approx(optimum(plain).value, rel=1e-6)
    costs = [simulate(solve(problem, "sweep"), 20).costs for problem in (plain, other)]
    np.testing.assert_allclose(*costs, rtol=1e-5)


def test_a_negligible_third_gain_gives_the_two_gain_optimum():
    """Three gains use the (S, I) grid, and two use log-odds."""
    two = optimum(Problem(1, gain={1: 0.6, -0.5: 0.4}, T=3, K=15))
    three = optimum(Problem(1, gain={1: 0.6, -0.5: 0.4 - 1e-9, 0.2: 1e-9}, T=3, K=15))
    assert abs(three.value - two.value) < three.error + two.error < 5e-3 * two.value


@pytest.mark.parametrize("gain", [stats.t(5), stats.lognorm(1), {1: 0.999, 2: 0.00099, -50: 1e-5}])
def test_a_heavy_tailed_prior_has_an_optimum_that_its_policy_attains(gain):
    problem = Problem(1, gain=gain, T=3, K=20)
    paid = simulate(solve(problem, "optimal"), 20_000)
    assert abs(paid.mean - optimum(problem).value) < 1.5 * paid.ci95


# Åström and Helmersson's integrator, by induction on the plane of the scaled state and belief.
@pytest.mark.slow
@pytest.mark.parametrize(("K", "truth"), [(3, 2.9695), (7, 11.97)])
def test_the_integrator_with_a_free_control(K, truth):
    problem = Problem(0, gain=stats.norm(0, 1), U=np.inf, r=0, T=K, K=K)
    best = optimum(problem)
    paid = simulate(solve(problem, "optimal"), 4000, reduce_variance=True).precise
    assert best.value == pytest.approx(truth, rel=0.002)
    assert abs(best.value - truth) < best.error + 5e-4 * truth  # which the truth's last digit may be off
    assert paid.mean == pytest.approx(truth, rel=0.015)


def test_a_free_control_does_a_little_better_than_the_sign_law():
    sign_law = 8.361  # simulated, to within 0.015
    assert 0.99 * sign_law < optimum(Problem(0, r=0)).value < sign_law


def test_a_free_control_with_a_known_gain_leaves_only_each_steps_noise():
    problem = Problem(3, gain=-0.4, U=np.inf, r=0, sigma=0.5, T=2, K=8)
    exact = problem.dt * (3**2 + 7 * 0.5**2 * problem.dt)
    assert optimum(problem).value == pytest.approx(exact, rel=1e-3)
    for method in "sweep", "passive", "scenario-mpc":
        assert solve(problem, method).start().act() == pytest.approx(3 / (0.4 * problem.dt), rel=0.02)


def test_a_hard_push_cannot_step_over_the_gains_near_zero():
    """A Gauss rule alone lets the induction pick the push whose few outcomes all miss them."""
    problem = Problem(6.5, gain=stats.norm(0.97, 0.88), U=np.inf, T=5, K=10, sigma=0.89, r=0.27)
    best = optimum(problem)
    paid = simulate(solve(problem, "optimal"), 20_000, reduce_variance=True).precise
    assert abs(paid.mean - best.value) < best.error + paid.ci95 < 0.02 * best.value


def riccati_cost(problem, gain):
    P = constant = 0
    for _ in range(problem.K):
        constant += P * problem.sigma**2 * problem.dt
        P = problem.q * problem.dt + P * problem.r / (problem.r + P * gain**2 * problem.dt)
    return P * np.sum(np.square(problem.x0)) + problem.N * constant


@pytest.mark.parametrize("gain", [{-1: 0.3, 0: 0.2, 2: 0.5}, {0.5: 0.5, 2: 0.5}, {-0.7: 1}])
def test_perfect_information_averages_the_riccati_costs_on_any_number_of_axes(gain):
    problem = Problem([2, 0, -1], gain=gain, U=np.inf, T=3, K=12)
    truth = sum(odds * riccati_cost(problem, value) for value, odds in gain.items())
    found = perfect_information(problem)
    assert abs(found.value - truth) <= found.error < 0.005 * truth


@pytest.mark.parametrize(("prior", "r"), [(stats.norm(0, 1), 1), (stats.norm(0.3, 0.7), 0.1)])
def test_perfect_information_resolves_the_peak_at_a_gain_of_zero(prior, r):
    problem = Problem(2, gain=prior, U=np.inf, r=r, T=6, K=24)
    truth, _ = integrate.quad(lambda g: riccati_cost(problem, g) * prior.pdf(g), -8, 8, points=[0])
    found = perfect_information(problem)
    assert abs(found.value - truth) <= found.error < 0.02 * truth


def test_perfect_information_on_the_papers_problem_is_the_row_with_a_known_sign():
    known, _ = REFERENCE["x0 = 0, y0 = 1"]
    assert perfect_information(Problem(0)).value == pytest.approx(known, abs=0.01)
    with pytest.raises(ValueError, match="Problem"):
        perfect_information("x0 = 0")
