"""The bracket and the policies, against published values, exhaustive search, closed forms and `Problem`."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

import dualpkg
from benchmarks import models
from dualpkg import AccuracyWarning, AdaptiveModel, Problem, optimum, simulate, solve, value_of_information


def covers(yardstick, low, high=None):
    """Whether its bracket overlaps a range, or holds a value."""
    high = low if high is None else high
    return yardstick.value - yardstick.error <= high and low <= yardstick.value + yardstick.error


@pytest.mark.parametrize(
    ("make", "low", "high", "error", "perfect"),
    [
        (models.finch, 95.86, 95.92, 0.001, (101.3545, 101.3555)),
        (models.three_stocks, 65.02, 65.07, 0.003, (66.763, 66.763)),
        (models.mallard, 49.6, 50.0, 0.006, (50.55, 50.75)),
    ],
)
def test_published_models_match_independent_values(make, low, high, error, perfect):
    model = make()
    best = optimum(model, tolerance=error)
    assert covers(best, low, high) and best.error <= error * best.value
    assert best.value - best.error >= 0.995 * low  # which is what the policy earns, at the least
    worth = dualpkg.adaptive.model.solution(model, error).perfect
    assert covers(worth, *perfect)
    if make is models.mallard:
        assert solve(model, tolerance=error).start().act() == {"option": "liberal"}


@pytest.mark.parametrize(("make", "reached"), [(models.two_unknowns, 73.0), (models.counted_stock, 2.79)])
def test_models_with_a_loose_bound_reach_independent_values(make, reached):
    model = make()
    assert covers(optimum(model, tolerance=0.08), reached)
    earned = simulate(solve(model, tolerance=0.08), 1500, reduce_variance=True).precise
    assert earned.mean >= 0.99 * reached


def test_a_wide_bracket_is_said_to_be(monkeypatch):
    model = models.counted_stock().replace(horizon=6)
    monkeypatch.setattr(dualpkg.adaptive.tuning, "SIMULATION_WORK", 1e5)
    with pytest.warns(AccuracyWarning, match="bracket on the optimum is wide"):
        optimum(model)


def test_the_tiger_has_its_known_value():
    model = models.tiger()
    assert optimum(model).value == pytest.approx(19.371, abs=0.002)
    earned = simulate(solve(model), 2000)
    assert abs(earned.mean - 19.371) < 2 * earned.ci95


def test_a_problem_stated_both_ways_agrees():
    odds = {0: 0.7, 1.2: 0.3}
    shared = {"cost": "exp(x) + 1.2*u", "discount": 0.95}
    problem = Problem(
        x0=0, dynamics="0.4*(1 - exp(x)) - g*u", gain=odds, sigma=0.25, U=(0, 1), T=20, K=20, **shared
    )
    model = AdaptiveModel(
        states={"x": 0},
        actions={"u": {"low": 0, "high": 1}},
        transition={"x": "normal(x + 0.4*(1 - exp(x)) - g*u, 0.25)"},
        unknown={"g": "choice([0, 1.2], [0.7, 0.3])"},
        horizon=20,
        **shared,
    )
    assert optimum(model).value == pytest.approx(optimum(problem).value, rel=0.001)
    ours, theirs = value_of_information(model), value_of_information(problem)
    for manager in ("no_learning", "passive", "active", "perfect"):
        assert getattr(ours, manager).value == pytest.approx(getattr(theirs, manager).value, rel=0.003)
    assert ours.perfect.value < ours.active.value < 0.96 * ours.passive.value


def random_tables(seed):
    stream = np.random.default_rng(seed)
    rivals, actions, states = stream.integers([1, 2, 2], [8, 4, 4])
    moves = stream.dirichlet(np.full(states, 0.4), (rivals, actions, states))
    moves[moves < 0.03] = 0
    is_hidden = seed % 2
    return {
        "transitions": dict(enumerate(moves / moves.sum(axis=-1, keepdims=True))),
        "reward": stream.normal(size=(rivals, states, actions)),
        "terminal": stream.normal(size=states),
        "start": stream.dirichlet(np.ones(states)),
        "weights": stream.dirichlet(np.ones(rivals)),
        "observations": stream.dirichlet([0.5, 0.5], (actions, states)) if is_hidden else None,
        "discount": stream.choice([0.8, 1.0]),
        "horizon": int(stream.integers(1, 5)),
    }


def by_exhaustive_search(transitions, reward, terminal, start, weights, observations, discount, horizon):
    """Over every history, on the joint probabilities of the model and the state."""
    moves = np.array(list(transitions.values()))
    _, actions, states, _ = moves.shape
    seen = np.tile(np.eye(states), (actions, 1, 1)) if observations is None else observations

    def value(joint, steps):
        if not steps:
            return (joint @ terminal).sum()
        totals = []
        for action in range(actions):
            moved = np.einsum("ms,mst->mt", joint, moves[:, action])
            later = sum(value(moved * likelihood, steps - 1) for likelihood in seen[action].T)
            totals.append((joint * reward[..., action]).sum() + discount * later)
        return max(totals)

    firsts = np.eye(states) if observations is None else np.ones((1, states))
    return sum(value(np.outer(weights, start * first), horizon) for first in firsts)


@pytest.mark.parametrize("seed", range(40))
def test_the_bracket_holds_the_value_by_exhaustive_search(seed):
    tables = random_tables(seed)
    best = optimum(AdaptiveModel.from_tables(**tables), tolerance=0.05)
    assert covers(best, by_exhaustive_search(**tables))
    assert best.error < 0.01


@pytest.mark.parametrize("seed", [2, 3, 6, 7])
def test_the_policy_earns_the_value_by_exhaustive_search(seed):
    tables = random_tables(seed)
    earned = simulate(solve(AdaptiveModel.from_tables(**tables)), 4000, reduce_variance=True).precise
    assert abs(earned.mean - by_exhaustive_search(**tables)) <= 2 * earned.ci95 + 1e-3


def test_a_cost_is_minimised_and_keeps_its_sign():
    tables = random_tables(4)
    flipped = tables | {"reward": None, "cost": -tables["reward"], "terminal": -tables["terminal"]}
    assert covers(optimum(AdaptiveModel.from_tables(**flipped)), -by_exhaustive_search(**tables))


def test_a_trial_with_no_state_matches_the_recursion_on_counts():
    @functools.cache
    def value(wins, losses):
        left = 12 - wins - losses
        p = (1 + wins) / (2 + wins + losses)
        return left and max(0.6 * left, p * (1 + value(wins + 1, losses)) + (1 - p) * value(wins, losses + 1))

    model = AdaptiveModel(
        actions={"new": [0, 1]},
        unknown={"p": "beta(1, 1)"},
        surveys={"cured": "bernoulli(new*p + (1 - new)*0.6)"},
        reward="cured",
        horizon=12,
    )
    assert covers(optimum(model, tolerance=0.02), value(0, 0))
    assert solve(model, tolerance=0.02).start().act() == {"new": 1}
    assert solve(model, "passive", tolerance=0.02).start().act() == {"new": 0}


def test_a_linear_quadratic_model_matches_riccati():
    P, constant = 0.0, 0.0
    for _ in range(8):
        P, constant = 1 + P - P**2 / (1 + P), constant + 0.25 * P
    model = AdaptiveModel(
        states={"x": 1},
        actions={"u": {"low": -2, "high": 2}},
        transition={"x": "normal(x + u, 0.5)"},
        cost="x^2 + u^2",
        horizon=8,
    )
    best = optimum(model, tolerance=0.02)
    assert covers(best, P + constant)


def test_a_state_with_no_noise_reveals_the_model_and_says_so():
    model = AdaptiveModel(
        states={"x": 0},
        actions={"guess": [-1, 1]},
        transition={"x": "0.5*x + 0.001*side"},
        models={"left": {"side": -1}, "right": {"side": 1}},
        reward="guess*side",
        horizon=5,
    )
    with pytest.warns(AccuracyWarning, match="one step can reveal the model"):
        assert optimum(model, tolerance=0.05).value == pytest.approx(4, abs=0.1)


def test_lines_that_share_a_draw_keep_their_correlation():
    model = AdaptiveModel(
        states={"x": 0, "y": 0},
        actions={"u": [0]},
        define={"shock": "normal(0, 1)"},
        transition={"x": "normal(shock, 0.5)", "y": "normal(2*shock, 0.5)"},
        reward=0,
        terminal="x*y",
        horizon=1,
    )
    assert dualpkg.adaptive.model.solution(model, 0.1).perfect.value == pytest.approx(2, rel=0.03)


def test_a_model_may_change_with_time_and_be_undefined_where_it_never_goes():
    model = AdaptiveModel(
        states={"cake": 1},
        actions={"share": {"low": 0, "high": 1}},
        transition={"cake": "(1 - share)*cake"},
        reward="(t + 1)*log(share*cake)",
        horizon=3,
    )
    exact = sum(weight * np.log(weight / 6) for weight in (1, 2, 3))
    assert covers(optimum(model, tolerance=0.1), exact)
    assert solve(model, tolerance=0.1).start().act()["share"] == pytest.approx(1 / 6, abs=0.03)


def test_the_managers_come_in_order(finch):
    worth = value_of_information(finch, tolerance=0.005)
    values = [float(each) for each in (worth.no_learning, worth.passive, worth.active, worth.perfect)]
    assert all(poorer < richer for poorer, richer in itertools.pairwise(values))
    assert abs(worth.active.value - 95.87) < 2 * worth.active.error
    assert [row["manager"] for row in worth.table()][-1] == "perfect information"


def test_a_model_too_large_is_refused_with_what_to_shrink():
    names = [f"x{i}" for i in range(14)]
    model = AdaptiveModel(
        states=dict.fromkeys(names, 0),
        actions={"u": [0, 1]},
        transition={name: f"normal(0.5*{name} + g*u, 1)" for name in names},
        unknown={"g": "normal(0, 1)"},
        reward="x0",
        discount=0.9,
    )
    with pytest.raises(dualpkg.TooLargeError, match="Use fewer states"):
        solve(model)
    assert simulate(solve(model, "rule", rule={"u": 0}), 50).mean < stats.norm.isf(1e-6)
