"""What an axis would cost if the gain were known: tables, and a smooth reading of them.

With the gain known the axes are independent, so one axis's tables serve any number.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula
from ..belief import Prior
from ..problem import Problem
from ..scales import known, sketch
from ..system import Formulas

STATES = 513
CONTROLS = 129
GAINS = 15  # for a prior with more than two
EVEN_SHARE = 0.25  # of the usual states' width. The nodes spread out beyond this far from their middle


class Hindsight(NamedTuple):
    """Tables have shape (steps, gains, states). State n is middle + scale sinh(first + n spacing)."""

    middle: float
    scale: float
    first: float
    spacing: float
    gains: Array
    values: Array  # as in `known.Rules`, less the step's cost under the usual control, which may have corners
    outlooks: Array


def tabulate(problem: Problem, system: Formulas) -> Hindsight:
    rough = sketch.of(problem)
    usual = rough.scales.states
    middle, scale = float(np.mean(usual)), EVEN_SHARE * usual.width
    reach = usual.widened(sketch.DOMAIN_REACH * usual.width / 2).within(rough.domain)
    first, last = np.arcsinh(np.subtract(reach, middle) / scale)
    places, spacing = np.linspace(first, last, STATES, retstep=True)
    states = np.clip(middle + scale * np.sinh(places), *reach)

    controls = np.append(sketch.grid(rough.scales.controls, CONTROLS), 0.0)
    controls = np.unique(np.clip(controls, problem.low, problem.high))
    rules = known.solve(problem, system, _gains(problem.prior), states, controls, nudge=0.0)
    times = problem.dt * np.arange(problem.K)[:, None, None]
    values = rules.values - problem.dt * system.unchecked("cost", states, rough.usual, times)
    return Hindsight(middle, scale, first, float(spacing), rules.gains, values, rules.outlooks)


@formula
def look_up(hindsight: Hindsight, table: Array, gain_place: float, x: float) -> tuple[float, float]:
    """One step's table (gains, states) at x, and its slope there. A place is a fractional index.

    A quadratic B-spline has a continuous slope, and never overshoots.
    """
    scaled = (x - hindsight.middle) / hindsight.scale
    stretch = np.sqrt(1 + scaled**2)
    arcsinh = math.copysign(np.log(abs(scaled) + stretch), scaled)  # twice as fast as the library's
    free = (arcsinh - hindsight.first) / hindsight.spacing
    place = min(max(1.0, free), table.shape[1] - 2.0)
    node = int(place + 0.5)
    offset = place - node

    lower = int(gain_place)
    upper, share = min(lower + 1, len(table) - 1), gain_place - lower
    before = table[lower, node - 1] + share * (table[upper, node - 1] - table[lower, node - 1])
    centre = table[lower, node] + share * (table[upper, node] - table[lower, node])
    after = table[lower, node + 1] + share * (table[upper, node + 1] - table[lower, node + 1])

    rise, bend = (after - before) / 2, after - 2 * centre + before
    value = centre + rise * offset + bend * (offset**2 / 2 + 1 / 8)
    if place != free:
        return value, 0.0
    return value, (rise + bend * offset) / (hindsight.spacing * hindsight.scale * stretch)


def _gains(prior: Prior) -> Array:
    """A world's gain can lie anywhere between the prior's, unless there are only two."""
    if len(prior.values) <= 2:
        return prior.values.copy()  # a read-only array would need kernels of its own
    spread = math.sqrt(prior.variance)
    first, last = np.arcsinh((prior.values[[0, -1]] - prior.mean) / spread)
    return prior.mean + spread * np.sinh(np.linspace(first, last, GAINS))
