"""The sizes of a problem that is stated in formulas, measured on rough solutions for known gains.

The first is on grids that span every plausible size. Each later one is finer where the last one's paths went.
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
from . import known, runaway
from .record import Scales

ROUNDS = 3
GAINS = 3
ROUNDING = 1e-9  # a gain below this share of the largest is 0
PROBLEMS_KEPT = 16
TABLES = 8  # of rules and of paths, while the last round's are still held

STATES = 81  # evenly spaced over those that were used
CONTROLS = 33
TAILS = np.geomspace(0.05, 1e4, 18)  # further nodes on each side, in widths of the even part
BOUNDLESS = 1e12  # a control this large is taken to have no limit
EVERY_SIZE = np.geomspace(1 / BOUNDLESS, BOUNDLESS, 73)

STATE_MARGIN = 0.15  # of the paths' range, which they are too few to have explored
NOISE_MARGIN = 3.0  # and in a step's standard deviations
CONTROL_MARGIN = 0.75  # of the range of controls used, since a probe may be harder than any of them
SMALL_SHARE = 0.1  # if more of the bounds than this is used, all of it is kept
LEAST_TYPICAL = 0.1  # of the range of controls used
DOMAIN_REACH = 10.0  # in widths of the states' range
DOMAIN_POINTS = 400  # on each side, and as many again within the last gap


class Sketch(NamedTuple):
    rules: known.Rules
    paths: known.Paths
    scales: Scales
    usual: float  # the mean of the controls used
    domain: Interval  # the states at which every useful control is defined. An end may be infinite
    outside: Interval  # a state just past each finite end


@functools.lru_cache(maxsize=PROBLEMS_KEPT)
def of(problem: Problem) -> Sketch:
    system = problem.system
    assert isinstance(system, Formulas)
    rules, paths = _rough_solution(problem, system)
    scales = _measured(problem, system, paths)
    controls = np.linspace(*scales.controls, CONTROLS)
    known.require_defined(problem, system, np.unique(problem.x0), controls)

    reach = DOMAIN_REACH * scales.states.width
    low, below = _edge(problem, system, controls, min(problem.x0), -reach)
    high, above = _edge(problem, system, controls, max(problem.x0), reach)
    return Sketch(rules, paths, scales, float(paths.u.mean()), Interval(low, high), Interval(below, above))


def _rough_solution(problem: Problem, system: Formulas) -> tuple[known.Rules, known.Paths]:
    gains, _ = problem.prior.worlds(0.0, 0.0, most=GAINS)
    gains = np.where(abs(gains) < ROUNDING * abs(gains).max(), 0.0, gains)
    states = grid(Interval.around(problem.x0).widened(problem.sigma * math.sqrt(problem.T)), STATES)
    size = FLOAT_BYTES * TABLES * float(problem.K) * len(gains) * (len(states) + known.PATHS)
    checks.fits(size, f"A rough solution of {problem}", "Use fewer steps")
    controls = np.concatenate([-EVERY_SIZE, [0.0], EVERY_SIZE])
    if (bounds := Interval(problem.low, problem.high)).width < BOUNDLESS:
        controls = np.append(controls, np.linspace(*bounds, CONTROLS))

    nudge = 0.0
    for _ in range(ROUNDS):
        controls = np.unique(np.clip(controls, *bounds))
        rules = known.solve(
            problem, system, gains, known.defined(problem, system, states, controls), controls, nudge
        )
        paths = known.follow(problem, system, rules)
        runs_away = (paths.x[1:] <= states[0]) | (paths.x[1:] >= states[-1])
        states = grid(_state_range(problem, paths), STATES)
        controls = grid(_control_range(problem, paths), CONTROLS)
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


def _measured(problem: Problem, system: Formulas, paths: known.Paths) -> Scales:
    controls = _control_range(problem, paths)
    typical = _typical_control(problem, paths)
    states, ends = np.linspace(*Interval.around(paths.x), STATES), np.linspace(*controls, CONTROLS)
    levers = [system.unchecked("lever", states, ends[:, None], t) for t in known.times(problem, system)]
    largest_lever = float(abs(np.nan_to_num(levers)).max())
    typical_lever = math.sqrt(np.mean(paths.levers**2)) or largest_lever or 1.0
    bends = paths.curvatures[paths.curvatures > 0]
    curvature = float(np.median(bends)) if len(bends) else 1.0
    return Scales(
        states=_state_range(problem, paths),
        controls=controls,
        typical_control=typical,
        typical_lever=typical_lever,
        largest_lever=largest_lever,
        response_time=problem.dt,  # a formula may have detail on any scale that a step's noise leaves
        curvature=curvature,
        effort_price=curvature / (2 * problem.dt) * (typical / typical_lever) ** 2,
    )


def grid(even: Interval, count: int) -> Array:
    tails = even.width * TAILS
    return np.unique(np.concatenate([even.low - tails, np.linspace(*even, count), even.high + tails]))


def _state_range(problem: Problem, paths: known.Paths) -> Interval:
    visited = Interval.around(paths.x)
    noise = float(equations.move_deviation(problem.dt, problem.sigma))
    return visited.widened(STATE_MARGIN * visited.width + NOISE_MARGIN * noise)


def _control_width(problem: Problem, paths: known.Paths) -> float:
    """That of the controls used. If they are all the same, any width will do."""
    return float(np.ptp(paths.u)) or min(problem.high - problem.low, max(abs(paths.u).max(), 1.0)) or 1.0


def _control_range(problem: Problem, paths: known.Paths) -> Interval:
    bounds = Interval(problem.low, problem.high)
    width = _control_width(problem, paths)
    if width > SMALL_SHARE * bounds.width:
        return bounds
    low, high = Interval.around(paths.u).widened(CONTROL_MARGIN * width)
    if low < 0 < high and bounds.low == -bounds.high:  # so that a grid keeps any symmetry of the problem
        low, high = min(low, -high), max(high, -low)
    return Interval(low, high).within(bounds)


def _typical_control(problem: Problem, paths: known.Paths) -> float:
    """How much a control varies."""
    return max(float(paths.u.std()), LEAST_TYPICAL * _control_width(problem, paths))


def _edge(
    problem: Problem, system: Formulas, controls: Array, start: float, reach: float
) -> tuple[float, float]:
    """The last state that is defined and the first that is not, going from `start` to `start + reach`."""
    inside, outside = start, start + reach
    for _ in range(2):
        states = np.linspace(inside, outside, DOMAIN_POINTS)
        is_defined = known.is_defined(problem, system, states, controls).all(axis=0)
        if is_defined.all():
            return math.copysign(math.inf, reach), math.copysign(math.inf, reach)
        first = is_defined.argmin()
        inside, outside = states[first - 1], states[first]
    return float(inside), float(outside)
