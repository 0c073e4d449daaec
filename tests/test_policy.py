"""The controller, and policies that users write."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest

from dualpkg import Batch, Policy, Problem, simulate, solve
from dualpkg.methods import METHODS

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


DOUBTFUL = Problem(x0=2, gain={-1: 0.5, -0.2: 0.5}, U=(0, 2), T=5, K=10)


class Stubborn(Policy):
    """Keeps the prior for ever."""

    def decide(self, batch):
        batch.S, batch.I = 0 * batch.S, 0 * batch.I
        return solve(self.problem, "passive").decide(batch)


def test_a_policy_that_wipes_its_belief_acts_on_the_prior_and_is_scored_fairly():
    result = simulate(Stubborn(DOUBTFUL), 4000, reduce_variance=True, keep_paths=True)
    assert abs(result.precise.mean - result.mean) < 1.5 * result.ci95

    ignorant = Batch(solve(DOUBTFUL, "passive"), 0, range(4000))
    ignorant.k, ignorant.x = 3, result.paths.x[:, 3]
    assert (result.paths.u[:, 3] == ignorant.decide()).all()


def rebinds(batch, u):
    batch.x, batch.S, batch.I, batch.k, batch.policy = 0 * batch.x, batch.S + 1, None, 0, None
    batch.solves, batch.passes = -1, 10**9


def writes_in_place(batch, u):
    for array in batch.x, batch.S, batch.I:
        array += 1


def looks_ahead(batch, u):
    batch.advance(u, batch.x + 1)


def writes_later(batch, u):
    for earlier, *arrays in batch.memory:
        earlier.k = 0
        for array in arrays:
            array[:] = 7
    batch.memory.append((batch, batch.x, batch.S, batch.I, u))


def swaps_the_problem(batch, u):
    batch.policy.problem = DOUBTFUL.replace(x0=0, sigma=3, U=0.1, T=1)


def hides_the_methods(batch, u):
    batch.advance = batch.decide = lambda *arguments: 0


def deletes(batch, u):
    del batch.x, batch.S, batch.k


class Meddler(Policy):
    def __init__(self, meddle=lambda batch, u: None):
        super().__init__(DOUBTFUL)
        self.meddle = meddle

    def memory(self, runs):
        return []

    def decide(self, batch):
        u = batch.x / 2 + (batch.S / (1 + batch.I))[:, None] + batch.t / 10
        self.meddle(batch, u)
        return u


@pytest.mark.parametrize(
    "meddle",
    [rebinds, writes_in_place, looks_ahead, writes_later, swaps_the_problem, hides_the_methods, deletes],
)
def test_nothing_that_a_policy_does_to_its_batch_changes_the_score_or_the_belief(meddle):
    def outcome(policy):
        result = simulate(policy, 5000, threads=1, keep_paths=True, reduce_variance=True)  # in two chunks
        paths = result.paths
        return result.costs, result.precise.samples, paths.x, paths.u, paths.S, paths.I, result.problem.T

    def driven(policy):
        controller = policy.start()
        for x in 1.5, NAN, 0.4:
            controller.act()
            controller.observe([x])
        return controller.act(), controller.step, controller.x, controller.belief

    for use in outcome, driven:
        np.testing.assert_equal(use(Meddler(meddle)), use(Meddler()))


def test_a_loop_of_ones_own_sets_the_facts_and_the_policy_keeps_what_is_its_own():
    seen = set()

    def rule(batch):
        seen.add(batch)
        batch.memory = (batch.memory or 0) + 1
        batch.tally = getattr(batch, "tally", 0) + batch.bonus
        batch.solves += 2
        return batch.x + batch.S + batch.I

    batch = Batch(Rule(Problem(0, U=INF), rule), 0, range(1))
    for size in 1.0, 2.0:
        batch.x, batch.S, batch.I, batch.bonus = np.array([[size]]), np.array([10.0]), np.array([100.0]), size
        u = batch.decide()
        assert u == 110 + size
        batch.advance(u, batch.x)
    assert (batch.k, batch.memory, batch.tally, batch.solves, len(seen)) == (2, 2, 3, 4, 1)


PLAIN = Problem((1, -2), T=1.5, K=6)
IN_FORMULAS = PLAIN.replace(dynamics="g*u - 0.3*tanh(x)")
SIGHTS = [0.8, -1.5], [NAN, -1.2], [NAN, NAN], [0.1, -0.6], [0.3, 0.2]
OPTIONS = {
    "dp": {"bins": (10, 5, 5)},
    "dither": {"amplitude": 0.3},
    "thompson": {"hold": 2},
    "scenario-mpc": {"shared": 1},
}
CONTROLLERS = [
    *(pytest.param(PLAIN, method, {}, id=method) for method in METHODS),
    pytest.param(PLAIN, "sweep", {"surrogate": "moments"}, id="moments", marks=pytest.mark.slow),
    *(
        pytest.param(IN_FORMULAS, method, {}, id=f"{method} in formulas", marks=pytest.mark.slow)
        for method in METHODS
        if method != "dp"
    ),
]


def drive(controller, sights):
    controls = []
    for x in sights:
        controls.append(controller.act().tolist())
        controller.observe(x[: len(controller.x)])
    return controls, controller.belief


@pytest.mark.parametrize(("problem", "method", "options"), CONTROLLERS)
def test_a_copy_of_a_controller_is_independent_and_goes_on_alike(problem, method, options):
    if method == "optimal":
        problem = problem.replace(x0=1)  # two axes take long
    policy = solve(problem, method, **options, **OPTIONS.get(method, {}))
    for step in 0, 2:  # an axis is unseen at the second
        original, untouched = policy.start(seed=3), policy.start(seed=3)
        for each in original, untouched:
            drive(each, SIGHTS[:step])
        copies = [copy.copy(original)]
        original.act()
        copies += copy.copy(original), copy.deepcopy(original), pickle.loads(pickle.dumps(original))
        expected = drive(untouched, SIGHTS[step:])
        for each in *copies, original:
            assert each.step == step and drive(each, SIGHTS[step:]) == expected


@pytest.mark.slow
def test_a_pickled_controller_goes_on_in_another_process():
    methods = "scenario-mpc", "sweep"
    controllers = [solve(p, m, **OPTIONS.get(m, {})).start() for p in (IN_FORMULAS, PLAIN) for m in methods]
    for controller in controllers:
        drive(controller, SIGHTS[:2])
    script = "import pickle, sys; print([each.act().tolist() for each in pickle.load(sys.stdin.buffer)])"
    printed = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(controllers))
    assert printed.decode().strip() == str([each.act().tolist() for each in controllers])
