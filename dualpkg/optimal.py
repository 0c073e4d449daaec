"""The optimum of the K-step problem on one or two axes, and policies that are look-up tables."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from . import checks, grids, methods, workers
from .checks import Array
from .induction import Axis, States, Step, backward, footprint
from .lattice import Beliefs, Line, lagrange, stencil
from .policy import Batch, Policy
from .problem import Problem
from .tables import plus_minus

ORDER = 6  # nodes in each interpolation along the line
FINENESSES = (2 / 3, 1.0, 1.5)  # grids are made finest first, since that one may be refused as too large
TOO_COARSE = 0.01  # a relative error that earns a warning


@dataclass(frozen=True, repr=False)
class Yardstick:
    """An expected cost `value`, and the numerical `error` estimated by refining the grid."""

    value: float
    error: float

    def __repr__(self) -> str:
        return plus_minus(self.value, self.error)


@dataclass(frozen=True, eq=False)
class Tables:
    """The cost-to-go (step, belief..., state...) and the controls (axis, step, belief..., state...)."""

    line: Line
    beliefs: Beliefs
    bounds: tuple[float, float]
    values: Array
    controls: Array

    def _read(self, table: Array, x: list[Array], S: Array, I: Array, order: int = 1) -> Array:
        places = np.broadcast_arrays(*self.beliefs.locate(S, I)[0], *map(self.line.locate, x))
        return map_coordinates(table, places, float, order=order, mode="nearest")

    def value(self, k: int, x: list[Array], S: Array, I: Array) -> Array:
        """The cost-to-go from step k, at states (an array for each axis) and beliefs that broadcast."""
        return self._read(self.values[k], x, S, I)

    def control(self, k: int, x: list[Array], S: Array, I: Array, axis: int = 0) -> Array:
        """One axis's control, for the same arguments."""
        table = self.controls[axis, k]
        # The control jumps, and an average across a jump is worse than either side. So a node at a
        # bound holds for its whole cell, and elsewhere size and sign are interpolated apart.
        nearest = self._read(table, x, S, I, order=0)
        held = np.isin(nearest, np.array(self.bounds, dtype=table.dtype))
        direction = np.where(held, nearest, self._read(table, x, S, I))
        size = np.where(held, abs(nearest), self._read(abs(table), x, S, I))
        flipped = (direction < 0) ^ (self.line.folded & (x[axis] < 0))
        return np.where(flipped, -size, size) * self.beliefs.locate(S, I)[1]


class Solver:
    """Backward induction for one problem at one fineness. `extra` axes carry information alone."""

    def __init__(self, problem: Problem, fineness: float, axes: int, extra: Array | None = None) -> None:
        self.problem, self.beliefs = problem, grids.beliefs(problem, fineness)
        simple = axes == 1 and len(self.beliefs.grids) == 1
        self.line = grids.line(problem, fineness, 200 if simple else 60)
        self.actions = grids.actions(problem, fineness)
        points = 2 * math.ceil(8 + 10 * fineness if len(self.beliefs.grids) == 1 else 1 + 3 * fineness)
        count, lines = len(self.beliefs.S), [self.line] * axes
        size = footprint(lines, count, len(self.actions), problem.K)
        size += 8.0 * problem.K * (count - self.beliefs.skipped) * self.line.count**axes * (axes + 1)
        checks.fits(size, f"The value function of {problem}", 'Use fewer steps or the method "sweep"')
        own = stencil(problem, self.line, self.beliefs, self.actions, ORDER, points)
        self.axes = [Axis(self.line, self.actions, own)] * axes
        if extra is not None:
            nowhere = Line(0.0, 1.0, 1)
            heard = stencil(problem, nowhere, self.beliefs, np.sqrt(extra), ORDER, 2 * points)
            self.axes.insert(0, Axis(nowhere, extra, heard))
        self.states = States.on([axis.line for axis in self.axes])

    def steps(self, action_costs: Callable[[int], list[Array]] | None = None) -> Iterator[Step]:
        return backward(self.problem, self.axes, self.beliefs, self.states, True, action_costs)

    def mass(self, *starts: Array) -> Array:
        """Flat weights that read a step's values at the prior, summed over each axis's `starts`."""
        nodes, shares = self.beliefs.interpolation(np.zeros(1), np.zeros(1), 4)
        solved = self.beliefs.unmirror(np.arange(len(self.beliefs.S) - self.beliefs.skipped))
        mass = np.bincount(solved[nodes[0]], shares[0], solved.max() + 1)
        for x0 in starts:
            cells, portions = lagrange(
                np.arange(-ORDER, self.line.count + ORDER), self.line.locate(x0), ORDER
            )
            along = np.bincount(self.line.padded(ORDER)[cells].ravel(), portions.ravel(), self.line.count)
            mass = np.kron(mass, along)
        return mass

    def tables(self, steps: Iterator[Step], tick: workers.Tick) -> Tables:
        """Every step's solution on the whole grid."""
        real = [i for i, axis in enumerate(self.axes) if axis.line is self.line]
        rows, source = self.states.find_all()
        shape = -1, *map(len, self.beliefs.grids[1:]), *[self.line.count] * len(real)
        solved = len(self.beliefs.S) - self.beliefs.skipped
        values = np.zeros((self.problem.K + 1, solved, len(rows)))
        controls = np.empty((len(real), self.problem.K, solved, len(rows)), dtype=np.float32)
        for step in steps:
            values[step.k], stacked = step.values[:, rows], np.stack(step.controls, axis=-1)
            for axis, i in enumerate(real):
                controls[axis, step.k] = stacked[:, rows, source[:, i]]
            tick(1)
        if self.line.folded and self.beliefs.mirrored:
            # At x = 0 and at even odds both signs tie. Take the one that the neighbouring nodes have.
            cells = np.indices([self.line.count] * len(real)).reshape(len(real), 1, 1, -1)
            tied = (cells == 0) | (np.arange(solved) == 0)[:, None]
            np.negative(controls, out=controls, where=tied & (controls > 0))
        controls = controls.reshape(len(real), self.problem.K, *shape)
        bounds, shaped = (self.problem.low, self.problem.high), values.reshape(len(values), *shape)
        return Tables(self.line, self.beliefs, bounds, shaped, controls)


def refined(problem: Problem, values: list[float]) -> Yardstick:
    """The last of three ever finer values. The earlier change guards against a chance agreement."""
    rounding = 1e-14 * problem.q * (problem.sigma * problem.T) ** 2  # of the costs elsewhere on the grid
    coarse, middle, fine = (0.0 if abs(value) < rounding else value for value in values)
    error = float(max(abs(fine - middle), abs(middle - coarse) / 3, 1e-4 * abs(fine)))
    if not error <= TOO_COARSE * abs(fine):
        checks.warn(f"The grid is too coarse for {problem}: its value is {plus_minus(fine, error)}.")
    return Yardstick(float(fine), error)


@functools.lru_cache(maxsize=4)
def solve_exactly(problem: Problem, axes: int) -> tuple[Yardstick, Tables]:
    """On a grid with so many axes. One serves for any number if the gain is known, since values add up."""
    doubled = axes == 1 and len(problem.prior.values) <= 2  # a grid with few dimensions can afford it
    solvers, values = [Solver(problem, f * (1 + doubled), axes) for f in FINENESSES[::-1]], []
    with workers.progress_bar(len(solvers) * problem.K, "optimum") as bar:
        for solver in solvers[::-1]:
            tables = solver.tables(solver.steps(), bar.update)
            values.append(solver.mass(*np.reshape(problem.x0, (axes, -1))) @ tables.values[0].ravel())
    return refined(problem, values), tables


def optimum(problem: Problem) -> Yardstick:
    """The least expected cost that any policy can have, on one or two axes.

    A prior with more than two gains adds a dimension to the grid, and is solved on one axis only.
    """
    methods.require(problem, "optimal")
    return solve_exactly(problem, problem.N)[0]


class OptimalPolicy(Policy):
    """The optimal control, read from `tables`."""

    name = "optimal"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.tables = solve_exactly(problem, problem.N)[1]

    def decide(self, batch: Batch) -> Array:
        at = batch.k, list(batch.x.T), batch.S, batch.I
        return np.column_stack([self.tables.control(*at, axis) for axis in range(self.problem.N)])
