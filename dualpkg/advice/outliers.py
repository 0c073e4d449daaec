"""States that cannot be right, whatever came before them.

A site's only survey has no forecast to be compared with, so the tests in fit.py never see it.
"""

import math

import numpy as np

from .._support.arrays import Array
from .._support.checks import LARGEST, some
from .._support.tables import readable
from ..problem import Problem
from .sheet import Sheet

FAR = 10  # times the spread of the other states, or times the noise
# The usual codes for no value. Not 99, which may well be a percentage.
CODES = -99, -99.9, -99.99, -999, -999.9, -9999, -99999, -999999, 999, 999.9, 9999, 99999, 999999
CLEAR = 2  # the same, for a state that is suspect for another reason too


def alerts(problem: Problem, sheet: Sheet) -> list[str]:
    is_surveyed = ~np.isnan(sheet.states)
    states = sheet.states[is_surveyed]
    cells = np.argwhere(is_surveyed)
    is_unchanging = np.nanmin(sheet.states, axis=0) == np.nanmax(sheet.states, axis=0)
    is_unchecked = is_unchanging[cells[:, 1]]
    noise = problem.sigma * math.sqrt(problem.T)  # how far that alone can take a site

    is_far = _are_apart(states, noise) | _overshoot(problem, states, noise)
    is_suspect = (is_unchecked & is_far) | _are_codes(states, noise)
    if not is_suspect.any():
        return []
    places = [f"{readable(sheet.states[*cell])} on {sheet.place(*cell)}" for cell in cells[is_suspect]]
    return [
        f"Some states in {sheet.source.name} lie far outside what the model or the other surveys allow: "
        f"{some(places)}. Check their unit. If one is a code for a missed survey, leave its cell empty."
    ]


def _are_apart(states: Array, noise: float) -> Array:
    """Going outwards from the median, those beyond a wide gap. A long tail has none."""
    ordered = np.sort(states)
    median = min(ordered[(len(states) - 1) // 2], ordered[len(states) // 2], key=abs)
    distances = abs(states - median)
    outer_half = np.sort(distances)[(len(states) - 1) // 2 :]
    is_gap = outer_half[1:] > FAR * np.maximum(outer_half[:-1], noise)
    return distances >= outer_half[1:][is_gap].min(initial=math.inf)


def _overshoot(problem: Problem, states: Array, noise: float) -> Array:
    """Whatever is done, one step throws them further out beyond 0. A count given for its log does that."""
    controls = np.clip([[-LARGEST], [0.0], [LARGEST]], problem.low, problem.high)
    try:
        drift, regressor = problem.system.rate(states, controls, 0.0)
    except ValueError:  # where it matters, learning or solving refuses the state
        return np.zeros(len(states), dtype=bool)
    after = states + (drift + problem.prior.mean * regressor) * problem.dt
    is_reversed = -np.sign(states) * after > abs(states)
    return is_reversed.all(axis=0) & (abs(states) > CLEAR * noise)


def _are_codes(states: Array, noise: float) -> Array:
    """-99 is near enough to a herd of thousands, but no herd is negative."""
    is_code = np.isin(states, CODES)
    others = states[~is_code]
    if not len(others):
        return states < 0
    gaps = abs(states - np.clip(states, others.min(), others.max()))
    is_only_negative = (states < 0) & (others.min() >= 0)
    is_apart = gaps > CLEAR * max(abs(others).max(), noise)
    return is_code & (is_only_negative | is_apart)
