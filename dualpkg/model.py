"""The two surrogates, stated once in SymPy, and all that is derived from them.

`python -m dualpkg.model` lambdifies the results into equations.py, which the kernels call. Keeping
that file lets Numba cache the kernels, and keeps SymPy out of `import dualpkg`.
"""

import inspect
from pathlib import Path
from typing import Any

import sympy as sp

from .symbolic import Printer, conditions

Formulas = dict[str, tuple[list[Any], Any]]

z, h, U, effort = sp.symbols("z h U effort", positive=True)
u, y0, y1, y2, A, B = sp.symbols("u y0 y1 y2 A B", real=True)
o1, o2 = sp.symbols("o1 o2", positive=True)

# The paper's surrogate: the distance z from the target, and the mean belief under each sign.
EFFECT = y0 * sp.Abs(2 * y1 - 1) + (1 - y0) * sp.Abs(2 * y2 - 1)
DYNAMICS = {
    z: 1 / (sp.pi * z) - u * EFFECT,
    y1: 4 * y1 * (1 - y1) ** 2 * u**2,
    y2: -4 * y2**2 * (1 - y2) * u**2,
}
COST = z**2 + u**2

# The passes hold each belief as its odds on the truth. Those grow almost linearly, so one explicit
# step is stable however fast the system learns.
BELIEF_FROM_ODDS = {y1: o1 / (1 + o1), y2: 1 / (1 + o2)}


def dynamics_in_odds() -> dict[Any, Any]:
    dynamics = {z: DYNAMICS[z].subs(BELIEF_FROM_ODDS)}
    for odds, (belief, in_odds) in zip((o1, o2), BELIEF_FROM_ODDS.items(), strict=True):
        dynamics[odds] = sp.factor(DYNAMICS[belief].subs(BELIEF_FROM_ODDS) / in_odds.diff(odds))
    return dynamics


def least_on_interval() -> Any:
    """The u in [0, U] that minimises A u^2 + B u: the vertex if convex, and otherwise an end."""
    quadratic = A * u**2 + B * u
    [vertex] = sp.solve(quadratic.diff(u), u)
    far_end_is_lower = sp.cancel(quadratic.subs(u, U) / U) < 0
    return sp.Piecewise((sp.Min(U, sp.Max(0, vertex)), A > 0), (U, far_end_is_lower), (0, True))


def two_sign_formulas() -> Formulas:
    dynamics = dynamics_in_odds()
    derived = conditions(dynamics, COST)
    H, (lam_z, lam_1, lam_2) = derived.hamiltonian, derived.costates.values()
    effect, push, start, end, shift = sp.symbols("effect push start end shift", real=True)

    # The implicit midpoint rule, forward for z and backward for its costate. With shift = start -
    # h u effect / 2 the forward step is a quadratic, and its larger root is the positive one.
    rate = DYNAMICS[z].subs(u, 0) - u * effect
    shifted = sp.expand(2 * (z - start) - h * rate).subs(start, shift + h * u * effect / 2)
    root = max(sp.solve(shifted, z), key=lambda root: root.subs({shift: 1, h: 1}))
    [middle_costate] = sp.solve(2 * (end - lam_z) - h * derived.adjoints[lam_z], lam_z)

    def for_passes(expression: Any) -> Any:
        """In terms of y1 and y2, which saves divisions, and of the sums over the axes that the
        beliefs feel: effort = sum u^2 and push = sum lambda_z u."""
        summed = expression.subs(lam_z, push / u).subs(u, sp.sqrt(effort))
        return sp.factor(summed.subs({o1: y1 / (1 - y1), o2: (1 - y2) / y2}), deep=True)

    return {
        "running_cost": ([z, u], COST),
        "control_effect": ([y1, y2, y0], EFFECT),
        "beliefs": ([o1, o2], tuple(BELIEF_FROM_ODDS.values())),
        "odds_rates": ([y1, y2, effort], (for_passes(dynamics[o1]), for_passes(dynamics[o2]))),
        "middle_distance": (
            [start, u, effect, h],
            root.subs(sp.pi, sp.pi.evalf(17)).subs(shift, start - h * u * effect / 2),
        ),
        "middle_costate": ([z, end, h], middle_costate),
        "odds_adjoints": (
            [y1, y2, y0, effort, push, lam_1, lam_2],
            (for_passes(derived.adjoints[lam_1]), for_passes(derived.adjoints[lam_2])),
        ),
        "quadratic_term": ([y1, y2, lam_1, lam_2], for_passes(sp.expand(H.diff(u, 2) / 2))),
        "linear_term": ([lam_z, effect], (COST + lam_z * rate).diff(u).subs(u, 0)),
        "minimiser": ([A, B, U], least_on_interval()),
    }


# The general surrogate. Two worlds, with gains g and probabilities p, stand for the posterior. In each,
# an axis has a mean m and a standard deviation s. There is a plan for each world too: the control a,
# plus c times the state's standardised deviation from its mean.
g, m, a, c = (sp.symbols(f"{name}_1:3", real=True) for name in "gmac")
p, s = (sp.symbols(f"{name}_1:3", positive=True) for name in "ps")
I, f, gap, dt, sigma, q, r = sp.symbols("I f gap dt sigma q r", positive=True)
drift, adapts = sp.symbols("drift adapts", real=True)  # adapts is 1, or 0 to aim a without learning

# More information I resolves the share f of the gain's variance: at first as in a Kalman filter, and
# in the end exponentially, at a rate set by the gap that separates the two worlds.
VARIANCE = p[0] * p[1] * (g[1] - g[0]) ** 2
SEPARATION = gap**2 * I / 8
RESOLVED = 1 - (1 + SEPARATION) * sp.exp(-SEPARATION) / (1 + VARIANCE * I)


def on_average(values: Any) -> Any:
    return p[0] * values[0] + p[1] * values[1]


def followed(values: Any, world: int, share: Any = f) -> Any:
    """A quantity's mean in one world, if its own plan is followed, or else one drawn at random."""
    return share * values[world] + (1 - share) * on_average(values)


def next_variance(j: int) -> Any:
    scatter = followed([x**2 for x in a], j, adapts * f) + followed([x**2 for x in c], j) - MOVES[j] ** 2
    return s[j] ** 2 + 2 * dt * g[j] * s[j] * followed(c, j) + dt**2 * g[j] ** 2 * scatter + sigma**2 * dt


MOVES = [followed(a, j, adapts * f) for j in (0, 1)]
SQUARES = [a[j] ** 2 + c[j] ** 2 for j in (0, 1)]
NEXT_MEANS = [m[j] + dt * (drift + g[j] * MOVES[j]) for j in (0, 1)]
NEXT_SPREADS = [sp.sqrt(next_variance(j)) for j in (0, 1)]
INFORMATION_GAINED = dt * on_average(SQUARES) / sigma**2
STEP_COST = dt * on_average([q * (m[j] ** 2 + s[j] ** 2) + r * SQUARES[j] for j in (0, 1)])


def moment_formulas() -> Formulas:
    """In discrete time the Hamiltonian is the step's cost plus the costates times the next states."""
    costates, spreads = sp.symbols("lam_m1:3 lam_s1:3 lam_I"), sp.symbols("next_1:3")
    following = *NEXT_MEANS, *NEXT_SPREADS, INFORMATION_GAINED
    H = STEP_COST + sp.Matrix(costates).dot(following)
    here, constants = [*m, *s, *a, *c, f], [*g, *p, dt, drift, sigma, q, r, adapts]
    slopes = tuple(H.diff(symbol).subs(zip(NEXT_SPREADS, spreads, strict=True)) for symbol in here)
    return {
        "resolved": ([I, gap, *g, *p], (RESOLVED, RESOLVED.diff(I))),
        "moment_step": ([*here, *constants], (*following, STEP_COST)),
        "moment_adjoints": ([*here, *constants, *spreads, *costates], slopes),
    }


def source() -> str:
    """The text of equations.py."""
    parts = [
        '"""Lambdified from model.py by `python -m dualpkg.model`. Edit that file, not this one."""\n\n'
        "# mypy: ignore-errors\nimport numpy\n\nfrom .jit import formula\n"
    ]
    for name, (arguments, result) in (two_sign_formulas() | moment_formulas()).items():
        function = sp.lambdify(arguments, result, "numpy", printer=Printer, cse=True)
        parts.append("@formula\n" + inspect.getsource(function).replace("_lambdifygenerated", name))
    return "\n\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("equations.py").write_text(source())
