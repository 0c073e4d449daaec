"""What is steered: the dynamics and the cost, as constants or as the reader's own formulas.

Either way a state changes at the rate base + g * lever, and neither of those depends on the gain g.
Below, the states x and the controls u are arrays that broadcast, with the axes along the last index.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import equations
from ._support import checks
from ._support.arrays import Array
from ._support.checks import LARGEST, LARGEST_STATE, Interval
from ._support.formulas import parsing, steps, trees
from ._support.tables import readable
from .belief import Prior

if TYPE_CHECKING:
    from ._support.formulas.symbolic import Shapes

VARIABLES = {"dynamics": ("x", "u", "g", "t"), "cost": ("x", "u", "t"), "terminal": ("x", "t")}


class Rate(NamedTuple):
    base: Array
    lever: Array


@dataclass(frozen=True)
class LinearQuadratic:
    """The dynamics drift + g u and the cost q x^2 + r u^2. Methods have closed forms for these."""

    drift: float = 0.0
    q: float = 1.0
    r: float = 1.0

    def rate(self, x: Array, u: Array, t: float) -> Rate:
        return Rate(base=np.array(self.drift), lever=u)

    def step_cost(self, x: Array, u: Array, t: float, dt: float) -> Array:
        """On all axes together."""
        return equations.step_cost(x, u, dt, self.q, self.r)

    def final_cost(self, x: Array, T: float) -> Array:
        return np.zeros(x.shape[:-1])


@dataclass(frozen=True)
class Formula:
    """The argument `name` of a problem. Two are equal if they differ only in how they are written."""

    name: str
    text: str = field(compare=False)
    tree: trees.Node
    misreadings: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def read(cls, name: str, given: object) -> "Formula":
        text = parsing.as_text(name, given)
        return cls(name, text, *parsing.parse(name, text, VARIABLES[name]))

    def warnings(self, U: Interval, T: float) -> list[str]:
        """Where it may not say what was meant."""
        usual = sorted({u for u in (0.0, *U) if U.low <= u <= U.high and abs(u) <= LARGEST})
        halved = [
            f"In the formula for {self.name}, a Heaviside jumps at the control u = {readable(u)}, where it "
            "counts as 1/2. State its value there, as in Heaviside(u, 0) or Heaviside(u, 1)."
            for u in steps.halved_controls(self.tree, usual, T)
        ]
        return [*self.misreadings, *halved]


@dataclass(frozen=True)
class Formulas:
    """Any other dynamics and cost. If the dynamics are not linear in g, `rivals` holds the gains."""

    STEP_PARTS = "base", "lever", "cost"

    dynamics: Formula
    cost: Formula
    terminal: Formula
    discount: float
    rivals: tuple[float, ...]

    def rate(self, x: Array, u: Array, t: float) -> Rate:
        return Rate(self.checked("base", x, u, t), self.checked("lever", x, u, t))

    def step_cost(self, x: Array, u: Array, t: float, dt: float) -> Array:
        """On all axes together."""
        return self.discount**t * dt * equations.total(self.checked("cost", x, u, t))

    def final_cost(self, x: Array, T: float) -> Array:
        return self.discount**T * equations.total(self.checked("terminal", x, 0.0, T))

    def unchecked(self, part: str, x: Array, u: Array | float, t: Array | float) -> Array:
        """The "base", "lever", "cost" or "terminal". It is NaN where it is undefined or overflows."""
        from ._support.formulas.symbolic import functions  # SymPy is slow to import

        return self.evaluate(functions(self.shapes)[part], x, u, t)

    def checked(self, part: str, x: Array, u: Array | float, t: float) -> Array:
        """The same, with an error in the place of NaN."""
        values = self.unchecked(part, x, u, t)
        if np.isnan(values).any():
            first = np.isnan(values).argmax()
            state, control = (np.broadcast_to(each, values.shape).flat[first] for each in (x, u))
            formula = getattr(self, part, self.dynamics)
            place = f"x = {readable(state)}"
            if formula is not self.terminal:
                place += f", u = {readable(control)}"
            raise ValueError(
                f"{formula.name} = {formula.text!r} is undefined or overflows at {place}, t = {t:.6g}. "
                "Narrow U, guard the formula with Max or Min, or let x be the log of what must stay positive."
            )
        return values

    def is_smooth_in(self, variable: str) -> bool:
        return not any(tree.corners(variable) for tree in self._trees)

    def may_jump_in(self, variable: str) -> bool:
        return any(tree.may_jump_in(variable) for tree in self._trees)

    def margins(self, variable: str) -> list[Callable[[Array, Array, float], Array]]:
        """Functions of x, u and t that change sign at each corner or jump in a variable."""
        from ._support.formulas.symbolic import margin_functions

        return [functools.partial(self.evaluate, each) for each in margin_functions(self.shapes, variable)]

    def evaluate(self, function: Callable[..., Array], x: Array, u: Array | float, t: Array | float) -> Array:
        """A function that was derived from the `shapes`."""
        point = np.broadcast_arrays(x, u, np.asarray(t, dtype=float))
        with np.errstate(all="ignore"):
            values = function(*point, *self.numbers)
        return np.where(abs(values) < LARGEST_STATE, values, np.full(point[0].shape, np.nan))

    @functools.cached_property
    def shapes(self) -> "Shapes":
        from ._support.formulas.symbolic import Shapes

        dynamics, cost, terminal = (tree.shape() for tree in self._trees)
        return Shapes(dynamics, cost, terminal, len(self.rivals))

    @functools.cached_property
    def numbers(self) -> Array:
        """What goes with the `shapes`."""
        return np.array([*(number for tree in self._trees for number in tree.numbers()), *self.rivals])

    @functools.cached_property
    def is_timeless(self) -> bool:
        """Whether every step is alike, but for the discount."""
        return not (self.dynamics.tree.has("t") or self.cost.tree.has("t"))

    @property
    def _trees(self) -> list[trees.Node]:
        return [self.dynamics.tree, self.cost.tree, self.terminal.tree]


System = LinearQuadratic | Formulas


def system_of(constants: LinearQuadratic, given: dict[str, Formula], discount: float, prior: Prior) -> System:
    """The formulas that are given, and the constants in the place of the others."""
    if not given and discount == 1:
        return constants
    usual = {
        "dynamics": f"{constants.drift!r} + g*u",
        "cost": f"{constants.q!r}*x**2 + {constants.r!r}*u**2",
        "terminal": "0",
    }
    dynamics, cost, terminal = (given.get(name) or Formula.read(name, text) for name, text in usual.items())
    formulas = Formulas(dynamics, cost, terminal, discount, _rivals(dynamics, prior))
    return _as_constants(formulas) or formulas


def _rivals(dynamics: Formula, prior: Prior) -> tuple[float, ...]:
    if dynamics.tree.is_linear_in("g"):
        return ()
    if len(prior.values) > 2:
        allowed = (
            "linear in g, as a + g*b, unless the prior has at most two gains. "
            "Let g stand for the factor itself (g*x in the place of x/g), or give two rival values"
        )
        raise checks.refuse("dynamics", dynamics.text, allowed)
    return tuple(prior.values.tolist())


def _as_constants(formulas: Formulas) -> LinearQuadratic | None:
    """The same system in closed form, if it has one."""
    g, u, x = map(trees.Node, "gux")
    two = trees.number(2)
    moves = formulas.dynamics.tree.terms()
    costs = formulas.cost.tree.terms()
    drift = moves.pop((), 0.0)
    q = costs.pop((trees.power(x, two),), 0.0)
    r = costs.pop((trees.power(u, two),), 0.0)
    has_nothing_else = moves == {(g, u): 1} and not costs and formulas.terminal.tree == trees.number(0)
    is_in_range = abs(drift) <= LARGEST and 0 <= q <= LARGEST and 0 <= r <= LARGEST
    return (
        LinearQuadratic(drift, q, r) if has_nothing_else and is_in_range and formulas.discount == 1 else None
    )
