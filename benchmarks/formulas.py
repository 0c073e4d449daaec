"""The sweep against the optimum, on models in formulas whose numbers are drawn afresh.

The surrogate was chosen on other draws of these kinds, and on the four models of the book.
"""

from typing import Any

import numpy as np
from scipy import stats

from dualpkg import Estimate, Problem, Table, optimum, simulate, solve

from .timing import fastest

FRESH_SEEDS = (201, 202, 203)
RUNS = 1000


def models(seed: int) -> dict[str, Problem]:
    rng = np.random.default_rng(seed)

    def draw(low: float, high: float) -> float:
        return round(rng.uniform(low, high), 2)

    def either(first: float, second: float) -> dict[float, float]:
        chance = draw(0.2, 0.8)
        return {first: chance, second: 1 - chance}

    def yearly(dynamics: str, cost: str, gain: Any, most: float = 1.0) -> Problem:
        years = int(rng.choice([10, 15, 20]))
        noise, discount = draw(0.1, 0.35), draw(0.9, 1)
        timing: dict[str, Any] = {"T": years, "K": years, "discount": discount}
        return Problem(
            draw(-1, 0), dynamics=dynamics, cost=cost, gain=gain, sigma=noise, U=(0, most), **timing
        )

    def plant(dynamics: str, cost: str, gain: Any) -> Problem:
        limits: dict[str, Any] = {"U": draw(2, 4), "T": 5, "K": 20}
        return Problem(draw(0, 2), dynamics=dynamics, cost=cost, gain=gain, sigma=draw(0.3, 0.8), **limits)

    def squares() -> str:
        return f"x^2 + {draw(0.2, 2)}*u^2"

    weed = f"{draw(0.2, 0.6)}*(1 - exp(x)) - g*u"
    dear = f"exp(x) + {draw(0.8, 1.4)}*u"
    long_odds = draw(0.15, 0.35)
    catch = "-u*exp(x)"
    return {
        "weed": yearly(weed, f"exp(x) + {draw(0.5, 2)}*u^2", either(0, draw(0.5, 1.2))),
        "long shot": yearly(weed, dear, {0: 1 - long_odds, draw(1, 1.5): long_odds}),
        "long shot, normal prior": yearly(weed, dear, stats.norm(draw(0.2, 0.4), draw(0.4, 0.6))),
        "unknown growth rate": yearly(
            "log(1 - u) + g*(1 - (1 - u)*exp(x))", catch, either(draw(0.1, 0.3), draw(0.7, 1.2)), most=0.9
        ),
        "unknown capacity": yearly(
            f"log(1 - u) + {draw(0.5, 1)}*(1 - (1 - u)*exp(x)/g)", catch, either(1, draw(2, 4)), most=0.8
        ),
        "restoration": yearly(
            f"g*sqrt(u) - {draw(0.05, 0.2)} - 0.2*x",
            f"Max(-x, 0) + {draw(0.8, 2)}*u",
            either(0, draw(0.4, 0.8)),
        ),
        "epidemic": yearly(
            f"{draw(0.4, 0.6)}*(1 - g*u)*(1 - exp(x)) - 0.25",
            f"{draw(2, 5)}*exp(x) + u^2",
            stats.uniform(0, 1),
        ),
        "may backfire": yearly(
            f"{draw(0.05, 0.2)} - 0.1*x + g*u",
            f"x^2 + {draw(0.1, 1)}*u",
            either(draw(-1, -0.4), draw(0.3, 1)),
        ),
        "unstable": plant(f"{draw(0.1, 0.5)}*x + g*u", squares(), either(-1, draw(0.6, 1.5))),
        "normal gain": plant(f"{draw(-0.2, 0.2)}*x + g*u", squares(), stats.norm(draw(0, 0.6), 1)),
        "unknown pole": plant("g*x + u", squares(), either(draw(-1, -0.3), draw(0.3, 0.7))),
        "fuel": plant("g*u - 0.1*x", f"Abs(x) + {draw(0.2, 0.8)}*Abs(u)", either(draw(-1, -0.4), 1)),
        "seasons": plant(f"{draw(0.3, 1)}*sin(t) - 0.2*x + g*u", squares(), {-1: 0.25, 0.2: 0.35, 1: 0.4}),
        "two wells": plant(
            "2*tanh(x) - 1.5*x + g*u", f"(x + 1)^2 + {draw(0.5, 3)}*u^2", either(draw(-1, 0), 1)
        ),
    }


def excess(problem: Problem) -> Estimate:
    """Of the sweep over the optimal policy on the same noise, in percent of the optimum's size."""
    swept, best = (
        simulate(solve(problem, each), RUNS, reduce_variance=True) for each in ("sweep", "optimal")
    )
    assert swept.precise and best.precise
    return Estimate(100 * (swept.precise.samples - best.precise.samples) / abs(optimum(problem).value))


def against_the_optimum() -> Table:
    """The worst draw of each kind, and last the median of all."""
    found = [{name: excess(problem) for name, problem in models(seed).items()} for seed in FRESH_SEEDS]
    worst = {name: max((draws[name] for draws in found), key=lambda each: each.mean) for name in found[0]}
    median = np.median([each.mean for draws in found for each in draws.values()])
    rows = worst | {f"median of {len(found) * len(worst)}": f"{median:.2f}"}
    return Table({"Model": name, "Excess (%)": value} for name, value in rows.items())


def scaling() -> Table:
    """A first decision on 1,000 sites against one on 100."""
    table = Table()
    for name, problem in models(FRESH_SEEDS[0]).items():
        spread = (problem.x0[0] + np.linspace(-0.5, 0.5, sites) for sites in (100, 1000))
        policies = [solve(problem.replace(x0=starts), "sweep") for starts in spread]
        few, many = fastest(*(lambda policy=policy: policy.start().act() for policy in policies), repeats=3)
        table.append({"Model": name, "1,000 sites (s)": many, "Times 100 sites": many / few})
    return table
