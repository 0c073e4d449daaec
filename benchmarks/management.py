"""Seeded management models as people write them: long horizons, thresholds, and logs, heads or dollars."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualpkg import Problem

HORIZONS = (10, 20, 40, 60, 100, 200)


class Drawn(NamedTuple):
    kind: str
    problem: Problem
    states: tuple[float, float]  # a range that a sensible policy all but never leaves


class Dice:
    """Draws a model's numbers."""

    def __init__(self, rng: np.random.Generator, is_known: bool) -> None:
        self.rng = rng
        self.is_known = is_known

    def __call__(self, low: float, high: float) -> float:
        """Evenly in the log, to three digits."""
        return float(f"{low * (high / low) ** self.rng.random():.3g}")

    def problem(self, rival: float, **statement: Any) -> Problem:
        """The gain is 1, or may be its `rival` if it is not known."""
        years = int(self.rng.choice(HORIZONS))
        probability = self(0.25, 0.75)
        gain = 1.0 if self.is_known else {1.0: probability, rival: 1 - probability}
        discount = float(self.rng.choice([0.9, 0.95, 0.98, 0.99, 1.0]))
        return Problem(gain=gain, T=years, K=years, discount=discount, **statement)


Model = tuple[Problem, tuple[float, float]]


def weak_gompertz(draw: Dice) -> Model:
    pull, level, sigma, most = draw(0.015, 0.1), draw(2, 10), draw(0.1, 0.3), draw(0.08, 0.3)
    problem = draw.problem(
        x0=level - draw(0.2, 2.5),
        dynamics=f"log(1 - u) + g*{pull}*({level} - x)",
        cost=f"-{draw(1, 500)}*u*exp(x)",
        rival=draw(1.5, 3),
        sigma=sigma,
        U=(0.01, most),
    )
    spread = sigma / math.sqrt(2 * pull)
    return problem, (level - 4 - 4 * spread, level + spread**2 + 5 * spread)


def weak_ricker(draw: Dice) -> Model:
    growth, capacity = draw(0.05, 0.4), draw(10, 1e6)
    problem = draw.problem(
        x0=math.log(capacity * draw(0.05, 1)),
        dynamics=f"log(1 - u) + {growth}*(1 - g*(1 - u)*exp(x)/{capacity})",
        cost="-u*exp(x)",
        rival=draw(1.5, 3),
        sigma=draw(0.1, 0.3),
        U=(0, draw(0.2, 0.7)),
    )
    return problem, (math.log(capacity) - 8, math.log(capacity) + 3.5)


def waterfowl(draw: Dice) -> Model:
    """Recruitment falls with the population, down to none."""
    problem = draw.problem(
        x0=math.log(draw(4, 12)),
        dynamics=f"log(1 - u) + log(0.7 + g*Max(0, {draw(0.45, 0.7)} - {draw(0.01, 0.03)}*exp(x)))",
        cost="-u*exp(x)",
        rival=draw(0.7, 0.9),
        sigma=draw(0.1, 0.2),
        U=(0.01, draw(0.1, 0.25)),
    )
    return problem, (-3, 5.5)


def growing_asset(draw: Dice) -> Model:
    """Nothing limits the growth, and what is left at the end is sold."""
    growth, sigma = draw(0.01, 0.05), draw(0.08, 0.2)
    problem = draw.problem(
        x0=draw(1, 10),
        dynamics=f"log(1 - u) + g*{growth}",
        cost=f"-(u - {draw(1, 4)}*u**2)*exp(x)",
        terminal=f"-{draw(0.2, 1)}*exp(x)",
        rival=draw(0.1, 0.6),
        sigma=sigma,
        U=(0, 0.2),
    )
    [x0], spread = problem.x0, sigma * math.sqrt(problem.T)
    return problem, (x0 - 4 - 3 * spread, x0 + growth * problem.T + spread**2 + 5 * spread)


def stock_with_a_limit(draw: Dice) -> Model:
    """Each year below a limit has a fixed penalty."""
    capacity = draw(100, 1e5)
    limit = round(math.log(capacity * draw(0.15, 0.5)), 2)
    problem = draw.problem(
        x0=math.log(capacity * draw(0.3, 1)),
        dynamics=f"log(1 - u) + g*{draw(0.2, 0.8)}*(1 - (1 - u)*exp(x)/{capacity})",
        cost=f"-u*exp(x) + {capacity * draw(0.05, 2):.3g}*Heaviside({limit} - x)",
        rival=draw(0.3, 0.7),
        sigma=draw(0.08, 0.25),
        U=(0, draw(0.3, 0.7)),
    )
    return problem, (math.log(capacity) - 7, math.log(capacity) + 2.5)


def slow_pest(draw: Dice) -> Model:
    problem = draw.problem(
        x0=draw(0.1, 2),
        dynamics=f"{draw(0.03, 0.15)} - {draw(0.02, 0.06)}*x - g*{draw(0.2, 0.6)}*u",
        cost=f"{draw(100, 1000)}*exp(x) + {draw(1000, 20_000)}*u**2",
        rival=draw(0.05, 0.5),
        sigma=draw(0.15, 0.3),
        U=(0, 1),
    )
    return problem, (-6, 13)


def fishery_in_tonnes(draw: Dice) -> Model:
    capacity, price = draw(1e3, 1e6), draw(10, 3000)
    problem = draw.problem(
        x0=capacity * draw(0.2, 1),
        dynamics=f"Max(x, 0)*(g*{draw(0.1, 0.6)}*(1 - x/{capacity}) - u)",
        cost=f"-{price}*u*Max(x, 0) + {price * capacity * draw(0.05, 0.5):.3g}*u**2",
        rival=draw(0.4, 0.8),
        sigma=capacity * draw(0.02, 0.06),
        U=(0, draw(0.3, 0.6)),
    )
    return problem, (-4 * problem.sigma * math.sqrt(problem.T), 1.8 * capacity)


def quota_in_heads(draw: Dice) -> Model:
    capacity = draw(500, 1e5)
    catch = "Min(u, Max(x, 0)/2)"
    problem = draw.problem(
        x0=capacity * draw(0.2, 1),
        dynamics=f"{draw(0.1, 0.5)}*Max(x, 0)*(1 - g*x/{capacity}) - {catch}",
        cost=f"-{draw(20, 900)}*{catch}",
        rival=draw(1.3, 2),
        sigma=capacity * draw(0.015, 0.05),
        U=(0, capacity * draw(0.1, 0.3)),
    )
    return problem, (-4 * problem.sigma * math.sqrt(problem.T), 1.7 * capacity)


def herd_in_dollars(draw: Dice) -> Model:
    """Damage starts at a threshold, and any cull has a fixed cost."""
    capacity, growth = draw(1e3, 1e5), draw(0.1, 0.3)
    damage = f"{draw(20, 200)}*Max(x - {capacity * draw(0.4, 0.8):.3g}, 0)"
    cull = f"{draw(20, 100)}*u + Piecewise(({capacity * draw(0.2, 4):.3g}, u > 0), (0, True))"
    problem = draw.problem(
        x0=capacity * draw(0.4, 1),
        dynamics=f"{growth}*Max(x, 0)*(1 - x/{capacity}) - g*u",
        cost=f"{damage} + {cull}",
        rival=draw(0.3, 0.7),
        sigma=capacity * draw(0.02, 0.05),
        U=(0, capacity * draw(0.05, 0.15)),
    )
    return problem, (-0.6 * capacity, 1.6 * capacity)


def lake(draw: Dice) -> Model:
    """Past a tipping point the sediment releases phosphorus."""
    power = int(draw.rng.choice([2, 4, 8]))
    problem = draw.problem(
        x0=draw(0.1, 0.8),
        dynamics=f"u - {draw(0.45, 0.7)}*x + g*x**{power}/(1 + x**{power})",
        cost=f"{draw(0.2, 1)}*x**2 - {draw(1, 4)}*u",
        rival=draw(0.2, 0.6),
        sigma=draw(0.03, 0.1),
        U=(0, draw(0.2, 0.5)),
    )
    return problem, (-0.7, 3.8)


def allee_effect(draw: Dice) -> Model:
    """Below a threshold the population shrinks, unless animals are released."""
    capacity = draw(200, 5000)
    threshold = round(capacity * draw(0.1, 0.35))
    alive = f"Min(Max(x, 0), {1.3 * capacity:.4g})"
    problem = draw.problem(
        x0=threshold * draw(0.6, 2),
        dynamics=f"{draw(0.3, 0.9)}*{alive}*({alive} - {threshold})/{capacity}*(1 - x/{capacity}) + g*u",
        cost=f"{draw(500, 3000)}*u - {draw(50, 300)}*Max(x, 0)",
        rival=draw(0.1, 0.5),
        sigma=capacity * draw(0.02, 0.04),
        U=(0, capacity * draw(0.02, 0.08)),
    )
    return problem, (-4 * problem.sigma * math.sqrt(problem.T), 1.6 * capacity)


def reservoir(draw: Dice) -> Model:
    """Releases earn money, and a level that is too low costs steeply."""
    inflow = draw(5, 20)
    problem = draw.problem(
        x0=draw(30, 80),
        dynamics=f"g*{inflow} - {draw(0.02, 0.1)}*x - u",
        cost=f"{draw(1, 1000)}*exp((20 - x)/{draw(1.5, 5)}) - {draw(10, 100)}*(u - u**2/{6 * inflow:.3g})",
        rival=draw(0.6, 0.9),
        sigma=draw(1.5, 4),
        U=(0, 2.5 * inflow),
    )
    return problem, (-25, 160)


KINDS: list[Callable[[Dice], Model]] = [
    weak_gompertz,
    weak_ricker,
    waterfowl,
    growing_asset,
    stock_with_a_limit,
    slow_pest,
    fishery_in_tonnes,
    quota_in_heads,
    herd_in_dollars,
    lake,
    allee_effect,
    reservoir,
]


def drawn(seed: int, turn: int) -> Drawn:
    """Each kind comes in turn. The gain is known in every other round of them."""
    rounds, index = divmod(turn, len(KINDS))
    kind = KINDS[index]
    dice = Dice(np.random.default_rng([seed, 3, turn]), is_known=rounds % 2 == 1)
    return Drawn(kind.__name__.replace("_", " "), *kind(dice))
