"""What the releases computed, with how far each value may move. This guards against change alone.

Run this file under a release to record the cases that values.json lacks. It never rewrites a value.
One is changed by hand only to correct a fault, in a commit that shows the fault.
"""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import dualpkg
from dualpkg import Problem

HERE = Path(__file__).parent
RECORD = HERE / "values.json"

EXACT = 1e-9  # for arithmetic on a seed's random numbers
SOLVED = 1e-4  # for what an optimiser finds
GRIDDED = 2e-3  # for what rests on a grid, which may be resized
SAMPLED = 0.03  # for the quantiles of a posterior's draws

SHORT = Problem(1, T=2, K=10)
PROBLEMS = {
    "signs": SHORT,
    "two axes": SHORT.replace(x0=(0, 2), y0=0.7),
    "three gains": SHORT.replace(gain={-1: 0.3, 0.5: 0.4, 1.5: 0.3}, U=2, drift=0.2),
    "normal": SHORT.replace(gain=stats.norm(0.5, 1), U=math.inf),
    "weed": Problem(
        0.1,
        gain={0: 0.6, 0.8: 0.4},
        dynamics="0.4*(1 - exp(x)) - g*u",
        cost="exp(x) + 1.5*u^2",
        sigma=0.25,
        discount=0.95,
        U=(0, 1),
        T=8,
        K=8,
    ),
}
SITES = {
    "signs": SHORT.replace(x0=(0, 1, 2)),
    "three gains": PROBLEMS["three gains"].replace(x0=(0, 1, 2)),
    "weed": PROBLEMS["weed"].replace(x0=(0.1, -0.5, -1)),
}

x, v, u, t = sp.symbols("x v u t")
CONTROL_PROBLEMS = {
    "regulator": {"dynamics": {x: x / 2 + u}, "cost": x**2 + u**2 / 2, "initial": {x: 1}, "T": 1},
    "fishery": {
        "dynamics": {x: x * (1 - x) - u * x},
        "cost": sp.exp(-t / 10) * (u**2 / 2 - 2 * u * x),
        "controls": {u: (0, 1)},
        "initial": {x: 0.8},
        "T": 20,
    },
    "wall": {
        "dynamics": {x: v, v: u},
        "cost": u**2 / 2,
        "initial": {x: 0, v: 1},
        "T": 1,
        "final": {x: 0, v: -1},
        "limits": [x <= 1 / 9],
    },
    "free time": {
        "dynamics": {x: u},
        "cost": u**2,
        "terminal": t**2,
        "initial": {x: 0},
        "T": (0.1, 10),
        "final": {x: 1},
    },
}


def costs(problem, method, **options):
    return dualpkg.simulate(dualpkg.solve(problem, method, **options), runs=8, seed=3).costs


def precise_cost(problem):
    policy = dualpkg.solve(problem, "passive")
    return dualpkg.simulate(policy, runs=50, seed=3, reduce_variance=True).precise.mean


def planned(problem):
    plan = dualpkg.plan(problem)
    return {"cost": plan.cost, "first control": plan.u[0]}


def solved(name):
    solution = dualpkg.pontryagin(**{"controls": {u: None}} | CONTROL_PROBLEMS[name])
    quarters = {str(symbol): path[[0, 250, 500, 750]] for symbol, path in solution.paths.items()}
    totals = [
        np.sum(each) * (solution.t[1] if np.ndim(each) else 1) for each in solution.multipliers.values()
    ]
    return {"cost": solution.cost, "T": solution.T, "multipliers": totals, **quarters}


def advice(*flags, stored="format-1"):
    files = HERE / stored / "plan.toml", HERE / stored / "surveys.csv"
    command = [sys.executable, "-m", "dualpkg", "advise", *files, "--format", "json", *flags]
    return json.loads(subprocess.check_output(command))


def fitted():
    belief = advice("--quick", stored="format-2")["belief"]
    return {name: each["interval"] for name, each in belief.items()}


CASES = {}
for name, problem in PROBLEMS.items():
    is_closed_form = problem.dynamics is None
    CASES[f"passive, {name}"] = EXACT if is_closed_form else GRIDDED, costs, problem, "passive"
    CASES[f"sweep, {name}"] = SOLVED if is_closed_form else GRIDDED, costs, problem, "sweep"
    CASES[f"plan, {name}"] = SOLVED if is_closed_form else GRIDDED, planned, problem
    CASES[f"optimum, {name}"] = GRIDDED, lambda problem: dualpkg.optimum(problem).value, problem
    CASES[f"precise cost, {name}"] = GRIDDED, precise_cost, problem
for name, problem in SITES.items():
    CASES[f"lower bound, {name}"] = GRIDDED, lambda problem: dualpkg.lower_bound(problem).value, problem
    for method in "priced", "joint":
        CASES[f"{method}, {name}"] = GRIDDED, lambda *given: costs(*given).mean(), problem, method
for name in CONTROL_PROBLEMS:
    CASES[f"pontryagin, {name}"] = GRIDDED, solved, name
CASES |= {
    "dp": (EXACT, lambda: costs(SHORT, "dp", bins=(21, 11, 5))),
    "optimal": (GRIDDED, lambda: costs(SHORT, "optimal").mean()),
    "dither": (EXACT, lambda: costs(SHORT, "dither", amplitude=0.3)),
    "thompson": (EXACT, lambda: costs(SHORT, "thompson", hold=2)),
    "scenario-mpc": (SOLVED, lambda: costs(SHORT, "scenario-mpc", shared=2)),
    "the paper's surrogate": (SOLVED, lambda: costs(Problem((0, 5)), "sweep", surrogate="paper")),
    "advise": (GRIDDED, advice, "--runs", "50"),
    "advise, quickly": (GRIDDED, advice, "--quick"),
    "advise, second format": (SAMPLED, fitted),
}

# Small differences of large values, and estimates of an error, which move by more than the values do.
NOT_COMPARED = {"excess", "saving", "error", "ci95"}
# The multiplier of a limit on a state is a few impulses, so only its total is compared.
NOT_COMPARED |= {"mu_1"}


def computed(name):
    _, function, *arguments = CASES[name]
    return json.loads(json.dumps(function(*arguments), default=np.ndarray.tolist))


def assert_close(found, recorded, tolerance):
    """A later release may add keys."""
    if isinstance(recorded, dict):
        assert recorded.keys() <= found.keys()
        for key in recorded.keys() - NOT_COMPARED:
            assert_close(found[key], recorded[key], tolerance)
    elif isinstance(recorded, float | list) and np.size(recorded):
        assert found == pytest.approx(recorded, abs=tolerance * np.abs(recorded).max())
    else:
        assert found == recorded


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_released_value_holds(name):
    tolerance, *_ = CASES[name]
    assert_close(computed(name), json.loads(RECORD.read_text(encoding="utf-8"))[name], tolerance)


if __name__ == "__main__":
    record = json.loads(RECORD.read_text(encoding="utf-8")) if RECORD.exists() else {}
    record |= {name: computed(name) for name in CASES if name not in record}
    RECORD.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
