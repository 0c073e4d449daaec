"""Fresh starts for the surrogate for formulas: the control with the least regret, and probes around it."""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import copy, formula, kernel
from ..deterministic.points import DOUBT, read
from .hindsight import look_up
from .regret_passes import POINTS, ROOTS, Model, begin, bounded, enter, enter_world, land, point
from .search import Runs

ENOUGH = 4  # information, in units of 1 / variance, for one axis, and again for each e-fold of their number
FREE = 1e-12  # of the cost's unit: a probe that costs less is as good as free


class Probing(NamedTuple):
    candidates: Array  # controls, the gentlest first, since it wins a tie
    least: float  # size of a probe
    later: float  # the share of a probe that every move after the first makes


def guess(
    model: Model, runs: Runs, directions: Array, delays: Array, variances: Array, probing: Probing
) -> None:
    """Replace each run's plan. Its probes go in the direction 1 or -1, or are left out for 0, after a delay.

    Probing on every axis can cost more than never learning, and a descent would then give up on it. So only
    those probe that bring the most information for their regret, until there is enough.
    """
    directions = np.tile(directions[:, None], len(model.x0))
    if len(model.x0) > 1:
        regrets, information = np.empty((2, *directions.shape))
        _appraise(model, runs, directions, probing, regrets, information)
        order = np.argsort(-information / np.maximum(regrets, FREE * model.unit), kind="stable")
        brought = np.take_along_axis(information, order, axis=1) * variances[:, None]
        is_short = brought.cumsum(axis=1) - brought < ENOUGH * (1 + math.log(len(model.x0)))
        is_needed = np.empty(directions.shape, dtype=bool)
        np.put_along_axis(is_needed, order, is_short, axis=1)
        directions *= is_needed
    _follow(model, runs, directions, delays, probing)


@kernel
def _appraise(
    model: Model, runs: Runs, directions: Array, probing: Probing, regrets: Array, information: Array
) -> None:
    """Fill in what a probe on each run's first move adds to the regret and to the information, by axis."""
    step = enter(model, 0, runs.plans.shape[1])
    model.points.given[DOUBT] = 0.0  # so that a yield is plain information
    for run, i in np.ndindex(directions.shape):
        copy(runs.beliefs[run], model.belief)
        x, direction = float(runs.states[run, i]), float(directions[run, i])
        u, size = _least_regret(model, step, x, probing)
        plain_cost, plain_information = _outcome(model, step, x, u)
        cost, brought = _outcome(model, step, x, bounded(model, u + direction * size))
        regrets[run, i] = cost - plain_cost
        information[run, i] = brought - plain_information


@kernel
def _follow(model: Model, runs: Runs, directions: Array, delays: Array, probing: Probing) -> None:
    for run, plan in enumerate(runs.plans):
        copy(runs.states[run], model.x0)
        copy(runs.beliefs[run], model.belief)
        begin(model)
        for k, i in np.ndindex(len(plan), len(model.x0)):
            step = enter(model, k, len(plan))
            share = directions[run, i] * (probing.later if k > delays[run] else k == delays[run])
            for n in range(POINTS):
                u, size = _least_regret(model, step, point(model, k, n, i), probing)
                plan[k, n, i] = ROOTS[n] * (bounded(model, u + share * size) - model.usual)
            land(model, plan, step, k, i)


@formula
def _least_regret(model: Model, step: int, x: float, probing: Probing) -> tuple[float, float]:
    """The best candidate on average, and a probe's size: at least the gap between each world's own best."""
    best = first_best = second_best = (np.inf, float(probing.candidates[0]))
    for u in probing.candidates:
        first, second = _outlay(model, step, x, u, 0), _outlay(model, step, x, u, 1)
        best = _better(best, first + second, u)
        first_best = _better(first_best, first, u)
        second_best = _better(second_best, second, u)
    return best[1], max(abs(second_best[1] - first_best[1]), probing.least)


@formula
def _outcome(model: Model, step: int, x: float, u: float) -> tuple[float, float]:
    """A control's outlay over both worlds, and its yield."""
    _, learned, _ = read(model.points, model.points.step, x, u)
    return _outlay(model, step, x, u, 0) + _outlay(model, step, x, u, 1), learned


@formula
def _outlay(model: Model, step: int, x: float, u: float, world: int) -> float:
    """What a control costs and leaves to pay in one world, times that world's chance."""
    chance, place = enter_world(model, world)
    landing, _, paid = read(model.points, model.points.step, x, u)
    outlook, _ = look_up(model.hindsight, model.hindsight.outlooks[step], place, landing)
    return chance * (paid + outlook)


@formula
def _better(best: tuple[float, float], cost: float, u: float) -> tuple[float, float]:
    return (cost, u) if cost < best[0] else best
