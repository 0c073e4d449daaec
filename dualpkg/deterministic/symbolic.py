"""From a model stated in SymPy to Pontryagin's conditions."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Conditions:
    """The Hamiltonian, each state's costate, and each costate's rate of change and final value."""

    hamiltonian: sp.Expr
    costates: dict[sp.Symbol, sp.Symbol]
    adjoints: dict[sp.Symbol, sp.Expr]
    transversality: dict[sp.Symbol, sp.Expr]


def conditions(
    dynamics: Mapping[sp.Symbol, sp.Expr], cost: sp.Expr, terminal: sp.Expr = sp.S.Zero
) -> Conditions:
    costates = {state: sp.Symbol(f"lambda_{state.name}", real=True) for state in dynamics}
    H = cost + sum(costates[state] * rate for state, rate in dynamics.items())
    return Conditions(
        hamiltonian=H,
        costates=costates,
        adjoints={costate: -H.diff(state) for state, costate in costates.items()},
        transversality={costate: terminal.diff(state) for state, costate in costates.items()},
    )
