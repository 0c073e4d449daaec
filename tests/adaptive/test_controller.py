"""Bayes' rule on the real model, against closed forms."""

import copy

import numpy as np
import pytest
from scipy import stats

from dualpkg import AdaptiveModel, solve


def controller_of(model, rule=0):
    return solve(model, "rule", rule=rule).start()


def test_the_weights_use_the_exact_likelihood(stock):
    controller = controller_of(stock, 0.5)
    assert controller.act() == {"h": 0.5}
    twin = copy.copy(controller)
    controller.observe(N=5.2, applied={"h": 0.4})
    odds = stats.norm.pdf(np.log(5.2), np.log(3.6) + np.array([1 - 0.36, 0.5 * (1 - 3.6 / 25)]), 0.2)
    assert list(controller.weights.values()) == pytest.approx(odds / odds.sum())
    assert twin.weights == pytest.approx({"small": 0.5, "large": 0.5}) and twin.step == 0


def test_noise_inside_a_formula_has_the_likelihood_of_its_distribution(stock, stock_with):
    restated = stock_with(
        define={"S": "(1 - h)*N", "z": "normal(0, 0.2)"}, transition={"N": "S*exp(r*(1 - S/K) + z)"}
    )
    weights = []
    for controller in map(controller_of, (stock, restated)):
        controller.observe(N=9.1, applied=0.1)
        weights.append(controller.weights["small"])
    assert weights[0] == pytest.approx(weights[1], rel=1e-3)


def test_a_regression_keeps_its_conjugate_posterior_and_does_not_collapse():
    unknown = {"a": "normal(0, 3)", "b": "normal(0, 3)"}
    model = AdaptiveModel(
        actions={"u": {"low": 0, "high": 2}},
        unknown=unknown,
        surveys={"y": "normal(a + b*u, 0.1)"},
        reward=0,
        horizon=40,
    )
    stream = np.random.default_rng(0)
    design = np.column_stack([np.ones(40), stream.uniform(0, 2, 40)])
    readings = design @ [1, -2] + stream.normal(0, 0.1, 40)
    controller = controller_of(model)
    for (_, u), y in zip(design, readings, strict=True):
        controller.observe(y=y, applied=u)
    covariance = np.linalg.inv(design.T @ design / 0.01 + np.eye(2) / 9)
    means = covariance @ design.T @ readings / 0.01
    for name, mean, sd in zip(unknown, means, np.sqrt(np.diag(covariance)), strict=True):
        assert controller.belief[name]["mean"] == pytest.approx(mean, abs=0.15 * sd)
        assert controller.belief[name]["sd"] == pytest.approx(sd, rel=0.1)


def test_a_hidden_state_follows_the_kalman_filter_across_a_missed_survey():
    model = AdaptiveModel(
        {"x": "normal(1, 2)"},
        {"u": [0, 1]},
        transition={"x": "normal(0.8*x + u, 0.5)"},
        surveys={"y": "normal(x, 0.7)"},
        reward="x",
        horizon=9,
    )
    controller, mean, variance = controller_of(model, 1), 1.0, 4.0
    for y in (2.5, np.nan, 3.0, 5.5):
        controller.act()
        controller.observe(y=y)
        mean, variance = 0.8 * mean + 1, 0.64 * variance + 0.25
        if not np.isnan(y):
            gain = variance / (variance + 0.49)
            mean, variance = mean + gain * (y - mean), (1 - gain) * variance
        assert controller.belief["x"] == pytest.approx({"mean": mean, "sd": variance**0.5}, rel=0.04)


def test_joint_draws_keep_their_correlation():
    a = np.random.default_rng(0).normal(size=4000)
    draws = {"a": a, "b": 2 * a + np.random.default_rng(1).normal(0, 0.2, 4000)}
    model = AdaptiveModel(
        actions={"u": [0]}, unknown=draws, surveys={"y": "normal(a, 0.5)"}, reward=0, horizon=2
    )
    controller = controller_of(model)
    controller.observe(y=1.0, applied=0)
    assert controller.belief["b"]["mean"] == pytest.approx(2 * 0.8, abs=0.08)


def test_an_observation_that_every_model_rules_out_is_refused_and_nothing_is_lost(stock):
    controller = controller_of(stock)
    controller.act()
    with pytest.raises(ValueError, match="Every model rules out {'N': -3}"):
        controller.observe(N=-3)
    controller.observe(N=8)
    assert controller.step == 1 and controller.states == {"N": 8}


def test_tables_are_driven_by_name(finch):
    controller = solve(finch).start()
    controller.observe(state="high", applied="do nothing")
    assert list(controller.weights.values()) == pytest.approx(np.array([0.01, 0.8, 0.6, 0.4]) / 1.81)
    assert controller.states == {"state": "high"} and controller.act()["option"] in finch.actions[0].labels
