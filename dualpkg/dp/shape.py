"""Prices of a fixed shape, to show how the bound depends on their level."""

import numpy as np

from .._support.arrays import Array
from ..problem import Problem
from ..scales import Scales
from .grids import Beliefs

# Where the shape can be bent. Between these the bend is interpolated.
TIME_KNOTS = np.array([0.0, 0.03, 0.1, 0.3, 1.0])  # shares of the horizon
DOUBT_KNOTS = np.array([0.0, 0.15, 0.6, 2.0])  # -log of the belief's spread over its widest, so 0 is most
LEAST_DOUBT = 1e-9  # keeps that log finite


def prices(problem: Problem, scales: Scales, beliefs: Beliefs, theta: Array, groups: int) -> Array:
    """For a whole step, with shape (steps, beliefs, groups). A short `theta` is repeated for each group."""
    _, variances = problem.prior.moments(*beliefs.solved_nodes())
    doubt = np.maximum(np.sqrt(variances / variances.max()), LEAST_DOUBT)
    elapsed = np.arange(problem.K) / problem.K
    to_come = (1 - elapsed) * problem.discount ** (elapsed * problem.T)
    base = np.outer(to_come, doubt) * problem.dt * scales.effort_price / (2 * problem.N)

    at_knots = np.resize(theta, (groups, len(TIME_KNOTS), len(DOUBT_KNOTS)))
    bend = _hats(TIME_KNOTS, elapsed) @ at_knots @ _hats(DOUBT_KNOTS, -np.log(doubt)).T
    return np.moveaxis(base * np.exp(bend), 0, -1)


def _hats(knots: Array, places: Array) -> Array:
    """The matrix (places, knots) that interpolates linearly."""
    return np.column_stack([np.interp(places, knots, unit) for unit in np.eye(len(knots))])
