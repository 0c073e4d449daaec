"""Adaptive-management models from the literature, and two textbook ones, for the tests and benchmarks."""

from typing import Any

import numpy as np

from dualpkg import AdaptiveModel

HARVEST: dict[str, Any] = {
    "states": {"N": 6},
    "actions": {"h": {"low": 0, "high": 0.9}},
    "define": {"S": "(1 - h)*N"},
    "reward": "h*N",
    "discount": 0.95,
}


def finch() -> AdaptiveModel:
    """Four experts' views of the Gouldian finch, from the Universal Adaptive Management Solver's data."""
    chance_of_high = {  # for each action, from low and from high
        "expert 1": [[0.01, 0.5], [0.1, 0.6], [0.2, 0.5], [0.344828, 0.5]],
        "expert 2": [[0.8, 0.95], [0.45, 0.7], [0.3, 0.4], [0.7, 0.9]],
        "expert 3": [[0.6, 0.6], [0.8, 0.9], [0.3, 0.7], [0.5, 0.7]],
        "expert 4": [[0.4, 0.6], [0.6, 0.75], [0.5, 0.8], [0.15, 0.6]],
    }
    return AdaptiveModel.from_tables(
        transitions={name: np.dstack([1 - np.array(high), high]) for name, high in chance_of_high.items()},
        reward=[[0, -5, -5, -5], [20, 15, 15, 15]],
        start="low",
        states=["low", "high"],
        options=["do nothing", "action 2", "action 3", "action 4"],
        discount=0.9,
    )


def mallard() -> AdaptiveModel:
    """The U.S. Fish and Wildlife Service's model of 2012, with its figures as MDPSolve gives them."""
    recruitment = {
        "weak": {"r0": 0.7166, "r1": 0.1083, "r2": 0.0373},
        "strong": {"r0": 1.139, "r1": 0.1376, "r2": 0.1131},
    }
    kill_rates = {"males": "h", "females": "0.7191*h", "young_females": "1.1175*h", "young_males": "1.5407*h"}
    survival = {
        "additive": {"sm": 0.7896, "sf": 0.6886, "law": "{s}*(1 - {k})"},
        "compensatory": {"sm": 0.6467, "sf": 0.5965, "law": "Min({s}, 1 - {k})"},
    }
    models = {
        f"{mortality}, {dependence}": rates
        | {
            birds: str(kind["law"]).format(s=kind["sf" if "females" in birds else "sm"], k=kill)
            for birds, kill in kill_rates.items()
        }
        for mortality, kind in survival.items()
        for dependence, rates in recruitment.items()
    }
    return AdaptiveModel(
        states={"N": 8, "P": 3.4},
        options={
            "closed": {"mean": 0.0088, "sd": 0.0019},
            "restrictive": {"mean": 0.0552, "sd": 0.0129},
            "moderate": {"mean": 0.1011, "sd": 0.0214},
            "liberal": {"mean": 0.1169, "sd": 0.019},
        },
        define={
            "h": "normal(mean, sd)",
            "R": "Max(0, r0 + r1*P - r2*N)",
            "young": "0.8647*R*(young_females + 0.897*young_males)",
            "growth": "0.9407*(0.5246*males + 0.4754*(females + young))",
        },
        transition={"N": "lognormal(log(N*growth), 0.1673)", "P": "normal(2.2127 + 0.342*P, 1.121)"},
        reward="0.9407*(0.5246/0.897 + 0.4754*(0.7191 + 2.2985*R))*mean*N*Min(1, N/8.5)",
        models=models,
        discount=0.98,
    )


def three_stocks() -> AdaptiveModel:
    """A harvested stock under three rival Ricker curves, which differ in their noise too."""
    return AdaptiveModel(
        **HARVEST,
        transition={"N": "lognormal(log(S) + r*(1 - S/K), sd)"},
        models={
            "small": {"r": 1, "K": 10, "sd": 0.1},
            "middling": {"r": 0.6, "K": 16, "sd": 0.2},
            "large": {"r": 0.5, "K": 30, "sd": 0.3},
        },
        weights=[0.5, 0.3, 0.2],
    )


def two_unknowns() -> AdaptiveModel:
    """The same harvest, with neither of the Ricker curve's constants known."""
    return AdaptiveModel(
        **HARVEST,
        transition={"N": "lognormal(log(S) + a - b*S, 0.4)"},
        unknown={"a": "normal(1, 0.2)", "b": "uniform(0.02, 0.2)"},
        horizon=30,
    )


def counted_stock() -> AdaptiveModel:
    """One model, and a stock that is seen only through a poor count."""
    return AdaptiveModel(
        states={"N": 0.5},
        actions={"quota": np.linspace(0, 0.6, 13)},
        define={"catch": "Min(quota, 0.9*N)", "S": "N - catch"},
        transition={"N": "lognormal(log(S) + 0.75*(1 - S), 0.15)"},
        surveys={"count": "lognormal(log(N), 0.4)"},
        reward="catch",
        discount=0.95,
        horizon=20,
    )


def tiger() -> AdaptiveModel:
    """The textbook POMDP: a tiger is behind one of two doors, and to listen for it has a cost."""
    even = np.full((2, 2), 0.5)
    return AdaptiveModel.from_tables(
        transitions=[np.eye(2), even, even],
        observations=[[[0.85, 0.15], [0.15, 0.85]], even, even],
        reward=[[-1, -100, 10], [-1, 10, -100]],
        start=[0.5, 0.5],
        states=["left", "right"],
        options=["listen", "open left", "open right"],
        discount=0.95,
    )
