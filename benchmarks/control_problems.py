"""Deterministic problems, each as the arguments of `pontryagin`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

Arguments = dict[str, Any]

x, v, u, s, i, spent, t = sp.symbols("x v u s i spent t")


def one_state(rate: sp.Expr, cost: sp.Expr, bounds: Any, start: float, T: float, **more: Any) -> Arguments:
    return {
        "dynamics": {x: rate},
        "cost": cost,
        "controls": {u: bounds},
        "initial": {x: start},
        "T": T,
    } | more


def cart(cost: sp.Expr, bounds: Any, speed: float, T: Any, **more: Any) -> Arguments:
    return one_state(v, cost, bounds, 0, T, dynamics={x: v, v: u}, initial={x: 0, v: speed}, **more)


def hospital(people: float = 1.0) -> Arguments:
    """The least distancing that keeps the infected under a tenth of the people."""
    infections = (1 - u) / 2 * s * i / people
    return {
        "dynamics": {s: -infections, i: infections - i / 4},
        "cost": u,
        "controls": {u: (0, 0.5)},
        "initial": {s: 0.99 * people, i: 0.01 * people},
        "T": 100,
        "limits": [i <= 0.1 * people],
    }


def budget() -> Arguments:
    """The fewest infections for a given total of distancing."""
    epidemic = hospital()
    return epidemic | {
        "dynamics": epidemic["dynamics"] | {spent: u},
        "cost": -epidemic["dynamics"][s],
        "initial": epidemic["initial"] | {spent: 0},
        "limits": [],
        "final": {spent: (None, 10)},
    }


def forced(forcing: sp.Expr, T: float = 3, steps: int = 300) -> Arguments:
    return one_state(u + forcing, x**2 + u**2, (-1, 1), 1, T, steps=steps)


def table(pieces: int) -> Arguments:
    heights = np.random.default_rng(0).normal(size=pieces).tolist()
    cases = [(height, t < (k + 1) / pieces) for k, height in enumerate(heights[:-1])]
    return forced(sp.Piecewise(*cases, (heights[-1], True)), T=1, steps=1000)


def age_groups(count: int) -> Arguments:
    """An epidemic with a full contact matrix, and a rate of vaccination for each group."""
    S, I, R, V = (sp.symbols(f"{letter}0:{count}") for letter in "SIRV")
    contacts = np.random.default_rng(0).uniform(0.2, 0.9, (count, count))
    dynamics: dict[sp.Symbol, sp.Expr] = {}
    initial: dict[sp.Symbol, float] = {}
    for a in range(count):
        infections = S[a] * (contacts[a] @ I)
        dynamics |= {
            S[a]: -infections - V[a] * S[a],
            I[a]: infections - I[a] / 4,
            R[a]: I[a] / 4 + V[a] * S[a],
        }
        initial |= {S[a]: 0.99 / count, I[a]: 0.01 / count, R[a]: 0.0}
    cost = sum(I) + 10 / count * sum(rate**2 for rate in V)
    return {
        "dynamics": dynamics,
        "cost": cost,
        "controls": dict.fromkeys(V, (0, 0.1)),
        "initial": initial,
        "T": 100,
    }


def corner(unit: float) -> Arguments:
    return one_state(unit * u, abs(x) / unit + u**2, (-2, 2), unit, 3)


def discounted(T: float = 300) -> Arguments:
    return one_state(
        x * (1 - x) - u * x, sp.exp(-t / 10) * (u**2 / 2 - 2 * u * x), (0, 1), 0.8, T, steps=3000
    )


NAMED: dict[str, Callable[[], Arguments]] = {
    "fixed end": lambda: one_state(u - x**3, x**2 + u**2, None, 1, 10, final={x: 1.5}),
    "wall": lambda: cart(u**2 / 2, None, 1, 1, final={x: 0, v: -1}, limits=[x <= 1 / 9]),
    "least time": lambda: cart(sp.S.One, (-2, 1), 0, (1, 100), final={x: 300, v: 0}),
    "hospital": hospital,
    "hospital, in people": lambda: hospital(1e6),
    "budget": budget,
    "savings": lambda: one_state(
        x**0.33 - 0.02 * x - u, sp.exp(-0.05 * t) / u, (0.01, 100), 0.3, 50, limits=[x >= 0.01]
    ),
    "out of reach": lambda: one_state(u, u**2, (-1, 1), 0, 1, final={x: 2}),
    "sawtooth": lambda: forced(2 * sp.frac(t)),
    "halving": lambda: forced(2 ** -sp.floor(t)),
    "heavy discount": discounted,
    "corner, in small units": lambda: corner(1e-6),
    "fishery with a pole": lambda: one_state(
        0.71 * x * (1 - x / 80.5) - 20 * u, -20 * u * (1 - 17.5 / x), (0, 1), 70, 10
    ),
    "weekly table": lambda: table(52),
    "daily table": lambda: table(365),
    "2 age groups": lambda: age_groups(2),
    "8 age groups": lambda: age_groups(8),
    "16 age groups": lambda: age_groups(16),
}


def drawn(generator: np.random.Generator) -> tuple[Arguments, Arguments]:
    """A nonlinear problem with constraints that a known path meets, in plain units and in odd ones."""
    n, m = int(generator.integers(2, 5)), int(generator.integers(1, 3))
    states, controls = np.array(sp.symbols(f"x0:{n}")), np.array(sp.symbols(f"u0:{m}"))
    A, B, C = (generator.normal(size=(n, columns)).round(2) for columns in (n, m, n))
    bends = np.array([sp.sin(state) for state in states])
    rates = 0.6 * A @ states + B @ controls + 0.5 * C @ bends - states**3 / 10
    start, T = generator.normal(size=n).round(2), round(generator.uniform(2, 6), 1)
    path = _path_under_waves(generator, states, controls, rates, start, T)

    kind = generator.choice(["quadratic", "linear effort", "state only", "time"])
    cost = {
        "quadratic": states @ states + controls @ controls,
        "linear effort": states @ states / 5 + controls.sum() + m,
        "state only": states @ states,
        "time": 1 + generator.choice([0, 0.1]) * (controls @ controls),
    }[kind]
    ends = range(generator.integers(1 if kind == "time" else 0, min(n, 2) + 1))
    limited = generator.integers(n)
    low, high = path[:, limited].min() - 0.02, path[:, limited].max() + 0.02

    def stated(units: np.ndarray) -> Arguments:
        plain = {each: each / unit for each, unit in zip([*states, *controls], units, strict=True)}
        return {
            "dynamics": {states[k]: units[k] * rates[k].xreplace(plain) for k in range(n)},
            "cost": sp.S(cost).xreplace(plain),
            "controls": {control: (-unit, unit) for control, unit in zip(controls, units[n:], strict=True)},
            "initial": dict(zip(states, start * units[:n], strict=True)),
            "T": (T / 20, 2 * T) if kind == "time" else T,
            "steps": 200,
            "final": {states[k]: units[k] * path[-1, k] for k in ends},
            "limits": [states[limited] >= units[limited] * low, states[limited] <= units[limited] * high],
        }

    return stated(np.ones(n + m)), stated(10.0 ** generator.integers(-6, 7, n + m))


def _path_under_waves(
    generator: np.random.Generator, states: Any, controls: Any, rates: Any, start: np.ndarray, T: float
) -> np.ndarray:
    speeds, phases = generator.uniform(0.5, 2, len(controls)), generator.uniform(0, 6, len(controls))
    rate = sp.lambdify([states, controls], list(rates))

    def moved(time: float, point: np.ndarray) -> Any:
        return rate(point, 0.7 * np.sin(speeds * time + phases))

    return solve_ivp(moved, (0, T), start, t_eval=np.linspace(0, T, 400), rtol=1e-9).y.T
