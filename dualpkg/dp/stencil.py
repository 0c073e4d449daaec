"""One axis's step between the nodes of the grids: how it is built, and how it is applied."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import equations
from .._support.arrays import Array
from .._support.jit import kernel
from .._support.quadrature import Rule, gauss_rule
from ..problem import Problem
from .grids import CUBIC, Beliefs, Line, lagrange

NOISE_REACH = 5.2  # standard deviations, beyond which lies 2e-7 of the noise
NEGLIGIBLE_WEIGHT = 1e-10
NEGLIGIBLE_MASS = 1e-9
TILE = 512  # values summed at a time, so that they stay in the first-level cache


class Stencil(NamedTuple):
    """A sparse matrix. Row (belief, action) has an entry for each next belief and move along the line.

    Moves do not depend on where they start, so one row serves every state on the line.
    """

    starts: Array  # of each row among the entries
    beliefs: Array
    moves: Array  # counted from -pad
    weights: Array
    pad: int


def stencil(problem: Problem, line: Line, beliefs: Beliefs, u: Array, order: int, points: int) -> Stencil:
    """One step under each control in `u`, summed over `points` values of the noise.

    Where it lands is interpolated from `order` nodes of the line.
    """
    dx, chance = _moves(problem, beliefs, u, points)

    evidence = problem.evidence(u[:, None, None], dx[..., None])
    S = beliefs.S[:, None, None] + evidence.score
    I = np.broadcast_to(beliefs.I[:, None, None] + evidence.information, S.shape)
    to_beliefs = beliefs.interpolation(S, I, min(order, CUBIC))

    pad = 0
    if line.count > 1:
        farthest = math.ceil(abs(dx).max() / line.spacing)
        pad = min(farthest, 2 * line.count) + order // 2
    to_moves = lagrange(np.arange(-pad, pad + 1.0), dx / line.spacing, order)

    width = 2 * pad + 1
    columns = to_beliefs.nodes[..., None] * width + to_moves.nodes[..., None, :]
    weights = (chance[..., None] * to_beliefs.shares)[..., None] * to_moves.shares[..., None, :]
    matrix = _tidy_matrix(weights, columns, shape=(len(beliefs.S) * len(u), len(beliefs.S) * width))
    next_beliefs, moves = np.divmod(matrix.indices.astype(np.intp), width)
    return Stencil(matrix.indptr.astype(np.intp), next_beliefs, moves, matrix.data, pad)


def _moves(problem: Problem, beliefs: Beliefs, u: Array, points: int) -> Rule:
    """The state's possible moves and their chances, each with shape (belief, action, move)."""
    noise = _noise(beliefs, points)
    worlds = beliefs.prior.worlds(beliefs.S, beliefs.I, most=points)
    count, gains = worlds.points.shape

    # Indices: belief, action, gain, noise.
    pushes = equations.mean_move(worlds.points[:, None, :, None], u[:, None, None], problem.dt, problem.drift)
    dx = pushes + equations.move_deviation(problem.dt, problem.sigma) * noise.points
    chance = worlds.weights[:, None, :, None] * noise.weights / noise.weights.sum()

    dx = dx.reshape(count, len(u), -1)
    chance = np.broadcast_to(chance.reshape(count, 1, -1), dx.shape)
    return gauss_rule(dx, chance, points) if gains > 2 else Rule(dx, chance)


def _noise(beliefs: Beliefs, points: int) -> Rule:
    """A standard normal variable, with weights still to be scaled.

    Even spacing copes with the kinks in a value function better than a Gauss rule does, but a belief
    with two dimensions can afford only the Gauss rule.
    """
    if len(beliefs.grids) > 1:
        return Rule(*np.polynomial.hermite_e.hermegauss(points))
    scores = np.linspace(-NOISE_REACH, NOISE_REACH, points)
    return Rule(scores, np.exp(-(scores**2) / 2))


def _tidy_matrix(weights: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_array:
    """From equally many entries for each row: with repeats merged, dust dropped, and rows that sum to 1."""
    rows, _ = shape
    starts = np.arange(rows + 1) * (weights.size // rows)
    matrix = sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape)
    matrix.sum_duplicates()
    matrix.data[abs(matrix.data) < NEGLIGIBLE_WEIGHT] = 0
    matrix.eliminate_zeros()
    matrix.data /= np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
    return matrix


@kernel
def expect(stencil: Stencil, first_row: int, table: Array, lengths: Array, out: Array) -> None:
    """The expectation of `table` a step later, for each row of the stencil from `first_row` on.

    The table has a row for each belief, which holds a block of values for each place on the padded
    line. Of node v's block only the first lengths[v] values are wanted. `out` has a row of those for
    each row of the stencil.
    """
    starts, beliefs, moves, weights, pad = stencil
    row_size = table.shape[1]
    block = row_size // (len(lengths) + 2 * pad)
    flat = table.ravel()

    def read(entry: int, end: int, origin: int) -> tuple[float, np.uintp]:
        """An entry's weight, which is 0 past the `end` of its row, and its place in the flat table."""
        last = min(entry, end - 1)
        place = beliefs[last] * row_size + moves[last] * block + origin
        return weights[last] * (entry < end), np.uintp(place)  # unsigned, to spare the test for wrapping

    all_wanted = lengths[0] == block  # then the nodes' blocks join into one long run
    written = 0
    for node in range(1 if all_wanted else len(lengths)):
        length = block * len(lengths) if all_wanted else lengths[node]
        for tile in range(0, length, TILE):
            size = min(TILE, length - tile)
            origin = node * block + tile
            for row in range(len(out)):
                target = out[row, written + tile : written + tile + size]
                target[:] = 0.0
                entry = starts[first_row + row]
                end = starts[first_row + row + 1]
                while entry < end:  # four entries at a time, which saves loads and stores of the sum
                    w0, p0 = read(entry, end, origin)
                    w1, p1 = read(entry + 1, end, origin)
                    w2, p2 = read(entry + 2, end, origin)
                    w3, p3 = read(entry + 3, end, origin)
                    for j in range(np.uintp(size)):
                        target[j] += (
                            w0 * flat[p0 + j] + w1 * flat[p1 + j] + w2 * flat[p2 + j] + w3 * flat[p3 + j]
                        )
                    entry += 4
        written += length


@kernel
def spread(stencil: Stencil, rows: Array, mass: Array, padded: Array, out: Array) -> None:
    """The stencil's transpose: carry mass[b, x, c] one step forward along row rows[b, x, c], into `out`."""
    for b, x, c in np.ndindex(mass.shape):
        carried = mass[b, x, c]
        if abs(carried) > NEGLIGIBLE_MASS:
            row = rows[b, x, c]
            for entry in range(stencil.starts[row], stencil.starts[row + 1]):
                node = padded[x + stencil.moves[entry]]
                out[stencil.beliefs[entry], node, c] += stencil.weights[entry] * carried
