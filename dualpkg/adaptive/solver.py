"""A policy that plans to learn, and a bracket round the optimum.

From below, the bracket is what that policy earns on the real model, less three standard errors. From above,
it is a bound on the tables, plus the change in that bound on coarser grids. A policy that beats the bound
shows that the grid is too coarse, so the simulation checks the tables too.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._support import checks, workers
from .._support.arrays import Array
from .._support.tables import readable
from ..results import Estimate, Yardstick
from . import simulation, tuning
from .planning import bounds, lattice, mdp, point_based, sizing
from .planning.grid import Grid
from .planning.lattice import Lattice
from .planning.tables import Tables
from .planning.tabulation import Tabulator
from .planning.values import ActionValues, AtNearest, OnLattice, Vectors
from .policies import AdaptivePolicy, GreedyPolicy, NonLearningPolicy
from .statement.lines import Values
from .statement.statement import NEGLECTED, Statement
from .variate import Variate

STANDARD_ERRORS = 3
TAIL = 0.1  # once the discount has left this much of an endless run,
THINNING = 8  # only one in so many goes on, and counts for the others
RUNS = 200, 20_000  # the fewest and the most that judge a policy
# So many of each take about as long as the plainest step of a simulation.
PARTICLES_A_STEP = 25
RIVALS_A_STEP = 4
HYPOTHESES_A_STEP = 100
JUDGING_SEED = 20_260_101  # far from any that a user is likely to pick for a simulation of their own
ROUNDING = 1e-6  # relative: the least error that is ever claimed
PASSIVE_POINTS = 256


class Planner:
    """The solvers on one grid. Rewards are maximised here, and each answer is worked out once."""

    def __init__(self, grid: Grid, effort: float, like: "Planner | None" = None) -> None:
        """One that is `like` another uses its lattice and depth, so that they differ in the grid alone."""
        self.grid = grid
        self.effort = effort
        self.like = like
        self.tabulator = Tabulator(grid)

    @functools.cached_property
    def tables(self) -> Tables:
        return self.tabulator.tables()

    @functools.cached_property
    def known(self) -> Array:
        return mdp.known(self.tables)

    @functools.cached_property
    def averaged(self) -> Vectors:
        return Vectors.averaging(self.known)

    @functools.cached_property
    def perfect(self) -> float:
        return float(np.sum(self.known[0].max(axis=2).T * self.tables.start))

    @functools.cached_property
    def on_lattice(self) -> OnLattice:
        size = self.tables.shape[2]
        if self.like and self.like.tables.shape[2] == size:
            own = self.like.on_lattice.lattice
        else:
            own = Lattice(size, sizing.lattice_resolution(self.tables, self.effort))
        return OnLattice(own, lattice.action_values(self.tables, own))

    @functools.cached_property
    def beliefs(self) -> Array:
        count = sizing.belief_points(self.tables, self.effort)
        return point_based.likely_beliefs(self.tables, self.averaged, count)

    @functools.cached_property
    def best(self) -> ActionValues:
        is_exact = bool(
            self.grid.model.state_labels
        )  # then the vectors are a guarantee, and need every digit
        if self.tables.shape[2] == 1:
            return self.averaged
        if sizing.fits_a_lattice(self.grid) and not is_exact:
            return self.on_lattice
        return point_based.solve(
            self.tables, self.beliefs, self.averaged, np.float64 if is_exact else np.float32
        )

    @functools.cached_property
    def passive(self) -> ActionValues:
        """A hidden state cannot be held fixed, so with one the known values are averaged instead."""
        size = self.tables.shape[2]
        if self.tables.has_latent_states or size == 1:
            return self.averaged
        points = min(self.effort * tuning.LATTICE_WORK / 2 / self.tables.outcomes, 16 * PASSIVE_POINTS)
        if sizing.fits_a_lattice(self.grid):
            own = Lattice(size, lattice.finest_resolution(size, points))
            return OnLattice(own, mdp.held_fixed(self.tables, own.beliefs))
        beliefs = point_based.likely_beliefs(
            self.tables, self.averaged, int(np.clip(points, 32, PASSIVE_POINTS))
        )
        return AtNearest(beliefs, mdp.held_fixed(self.tables, beliefs))

    @functools.cached_property
    def not_learning(self) -> ActionValues:
        if self.tables.has_latent_states:
            return self.averaged
        prior = self.grid.prior[None]
        return AtNearest(prior, mdp.held_fixed(self.tables, prior))

    @functools.cached_property
    def upper(self) -> tuple[float, int]:
        """A bound on the tables' optimum, and the depth of the search behind it."""
        tables, work = self.tables, self.effort * tuning.LOOKAHEAD_WORK
        leaves: list[ActionValues] = [self.averaged]
        if tables.shape[2] == 1:
            return self.perfect, 0
        if sizing.fits_a_lattice(self.grid) or (
            self.grid.model.state_labels and tables.shape[2] <= 4 * tuning.LARGEST_GROUP
        ):
            leaves.append(self.on_lattice)
        if tables.has_latent_states:
            leaves.append(bounds.informed(tables, self.known, 100 * work))
        elif not sizing.fits_a_lattice(self.grid):
            leaves.append(
                bounds.Grouped.solve(
                    tables, self.known, self.effort * tuning.LATTICE_WORK / len(tables.stages)
                )
            )
        if self.like:
            return bounds.looking_ahead(tables, leaves, 2 * work, depth=self.like.upper[1])
        return bounds.looking_ahead(tables, leaves, work / 10 if sizing.fits_a_lattice(self.grid) else work)

    @property
    def alerts(self) -> list[str]:
        if not self.tabulator.revealing:
            return []
        return [
            f"There is no noise in {' or '.join(self.tabulator.revealing)}, beyond a list of values, so one "
            "step can reveal the model. It is solved as stated. If that is not meant, give the line a "
            "distribution."
        ]

    def at_start(self, values: ActionValues) -> float:
        nodes, probabilities, beliefs = self.tables.starts()
        return float(probabilities @ values(0, nodes, beliefs).max(axis=1))


@dataclass(frozen=True, eq=False)
class Solution:
    planner: Planner
    perfect: Yardstick
    policy: AdaptivePolicy
    earned: Estimate | None  # by that policy, if it had to be simulated
    optimum: Yardstick
    warnings: tuple[str, ...]
    is_doubtful: bool  # whether a finer grid might end a warning

    @property
    def relative_error(self) -> float:
        return self.optimum.error / abs(self.optimum.value) if self.optimum.value else math.inf


def passive_policy(planner: Planner) -> AdaptivePolicy:
    return GreedyPolicy(planner.grid, planner.passive, "passive")


def non_learning_policy(planner: Planner) -> AdaptivePolicy:
    return NonLearningPolicy(planner.grid, planner.not_learning, "no learning")


def judged(
    policy: AdaptivePolicy, planner: Planner, runs: int | None = None, seed: int = JUDGING_SEED
) -> Estimate:
    """What a policy earns on the real model. Every policy for one planner meets the same noise."""
    model = policy.model
    has_particles = (model.hidden or model.has_unknowns) and not model.state_labels
    head = model.steps if model.horizon else math.ceil(math.log(TAIL) / math.log(model.discount))
    steps = head + (0 if model.horizon else model.steps / THINNING)
    work = tuning.PARTICLES / PARTICLES_A_STEP if has_particles else max(1, len(model.rivals) / RIVALS_A_STEP)
    work = steps * work * max(1, len(planner.grid.prior) / HYPOTHESES_A_STEP)
    followed = int(np.clip(planner.effort**0.7 * tuning.SIMULATION_WORK / work, *RUNS)) // THINNING
    followed = -(-runs // THINNING) if runs else followed
    variate = Variate.of(planner.grid, planner.known)

    def totals(runs: int, steps: int) -> Array:
        result = simulation.simulate(policy, runs, seed, steps=steps, variate=variate, progress=False)
        assert result.precise is not None
        return result.precise.samples.copy()

    samples = totals(followed * THINNING, head)
    if head < model.steps:
        samples[:followed] += THINNING * (totals(followed, model.steps) - samples[:followed])
    return Estimate(samples)


def solve(model: Statement, visited: Values, effort: float) -> Solution:
    with checks.collected() as alerts, workers.stages("solving", 3) as done:
        planner = Planner(sizing.finest(model, visited, effort), effort)
        policy = GreedyPolicy(planner.grid, planner.best, "best")
        done()
        earned = None if model.state_labels else judged(policy, planner)
        done()
        optimum, perfect = bracketed(planner, visited, earned)
    warnings = (*alerts, *planner.alerts)
    return Solution(planner, perfect, policy, earned, optimum, warnings, is_doubtful=bool(alerts))


def bracketed(planner: Planner, visited: Values, earned: Estimate | None) -> tuple[Yardstick, Yardstick]:
    """The optimum, and the value with perfect information. Tables need no estimate of what is `earned`."""
    model = planner.grid.model
    shares = () if model.state_labels else tuning.COARSER
    coarser = (Grid.covering(model, visited, share * planner.grid.fineness) for share in shares)
    planners = [planner, *(Planner(grid, planner.effort, like=planner) for grid in coarser)]
    bound = _with_grid_error([each.upper[0] for each in planners])
    perfect = _with_grid_error([each.perfect for each in planners])
    upper = bound.value + bound.error
    lower, upper = (
        (planner.at_start(planner.best), upper) if earned is None else _checked(earned, model.sign, upper)
    )

    def signed(value: float, error: float) -> Yardstick:
        return Yardstick(model.sign * value, error + ROUNDING * abs(value))

    return signed((upper + lower) / 2, abs(upper - lower) / 2), signed(perfect.value, perfect.error)


def _with_grid_error(values: list[float]) -> Yardstick:
    """The first is the finest grid's. Two grids may agree by chance, so the largest change counts."""
    return Yardstick(values[0], max(abs(value - values[0]) for value in values))


def _checked(earned: Estimate, sign: float, upper: float) -> tuple[float, float]:
    """The bracket, once the policy has been simulated."""
    margin = STANDARD_ERRORS * earned.samples.std(ddof=1) / math.sqrt(len(earned.samples))
    lower = sign * earned.mean - margin
    if lower > upper + NEGLECTED * abs(upper):
        checks.warn(
            f"The tables are too coarse: they bound the optimum by {readable(sign * upper)}, yet the policy "
            f"gets {earned} on the real model. The error is widened to match, but is a guess. Use fewer "
            "states or unknowns, or smooth any jump in the formulas."
        )
        upper = lower + 2 * (lower - upper)
    if upper < lower + margin:  # the estimate is above the bound, so the optimum may be as far above it
        upper = lower + 2 * margin + (lower + margin - upper)
    return lower, upper
