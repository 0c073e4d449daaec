"""A plain, slow backward induction for one site and one or two gains, to hold the package against.

It shares no code with the package. The state moves between evenly spaced nodes, with probabilities in
proportion to the normal density. The log-odds are interpolated linearly, and every control on an even grid is
tried. No weight is negative, and nothing is fitted or extrapolated.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
import sympy
from numpy.typing import NDArray

from dualpkg import Problem

Array = NDArray[np.float64]

NODES_A_DEVIATION = 3  # of a step's noise
NOISE_REACH = 6  # standard deviations
POINTS_A_CELL = 32  # over which a cost with a jump is averaged, so that the jump counts where it is
CONTROLS = {1: 201, 2: 41}  # by the number of gains
CERTAIN = 12.0  # log-odds
LOG_ODDS_SPACING = 0.06


def plain_optimum(problem: Problem, states: tuple[float, float], fineness: float = 1.0) -> float:
    """The least expected cost, if the state is held between the two `states`."""
    [x0], dt = problem.x0, problem.dt
    dynamics, cost, terminal = map(_function, (problem.dynamics, problem.cost, problem.terminal or "0"))
    gains = problem.prior.values[[0, -1]]
    deviation = problem.sigma * math.sqrt(dt)

    spacing = deviation / (NODES_A_DEVIATION * fineness)
    first, last = (round((end - x0) / spacing) for end in states)
    x = x0 + spacing * np.arange(first, last + 1)
    points = POINTS_A_CELL if "Heaviside" in f"{problem.cost} {problem.terminal}" else 1
    cells = x[:, None] + spacing * ((np.arange(points) + 0.5) / points - 0.5)
    u = np.linspace(problem.low, problem.high, round(fineness * CONTROLS[len(problem.prior.values)]))
    log_odds = _log_odds(problem, LOG_ODDS_SPACING / fineness)

    values = np.outer(terminal(cells, 0, 0, problem.T).mean(axis=1), np.ones(len(log_odds)))
    for k in reversed(range(problem.K)):
        t = k * dt
        means = x[:, None, None] + dt * dynamics(x[:, None, None], u[:, None], gains, t)
        around = cells if k else x[:, None]  # the start is a node, and not a cell
        costs = dt * cost(around[:, None], u[:, None], 0, t).mean(axis=2)
        values = _backup(problem.discount**dt * values, costs, means, x, deviation, log_odds)
    return float(values[-first, len(log_odds) // 2])


def _function(formula: str | None) -> Callable[..., Array]:
    """Of x, u, g and t. The formulas are the benchmarks' own, so SymPy may run them."""
    function = sympy.lambdify(sympy.symbols("x u g t"), sympy.sympify(formula), "numpy")

    def on_arrays(*arguments: Array) -> Array:
        point = np.broadcast_arrays(*arguments)
        return function(*point) + np.zeros(point[0].shape)

    return on_arrays


def _log_odds(problem: Problem, spacing: float) -> Array:
    """On the larger gain, with the prior's in the middle."""
    if len(problem.prior.values) == 1:
        return np.zeros(1)
    smaller, larger = problem.prior.probabilities
    side = round(CERTAIN / spacing)
    return math.log(larger / smaller) + spacing * np.arange(-side, side + 1)


@numba.njit(fastmath=True)
def _backup(later: Array, costs: Array, means: Array, x: Array, deviation: float, log_odds: Array) -> Array:
    """Bellman's equation. `means` has the next state's, by state, control and gain."""
    states, beliefs = later.shape
    spacing = x[1] - x[0]
    belief_spacing = log_odds[1] - log_odds[0] if beliefs > 1 else 1.0
    y = 1 / (1 + np.exp(-log_odds))
    density = spacing / (deviation * math.sqrt(2 * math.pi))

    # A belief past either end counts as that end.
    padded = later[:, np.clip(np.arange(-beliefs, 2 * beliefs + 1), 0, beliefs - 1)]
    values = np.full(later.shape, np.inf)
    for i, a in np.ndindex(costs.shape):
        expected = np.zeros(beliefs)
        first = math.floor((means[i, a].min() - NOISE_REACH * deviation - x[0]) / spacing)
        last = math.ceil((means[i, a].max() + NOISE_REACH * deviation - x[0]) / spacing)
        for j in range(first, last + 1):
            log_smaller = -(((x[0] + j * spacing - means[i, a, 0]) / deviation) ** 2) / 2
            log_larger = -(((x[0] + j * spacing - means[i, a, 1]) / deviation) ** 2) / 2
            if max(log_smaller, log_larger) < -(NOISE_REACH**2) / 2:
                continue
            if_smaller, if_larger = density * math.exp(log_smaller), density * math.exp(log_larger)
            shift = min(max((log_larger - log_smaller) / belief_spacing, -beliefs), beliefs)  # Bayes' rule
            weight = shift - math.floor(shift)
            row = padded[min(max(j, 0), states - 1), beliefs + math.floor(shift) :]
            for b in range(beliefs):
                probability = (1 - y[b]) * if_smaller + y[b] * if_larger
                expected[b] += probability * ((1 - weight) * row[b] + weight * row[b + 1])
        values[i] = np.minimum(values[i], costs[i, a] + expected)
    return values
