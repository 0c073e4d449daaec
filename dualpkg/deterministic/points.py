"""A problem's formulas at one point, for the kernels that plan with them.

SymPy puts the formulas into the book's Hamiltonian and differentiates it. That is done and compiled once for
each shape of formula: the numbers in it are inputs, like the state.
"""

import functools
from typing import NamedTuple

import numpy as np
import sympy as sp

from .. import equations
from .._support.arrays import Array
from .._support.checks import Interval
from .._support.formulas import compiling, symbolic
from .._support.formulas.compiling import Pointer
from .._support.formulas.smoothing import Smoother
from .._support.formulas.symbolic import Shapes, g, t, u, x
from .._support.jit import formula
from ..problem import Problem
from ..scales import sketch
from ..system import Formulas

# The first inputs of every function. The corners' widths follow, and then the formulas' numbers.
# If RELATIVE is 1, a cost is measured from that of the USUAL control. DOUBT is the gain's variance.
X, U, TIME, GAIN, SOFTNESS, RELATIVE, WEIGHT, CENTRE, LAM_M, LAM_V, LAM_W, DOUBT, USUAL, DT, SIGMA = range(15)
SETTINGS = sp.symbols("softness relative weight centre lam_m lam_v lam_w doubt usual dt sigma", real=True)

# A corner is rounded off over the change that this makes: in typical controls, or else in a step's noise.
CONTROL_WIDTH = 0.03
STATE_WIDTH = 0.5
SHARP = 1e-9  # the softness at a point where a rounded corner would reach outside a formula's domain
HAIR = 1e-9  # in typical controls. A slope such as that of sqrt(u) is read this far inside the bounds


class Code(NamedTuple):
    """The source of each function. Each writes the outputs that are named beside it."""

    step: str  # where the point lands, its yield of information, and its cost
    slopes: str  # the Hamiltonian, and its slopes in x and in u
    final: str  # the terminal cost, and its slope


class Points(NamedTuple):
    """The compiled `Code`, with room for one call at a time."""

    step: Pointer
    slopes: Pointer
    final: Pointer
    given: Array
    out: Array
    states: Interval  # the formulas are read at the nearest of these
    controls: Interval  # and of these, if they fail at a bound


class Recipe(NamedTuple):
    """All that any process needs to make `Points`."""

    code: Code
    given: Array
    states: Interval
    controls: Interval

    def points(self) -> Points:
        step, slopes, final = map(compiling.pointer, self.code)
        return Points(step, slopes, final, self.given.copy(), np.zeros(3), self.states, self.controls)


def recipe(problem: Problem, system: Formulas, spares_u: bool = False) -> Recipe:
    """If it `spares_u`, a control at a corner or a jump of its own, as at u = 0, costs what it truly does."""
    rough = sketch.of(problem)
    code, margins = _derive(system.shapes, spares_u)
    widths = [_width(problem, system, rough, margin) for margin in margins]
    given = np.concatenate(
        [np.zeros(USUAL), [rough.usual, problem.dt, problem.sigma], widths, system.numbers]
    )
    hair = min(HAIR * rough.scales.typical_control, (problem.high - problem.low) / 2)
    return Recipe(code, given, rough.domain, Interval(problem.low, problem.high).widened(-hair))


@functools.cache
def _derive(shapes: Shapes, spares_u: bool) -> tuple[Code, list[sp.Expr]]:
    """With the margin of each corner, in the order of their widths."""
    expressions, numbers = symbolic.derive(shapes)
    softness, relative, weight, centre, lam_m, lam_v, lam_w, doubt, usual, dt, sigma = SETTINGS
    widths: dict[sp.Expr, sp.Symbol] = {}

    def width(margin: sp.Expr) -> sp.Expr:
        return softness * widths.setdefault(margin, sp.Symbol(f"width{len(widths)}", positive=True))

    smoother = Smoother(frozenset([x, u]), width, spared=frozenset([u] if spares_u else []))
    base, lever, cost, terminal = map(smoother.smoothed, expressions)
    cost -= relative * cost.subs(u, usual)
    step = equations.point_step(x, g, base, lever, cost, dt, sigma, doubt)
    H = equations.point_hamiltonian(*step, weight, centre, lam_m, lam_v, lam_w)

    inputs = [x, u, t, g, *SETTINGS, *widths.values(), *numbers]
    outputs = step, [H, sp.diff(H, x), sp.diff(H, u)], [terminal, terminal.diff(x)]
    return Code(*(compiling.source(inputs, list(each)) for each in outputs)), list(widths)


def _width(problem: Problem, system: Formulas, rough: sketch.Sketch, margin: sp.Expr) -> float:
    """How much a corner's margin changes over a small nudge, along the rough solution's paths."""
    function = symbolic.on_arrays(margin, symbolic.derive(system.shapes).numbers)
    states, controls = rough.paths.x[:-1], rough.paths.u
    times = problem.dt * np.arange(problem.K)[:, None, None]
    if margin.has(u):
        inwards = np.where(controls > np.mean(rough.scales.controls), -1, 1)
        nudged = states, controls + inwards * CONTROL_WIDTH * rough.scales.typical_control
    else:
        nudged = states + STATE_WIDTH * equations.move_deviation(problem.dt, problem.sigma), controls
    changes = abs(
        system.evaluate(function, *nudged, times) - system.evaluate(function, states, controls, times)
    )
    return float(np.median(changes[changes > 0])) if (changes > 0).any() else SHARP


@formula
def read(points: Points, function: Pointer, x: float, u: float) -> tuple[float, float, float]:
    """One function's outputs, with its other inputs as they stand."""
    given, out = points.given, points.out
    given[X] = min(max(x, points.states.low), points.states.high)
    out[2] = 0.0
    inside = min(max(u, points.controls.low), points.controls.high)
    for control, softness in (u, 1.0), (inside, 1.0), (inside, SHARP):
        given[U], given[SOFTNESS] = control, softness
        function(given.ctypes, out.ctypes)
        if np.isfinite(out[0] + out[1] + out[2]):
            break
    return out[0], out[1], out[2]


@formula
def read_slopes(points: Points, function: Pointer, x: float, u: float) -> tuple[float, float, float]:
    """The same for a value and its slopes in x and in u. Nothing changes with x outside the domain."""
    value, by_x, by_u = read(points, function, x, u)
    return value, by_x if points.given[X] == x else 0.0, by_u
