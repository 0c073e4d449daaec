"""The check that a solution gets, with inductions that are broken on purpose."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.plain import plain_optimum
from dualpkg import AccuracyWarning, Problem, advise, lower_bound, optimum, simulate, solve
from dualpkg.dp import extent, formula_axis, induction, optimal, passive, tuning, verification
from dualpkg.dp.tables import Group
from dualpkg.relaxation import bound

STOCK = Problem(
    x0=2,
    dynamics="log(1 - u) + g*0.03*(4 - x)",
    cost="-u*exp(x)",
    gain=1,
    sigma=0.2,
    U=(0.01, 0.12),
    T=8,
    K=8,
    discount=0.98,
)
IN_DOUBT = STOCK.replace(gain={1: 0.5, 4: 0.5})


@pytest.fixture
def fresh_caches(monkeypatch):
    monkeypatch.delenv("DUALPKG_SOLVED_DIR", raising=False)
    caches = optimal.solve_exactly, bound._solve_relaxation, passive._solve_passive, extent._measured
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.fixture
def timid(monkeypatch, fresh_caches):
    """A backup that charges heavily for any control."""
    monkeypatch.setattr(formula_axis, "GENTLE", 0.5)


@pytest.fixture
def hopeful(monkeypatch, fresh_caches):
    """A backup that makes each next reward 1% too large."""
    step = induction.Backup.step
    monkeypatch.setattr(induction.Backup, "step", lambda self, k, values: step(self, k, 1.01 * values))


def failed_check(work, problem):
    with pytest.warns(AccuracyWarning) as caught:
        answer = work(problem)
    return answer, next(str(each.message) for each in caught if "own check" in str(each.message))


@pytest.mark.parametrize(
    ("work", "problem"),
    [
        (optimum, STOCK),
        (lower_bound, IN_DOUBT.replace(x0=[2, 2, 2.2])),
        (lambda problem: solve(problem, "passive"), STOCK),
        (lambda problem: solve(problem, "passive"), IN_DOUBT.replace(x0=np.linspace(1.8, 2.2, 500))),
        (lambda problem: solve(problem, "optimal"), STOCK),
        (lambda problem: solve(problem, "joint"), IN_DOUBT.replace(x0=[2, 2, 2.2])),
    ],
)
def test_a_value_that_a_constant_control_beats_is_reported(timid, work, problem):
    _, message = failed_check(work, problem)
    assert "the constant control u = 0.12 costs" in message


def test_a_value_that_its_policy_does_not_attain_is_reported_with_an_error_that_covers_the_truth(hopeful):
    found, message = failed_check(optimum, STOCK)
    truth = plain_optimum(STOCK, (-2, 6))
    assert "its own policy costs" in message
    assert 0.02 * abs(truth) < truth - found.value <= found.error


def test_a_sample_of_many_sites_gives_the_costs_of_them_all(monkeypatch):
    problem = STOCK.replace(x0=np.random.default_rng(0).normal(2, 0.2, 600))
    groups = [Group(slice(None), optimal.solve_exactly(problem, 1).tables)]
    sampled = verification.trials(problem, groups)
    monkeypatch.setattr(tuning, "SAMPLED_AXES", problem.N)
    for part, whole in zip(sampled, verification.trials(problem, groups), strict=True):
        assert part.mean != whole.mean
        assert part.mean == pytest.approx(whole.mean, rel=0.002, abs=part.error)


def test_a_warning_comes_on_every_call_and_stays_with_the_advice(timid):
    sheet = {"site": ["A"], "season": [0], "state": [2.0], "effort": [None]}
    for _ in range(2):
        failed_check(optimum, STOCK)
        advice, _ = failed_check(lambda problem: advise(problem, sheet, quick=True), STOCK)
        assert any("own check" in warning for warning in advice.warnings)


def test_a_coarse_solution_is_refined_until_it_passes(fresh_caches, monkeypatch):
    monkeypatch.setattr("dualpkg.dp.tuning.FORMULAS", tuning.FORMULAS._replace(state_steps=(1, 1, 1)))
    monkeypatch.setattr("dualpkg.dp.tuning.MOST_STATES_ON_A_PLANE", 40)
    problem = STOCK.replace(cost="5*Heaviside(1.8 - x) - u*exp(x)", sigma=0.002)
    first, tables = optimal._on_three_grids(problem, 1, refinement=1)
    assert optimum(problem).error < 0.005 * abs(first.value) < first.error
    assert solve(problem, "optimal").tables.line.count > tables.line.count


@pytest.mark.parametrize(
    "problem",
    [STOCK, IN_DOUBT, STOCK.replace(gain=stats.norm(2, 1), T=4, K=4), IN_DOUBT.replace(x0=[1, 2], T=3, K=3)],
)
def test_the_check_is_unbiased_even_with_wrong_tables(problem):
    policy = solve(problem, "optimal")
    plain = simulate(policy, 20_000)
    wrong = type(policy.tables)(**vars(policy.tables) | {"values": 1.3 * policy.tables.values})
    own, *_ = verification.trials(problem, [Group(slice(None), wrong)])
    assert abs(own.mean - plain.mean) < own.error + plain.ci95 < 0.1 * abs(plain.mean)


def test_a_constant_control_that_runs_away_is_passed_over():
    problem = Problem(0.5, dynamics="x**3 + g*u", gain={1: 0.5, 2: 0.5}, sigma=0.05, T=8, K=32, U=1)
    own, *constants = verification.trials(problem, [Group(slice(None), solve(problem, "optimal").tables)])
    assert np.isnan(constants[0].mean) and own.mean == pytest.approx(optimum(problem).value, rel=0.01)
