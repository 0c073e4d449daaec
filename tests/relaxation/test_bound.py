"""The lower bound, and the methods "priced" and "joint"."""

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


@pytest.mark.parametrize(
    "problem",
    [
        Problem((0, 5), K=40),
        Problem((0, 0, 3), K=40),
        Problem((-3.8, 0.3, -4.8, -2.2, 0, 1), gain={-1.1: 0.36, 0.7: 0.64}, U=1.5, T=3, K=30, r=0.6),
        Problem(np.linspace(-2, 2, 30), U=np.inf, T=5, K=10),
    ],
)
def test_priced_is_near_the_bound_when_some_axes_sell_information_to_others(problem):
    paid = simulate(solve(problem, "priced"), 2000, reduce_variance=True).precise
    assert paid.mean + paid.ci95 < 1.01 * lower_bound(problem).value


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


ONE_SIDED = {
    "A": Problem(0, gain={-1: 0.6, 1.25: 0.4}, U=(0, 1), T=5, K=20, sigma=2, drift=-0.4, r=0.1),
    "B": Problem(0, gain={-0.25: 0.5, 2: 0.5}, U=(0, 10), T=10, K=10, sigma=0.7),
}


# An independent solution of the relaxation, on a coarse grid that may be 1% high, and the optimum.
@pytest.mark.parametrize(
    ("name", "N", "relaxed", "best"),
    [("A", 2, 102.0, 102.6), ("A", 6, 278.9, None), ("B", 2, 37.7, 38.4), ("B", 6, 107.7, None)],
)
def test_the_bound_is_tight_with_a_one_sided_control_of_doubtful_sign(name, N, relaxed, best):
    problem = ONE_SIDED[name].replace(x0=[0] * N)
    bound = lower_bound(problem)
    paid = simulate(solve(problem, "joint"), 600, reduce_variance=True).precise
    assert 0.99 * relaxed < bound.value < paid.mean < 1.035 * bound.value
    if best:
        assert bound.value < best and paid.mean - paid.ci95 < 1.005 * best


def test_far_and_unequal_starts_with_no_limit_on_the_control():
    problem = Problem((-5, 8.5, -5, -9.5, 1.5, -4.5), y0=0.95, U=np.inf, T=5, K=20)
    bound = lower_bound(problem)
    paid = simulate(solve(problem, "joint"), 100, reduce_variance=True).precise
    assert bound.error < 2e-3 * bound.value
    assert bound.value < paid.mean + paid.ci95 < 1.005 * bound.value


def test_a_few_gains_that_one_step_tells_apart():
    """The value jumps between them, which neither the grid nor the control variate may trip over."""
    problem = Problem([3] * 10, gain={-1: 0.6, 0: 0.1, 0.7: 0.3}, U=2.3, T=8, K=8, sigma=1.8, drift=0.3)
    bound = lower_bound(problem)
    result = simulate(solve(problem, "joint"), 200, reduce_variance=True)
    assert bound.error < 0.005 * bound.value and result.precise.ci95 < result.ci95 / 5
    assert bound.value < result.precise.mean + result.precise.ci95 < 1.03 * bound.value


def test_joint_does_not_depend_on_the_signs_of_a_symmetric_problem():
    controls = solve(Problem((0.3, -1, 2), y0=0.7, U=3, T=2, K=8), "joint").start().act()
    mirrored = solve(Problem((-0.3, -1, -2), y0=0.3, U=3, T=2, K=8), "joint").start().act()
    assert (controls * [1, -1, 1] < 0).all()
    np.testing.assert_allclose(mirrored, controls * [1, -1, 1], atol=0.02)


@pytest.mark.parametrize(("x0", "y0", "best"), [([3, 3, 3], 0.5, 85.668), ([1, 3], 0.7, 31.539)])
def test_the_bound_on_two_steps_is_the_one_that_the_book_describes(x0, y0, best):
    """The values are from a separate program, written from the chapter's prose, by quadrature."""
    bound = lower_bound(Problem(x0, y0, T=3, K=3))
    assert bound.value <= best <= bound.value + 2 * bound.error


@pytest.mark.slow
def test_a_heavy_tailed_prior_keeps_the_bound_near_a_real_policy():
    problem = Problem((0, 1, -2, 3), gain=stats.t(3), U=np.inf, sigma=0.7, r=0.3, T=5, K=10)
    attained = simulate(solve(problem, "joint"), 2000, reduce_variance=True).precise
    assert 0.9 * attained.mean < lower_bound(problem).value < attained.mean + attained.ci95


def test_the_joint_policy_probes_on_the_worst_site_wherever_it_is_listed():
    """Each site would probe if no other did, so turns in the order given would pick the first to ask."""
    fields = Problem(
        x0=[2.2, 2.4, 2.6, 2.8],
        dynamics="1.18 - 0.44*x + g*u",
        cost="exp(x) + 5*u",
        gain={-0.35: 0.5, 0: 0.5},
        sigma=0.33,
        U=(0, 2),
        T=10,
        K=10,
        discount=0.95,
    )
    for starts in fields.x0, (2.8, 2.6, 2.4, 2.2), (2.6, 2.2, 2.8, 2.4):
        doses = solve(fields.replace(x0=starts), "joint").start().act()
        assert doses == pytest.approx([2 * (start == 2.8) for start in starts])
