"""The scenario tree of a problem in formulas. It is no quadratic programme, so the descent solves it."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import copy, formula, kernel
from ..deterministic.descent import COST, PASSES, RESIDUAL, Stop, Work, advance, is_finished
from ..deterministic.points import GAIN, LAM_M, TIME, WEIGHT, Points, read, read_slopes, recipe
from ..policy import Batch, Policy
from ..problem import Problem
from ..scales import sketch
from ..system import Formulas
from .branching import Branching

TOLERANCE = 1e-3
NEGLIGIBLE = 0.1  # the share of a typical control that the tolerance is measured against, at least
MOST_PASSES = 20_000


class Tree(NamedTuple):
    """One axis's tree. A move is held as its distance from `usual`, times the root of its weight."""

    points: Points
    first_step: int
    dt: float
    discount: float  # over one step
    usual: float
    low: float
    high: float
    unit: float  # of the cost
    moves: Array  # (branches, steps) which move each branch makes on each step
    gains: Array  # (branches,)
    weights: Array  # (branches,)
    roots: Array  # (moves,)
    states: Array  # (steps + 1,) from the start, along one branch


class Trees(NamedTuple):
    """What differs between a batch's trees, with a row for each run. Its `plans` are improved in place."""

    starts: Array  # (runs, N)
    gains: Array
    weights: Array
    roots: Array
    plans: Array  # (runs, N, moves)
    converged: Array  # (runs, N)


class TreePolicy(Policy):
    """As `ScenarioPolicy`. Each tree starts from the rough rule for the mean gain, held for ever."""

    name = "scenario-mpc"

    def __init__(self, problem: Problem, system: Formulas, shared: int) -> None:
        super().__init__(problem)
        rough = sketch.of(problem)
        self.shared = shared
        self.rules = rough.rules
        self.scales = rough.scales
        self.usual = float(np.clip(0.0, *rough.scales.controls))
        self.recipe = recipe(problem, system)

    def decide(self, batch: Batch) -> Array:
        branching = Branching.of(batch, self.shared)
        tree = self.tree(batch.k, branching)
        steps_with_move = [np.bincount(moves, minlength=branching.size) for moves in tree.moves]
        roots = np.sqrt(sum(branching.weights[:, [i]] * steps for i, steps in enumerate(steps_with_move)))
        mean_gains, _ = self.problem.prior.moments(batch.S, batch.I)
        guess = self.rules.control(batch.k, mean_gains[:, None], batch.x)
        trees = Trees(
            starts=batch.x,
            gains=np.array(branching.gains, order="C"),
            weights=branching.weights,
            roots=roots,
            plans=(guess[..., None] - self.usual) * roots[:, None],
            converged=np.zeros(batch.x.shape, dtype=bool),
        )
        typical = self.scales.typical_control
        _solve(tree, trees, Work.blank(branching.size), Stop(TOLERANCE, NEGLIGIBLE * typical, MOST_PASSES))
        batch.unconverged += int(np.count_nonzero(~trees.converged))
        batch.solves += batch.x.size
        # A balanced tree's first move is zero only to the tolerance, which feedback would grow into a probe.
        first = trees.plans[..., 0] / roots[:, :1]
        return self.usual + np.where(abs(first) < TOLERANCE * typical, 0.0, first)

    def tree(self, k: int, branching: Branching) -> Tree:
        """With room for one axis of one run."""
        problem = self.problem
        gains, weights = np.zeros((2, len(branching.moves)))
        return Tree(
            points=self.recipe.points(),
            first_step=k,
            dt=problem.dt,
            discount=problem.discount**problem.dt,
            usual=self.usual,
            low=problem.low,
            high=problem.high,
            unit=self.scales.curvature,
            moves=branching.moves.repeat(np.diff(branching.edges), axis=1),
            gains=gains,
            weights=weights,
            roots=np.ones(branching.size),
            states=np.zeros(problem.K - k + 1),
        )


@kernel
def _solve(tree: Tree, trees: Trees, work: Work, stop: Stop) -> None:
    progress = work.progress
    for run, axis in np.ndindex(trees.starts.shape):
        tree.states[0] = trees.starts[run, axis]
        copy(trees.gains[run], tree.gains)
        copy(trees.weights[run], tree.weights)
        copy(trees.roots[run], tree.roots)
        copy(trees.plans[run, axis], work.u)
        progress[PASSES] = 0
        while progress[PASSES] == 0 or not is_finished(progress, stop):
            advance(passes, _project, tree, work, stop)
        copy(work.u, trees.plans[run, axis])
        trees.converged[run, axis] = np.isfinite(progress[COST]) and progress[RESIDUAL] <= stop.tolerance


@formula
def passes(tree: Tree, plan: Array, gradient: Array) -> float:
    """The cost of a plan and its exact gradient, both divided by the tree's unit."""
    points, given, states = tree.points, tree.points.given, tree.states
    branches, steps = tree.moves.shape
    cost = 0.0
    gradient[:] = 0.0
    for branch in range(branches):
        given[GAIN] = tree.gains[branch]
        for k in range(steps):
            u, weight = _enter(tree, plan, branch, k)
            states[k + 1], _, paid = read(points, points.step, states[k], u)
            cost += weight * paid

        given[TIME] = (tree.first_step + steps) * tree.dt
        weight = tree.weights[branch] * tree.discount**steps / tree.unit
        paid, by_x, _ = read_slopes(points, points.final, float(states[steps]), tree.usual)
        cost += weight * paid
        given[LAM_M] = weight * by_x

        for k in range(steps - 1, -1, -1):
            u, given[WEIGHT] = _enter(tree, plan, branch, k)
            _, given[LAM_M], by_u = read_slopes(points, points.slopes, states[k], u)
            gradient[tree.moves[branch, k]] += by_u / tree.roots[tree.moves[branch, k]]
    return cost


@formula
def _enter(tree: Tree, plan: Array, branch: int, k: int) -> tuple[float, float]:
    """Set the formulas to step k. Returns a branch's control there, and the weight of its cost."""
    tree.points.given[TIME] = (tree.first_step + k) * tree.dt
    move = tree.moves[branch, k]
    return tree.usual + plan[move] / tree.roots[move], tree.weights[branch] * tree.discount**k / tree.unit


@formula
def _project(tree: Tree, plan: Array) -> None:
    for i, root in enumerate(tree.roots):
        plan[i] = min(max(plan[i], root * (tree.low - tree.usual)), root * (tree.high - tree.usual))
