"""A *pilot solve*: the sizes of a problem in formulas, measured on coarse solutions for a few known gains.

The first is on grids that span every plausible size. Each later one is finer where the last one's paths went.
Chapter: grids.md.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .. import equations
from .._support import checks
from .._support.arrays import FLOAT_BYTES, Array
from .._support.checks import Interval
from .._support.tables import readable
from ..problem import Problem
from ..system import Formulas
from . import known_gains, runaway, tuning
from .record import Scales

NO_GAIN = 1e-9  # a gain below this fraction of the largest is 0
PROBLEMS_KEPT = 16
TABLES = 8  # of rules and of paths, while the last round's are still held

BOUNDLESS = 1e12  # a control this large is taken to have no limit
EVERY_SIZE = np.geomspace(1 / BOUNDLESS, BOUNDLESS, 73)


class Pilot(NamedTuple):
    rules: known_gains.Rules
    paths: known_gains.PilotPaths
    scales: Scales
    usual: float  # the mean of the controls used
    domain: Interval  # the states at which every useful control is defined. An end may be infinite
    outside: Interval  # a state just past each finite end


@functools.lru_cache(maxsize=PROBLEMS_KEPT)
def of(problem: Problem) -> Pilot:
    system = problem.system.as_formulas()
    rules, paths = _pilot_solution(problem, system)
    scales = _measured(problem, system, paths)
    controls = np.linspace(*scales.controls, tuning.CONTROLS)
    known_gains.require_defined(problem, system, np.unique(problem.x0), controls)

    reach = tuning.DOMAIN_REACH * scales.states.width
    low, below = _edge(problem, system, controls, min(problem.x0), -reach)
    high, above = _edge(problem, system, controls, max(problem.x0), reach)
    return Pilot(rules, paths, scales, float(paths.u.mean()), Interval(low, high), Interval(below, above))


def _pilot_solution(problem: Problem, system: Formulas) -> tuple[known_gains.Rules, known_gains.PilotPaths]:
    gains, _ = problem.prior.scenarios(0.0, 0.0, most=tuning.GAINS)
    gains = np.where(abs(gains) < NO_GAIN * abs(gains).max(), 0.0, gains)
    states = grid(Interval.around(problem.x0).widened(problem.sigma * math.sqrt(problem.T)), tuning.STATES)
    size = FLOAT_BYTES * TABLES * float(problem.K) * len(gains) * (len(states) + tuning.PATHS)
    checks.fits(size, f"A pilot solution of {problem}", "Use fewer steps")
    controls = np.concatenate([-EVERY_SIZE, [0.0], EVERY_SIZE])
    if (bounds := Interval(problem.low, problem.high)).width < BOUNDLESS:
        controls = np.append(controls, np.linspace(*bounds, tuning.CONTROLS))

    nudge = 0.0
    for _ in range(tuning.ROUNDS):
        controls = np.unique(np.clip(controls, *bounds))
        rules = known_gains.solve(
            problem, system, gains, known_gains.defined(problem, system, states, controls), controls, nudge
        )
        paths = known_gains.follow(problem, system, rules)
        runs_away = (paths.x[1:] <= states[0]) | (paths.x[1:] >= states[-1])
        states = grid(_state_range(problem, paths), tuning.STATES)
        controls = grid(_control_range(problem, paths), tuning.CONTROLS)
        nudge = _typical_control(problem, paths)

    boundless = paths.u[abs(paths.u) >= BOUNDLESS]
    if np.isinf(np.where(boundless < 0, *bounds)).any():
        raise ValueError(
            f"{problem} has no best control: the cost still falls at u = {boundless[0]:.3g}. "
            "Give U finite bounds, or charge more for the control."
        )
    if runs_away.any():
        step = np.unravel_index(runs_away.argmax(), runs_away.shape)
        state = float(paths.x[1:][step])
        raise ValueError(
            f"dynamics = {system.dynamics.text!r} runs away: even with the gain known, a run passes "
            f"x = {readable(state, 3)} under u = {readable(float(paths.u[step]), 3)}, "
            f"t = {step[0] * problem.dt:.3g}. {runaway.remedy(problem, state)}"
        )
    return rules, paths


def _measured(problem: Problem, system: Formulas, paths: known_gains.PilotPaths) -> Scales:
    controls = _control_range(problem, paths)
    typical = _typical_control(problem, paths)
    states, ends = (
        np.linspace(*Interval.around(paths.x), tuning.STATES),
        np.linspace(*controls, tuning.CONTROLS),
    )
    regressors = [
        system.unchecked("regressor", states, ends[:, None], t) for t in known_gains.times(problem, system)
    ]
    largest_regressor = float(abs(np.nan_to_num(regressors)).max())
    typical_regressor = math.sqrt(np.mean(paths.regressors**2)) or largest_regressor or 1.0
    bends = paths.curvatures[paths.curvatures > 0]
    curvature = float(np.median(bends)) if len(bends) else 1.0
    return Scales(
        states=_state_range(problem, paths),
        controls=controls,
        typical_control=typical,
        typical_regressor=typical_regressor,
        largest_regressor=largest_regressor,
        response_time=problem.dt,  # a formula may have detail on any scale that a step's noise leaves
        curvature=curvature,
        excitation_price=curvature / (2 * problem.dt) * (typical / typical_regressor) ** 2,
    )


def grid(even: Interval, count: int) -> Array:
    tails = even.width * tuning.TAILS
    return np.unique(np.concatenate([even.low - tails, np.linspace(*even, count), even.high + tails]))


def _state_range(problem: Problem, paths: known_gains.PilotPaths) -> Interval:
    visited = Interval.around(paths.x)
    noise = float(equations.move_deviation(problem.dt, problem.sigma))
    return visited.widened(tuning.STATE_MARGIN * visited.width + tuning.NOISE_MARGIN * noise)


def _control_width(problem: Problem, paths: known_gains.PilotPaths) -> float:
    """That of the controls used. If they are all the same, any width will do."""
    return float(np.ptp(paths.u)) or min(problem.high - problem.low, max(abs(paths.u).max(), 1.0)) or 1.0


def _control_range(problem: Problem, paths: known_gains.PilotPaths) -> Interval:
    bounds = Interval(problem.low, problem.high)
    width = _control_width(problem, paths)
    if width > tuning.SMALL_PART * bounds.width:
        return bounds
    low, high = Interval.around(paths.u).widened(tuning.CONTROL_MARGIN * width)
    if low < 0 < high and bounds.low == -bounds.high:  # so that a grid keeps any symmetry of the problem
        low, high = min(low, -high), max(high, -low)
    return Interval(low, high).within(bounds)


def _typical_control(problem: Problem, paths: known_gains.PilotPaths) -> float:
    """How much a control varies."""
    return max(float(paths.u.std()), tuning.LEAST_TYPICAL * _control_width(problem, paths))


def _edge(
    problem: Problem, system: Formulas, controls: Array, start: float, reach: float
) -> tuple[float, float]:
    """The last state that is defined and the first that is not, going from `start` to `start + reach`."""
    inside, outside = start, start + reach
    for _ in range(2):
        states = np.linspace(inside, outside, tuning.DOMAIN_POINTS)
        is_defined = known_gains.is_defined(problem, system, states, controls).all(axis=0)
        if is_defined.all():
            return math.copysign(math.inf, reach), math.copysign(math.inf, reach)
        first = is_defined.argmin()
        inside, outside = states[first - 1], states[first]
    return float(inside), float(outside)
