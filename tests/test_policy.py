"""The controller, and policies that users write."""

import numpy as np
import pytest

from dualpkg import Policy, Problem, simulate, solve

NAN, INF = float("nan"), float("inf")


def test_a_controller_refuses_misuse_and_loses_nothing():
    policy = solve(Problem((1, 2), K=2, T=1), "sweep")
    controller, twin = policy.start(), policy.start()
    with pytest.raises(ValueError, match="before act"):
        controller.observe([1, 2])
    assert (controller.act() == twin.act()).all() and (controller.act() == twin.act()).all()
    for state in [1], [1, 2, 3], [NAN], [INF, 0], "12":
        with pytest.raises(ValueError, match="x = "):
            controller.observe(state)
    with pytest.raises(ValueError, match="applied"):
        controller.observe([1, 2], applied=[1])
    for each in controller, twin:
        each.observe((0.5, 1))
    assert controller.belief == twin.belief and (controller.act() == twin.act()).all()
    controller.observe(np.array([0, 0]))
    with pytest.raises(ValueError, match="past the horizon"):
        controller.act()


class Rule(Policy):
    def __init__(self, problem, rule):
        super().__init__(problem)
        self.decide = rule


def test_a_policy_of_ones_own_has_its_closed_form_cost():
    """With the gain known to be 1, u = -x / 2 shrinks the state by 1 - dt / 2 each step."""
    problem = Problem((3, 0), gain=1, U=INF, T=2, K=10)
    squares, expected = 9.0, 0.0
    for _ in range(problem.K):
        expected += problem.dt * 1.25 * squares
        squares = (1 - problem.dt / 2) ** 2 * squares + 2 * problem.dt
    result = simulate(Rule(problem, lambda batch: -batch.x / 2), 20_000)
    assert abs(result.mean - expected) < 1.5 * result.ci95


@pytest.mark.parametrize("control", [5, [5, 5], np.full((3, 1), 5.0)], ids=["number", "row", "column"])
def test_a_control_is_clipped_and_spread_over_runs_and_axes(control):
    problem = Problem((0, 1), T=1, K=4)
    paths = simulate(Rule(problem, lambda batch: control), 3, threads=1, keep_paths=True).paths
    assert paths.u.shape == (3, 4, 2) and (paths.u == 1).all()
    assert paths.I[:, -1] == pytest.approx(2)  # both axes taught


@pytest.mark.parametrize(
    ("rule", "found"), [(lambda batch: batch.S, r"shape \(3,\)"), (lambda batch: None, "NoneType")]
)
def test_a_control_of_the_wrong_shape_is_refused_by_name(rule, found):
    with pytest.raises(ValueError, match=rf"Rule.decide returned {found}.*\(runs, N\) = \(3, 1\)"):
        simulate(Rule(Problem(0), rule), 3, threads=1)


def test_a_control_that_is_not_a_number_is_refused():
    controller = Rule(Problem(0), lambda batch: NAN * batch.x).start()
    with pytest.raises(ValueError, match="Rule.decide returned NaN at step 0"):
        controller.act()


def test_a_policy_that_writes_to_the_states_does_not_move_the_system():
    def in_place(batch):
        batch.x *= -0.5
        return batch.x

    problem = Problem((0, 5), T=1, K=4)
    careless, careful = (simulate(Rule(problem, rule), 5) for rule in (in_place, lambda batch: -batch.x / 2))
    assert (careless.costs == careful.costs).all()


def test_any_policy_has_random_numbers_that_depend_only_on_the_seed_and_the_run():
    policy = Rule(Problem((0, 5), T=1, K=4), lambda batch: batch.uniforms[:, batch.k])
    u = simulate(policy, 6, seed=3, threads=2, keep_paths=True).paths.u
    assert len(np.unique(u)) == u.size and (policy.start(seed=3, run=4).act() == u[4, 0]).all()
