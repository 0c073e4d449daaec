"""Grids for the state and the belief, and one axis's transition between their nodes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from .belief import Prior, gauss_rule
from .checks import Array
from .problem import Problem


def lagrange(grid: Array, points: Array, order: int) -> tuple[Array, Array]:
    """Indices and weights, along a new last axis, that interpolate from the `order` nearest nodes."""
    order, points = min(order, len(grid)), np.clip(points, grid[0], grid[-1])
    first = np.clip(np.searchsorted(grid, points, "right") - order // 2, 0, len(grid) - order)
    nodes = [grid[first + j] for j in range(order)]
    weights = np.ones((order, *np.shape(points)))
    for j in range(order):
        for other in nodes[:j] + nodes[j + 1 :]:
            weights[j] *= (points - other) / (nodes[j] - other)
    return first[..., None] + np.arange(order), np.moveaxis(weights, 0, -1)


@dataclass(frozen=True)
class Line:
    """Evenly spaced states. A folded line keeps x >= 0 only, for a problem that is even in x."""

    first: float
    spacing: float
    count: int
    folded: bool = False

    @property
    def nodes(self) -> Array:
        return self.first + self.spacing * np.arange(self.count)

    def locate(self, x: Array) -> Array:
        """The fractional index of x. States past an end count as that end."""
        return np.clip(((abs(x) if self.folded else x) - self.first) / self.spacing, 0, self.count - 1)

    def padded(self, pad: int) -> Array:
        """The node that stands for each place, from `pad` places before the line to `pad` after."""
        places = self.first + self.spacing * np.arange(-pad, self.count + pad)
        return np.rint(self.locate(places)).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Beliefs:
    """Belief nodes (S, I), flattened from a grid of log-odds for two gains or of (I, S) for more.

    If `mirrored`, swapping the two gains and the control's sign changes nothing, and only the upper
    half of the nodes is solved.
    """

    prior: Prior
    grids: tuple[Array, ...]
    S: Array
    I: Array
    mirrored: bool = False
    in_probability: bool = False

    @property
    def skipped(self) -> int:
        return len(self.S) // 2 if self.mirrored else 0

    def coordinates(self, S: Array, I: Array) -> tuple[Array, ...]:
        if len(self.grids) == 2:
            centred = S - self.prior.mean * I
            return np.log1p(self.prior.tail_variance * I), centred / score_spread(self.prior, I)
        log_odds = self.prior.log_odds(S, I)
        return (expit(log_odds) if self.in_probability else log_odds,)

    def locate(self, S: Array, I: Array) -> tuple[list[Array], Array]:
        """Fractional indices among the solved nodes, and -1 where the mirror image was taken."""
        pairs = zip(self.coordinates(S, I), self.grids, strict=True)
        indices = [np.interp(place, grid, np.arange(len(grid))) for place, grid in pairs]
        if not self.mirrored:
            return indices, np.ones(np.shape(S))
        upper = np.maximum(indices[0], len(self.S) - 1 - indices[0])
        return [np.maximum(upper - self.skipped, 0)], np.where(self.prior.log_odds(S, I) < 0, -1.0, 1.0)

    def interpolation(self, S: Array, I: Array, order: int) -> tuple[Array, Array]:
        """Flat indices and weights along a new last axis."""
        index, weight = np.zeros((*S.shape, 1), dtype=np.intp), np.ones((*S.shape, 1))
        for place, grid in zip(self.coordinates(S, I), self.grids, strict=True):
            nodes, shares = lagrange(grid, place, order)
            index = (index[..., None] * len(grid) + nodes[..., None, :]).reshape(*S.shape, -1)
            weight = (weight[..., None] * shares[..., None, :]).reshape(*S.shape, -1)
        return index, weight

    def unmirror(self, solved: Array) -> Array:
        return np.concatenate([solved[::-1][: self.skipped], solved])


def score_spread(prior: Prior, I: Array) -> Array:
    """The standard deviation of S given I, kept from vanishing at I = 0."""
    padded = I + 0.3 / prior.tail_variance
    return np.sqrt(padded * (1 + prior.variance * padded))


class Stencil(NamedTuple):
    """Row (belief, action) lists the next beliefs, the moves along the line, and their weights.

    Moves do not depend on where they start, so one row serves every state on the line.
    """

    starts: Array
    beliefs: Array
    moves: Array  # counted from -pad
    weights: Array
    pad: int


def stencil(problem: Problem, line: Line, beliefs: Beliefs, u: Array, order: int, points: int) -> Stencil:
    """One step under each control in `u`, interpolated from `order` nodes.

    The noise is summed over `points` points. Even spacing copes with the kinks in a value function
    better than a Gauss rule does, but a belief with two dimensions can afford only the Gauss rule.
    """
    if len(beliefs.grids) == 1:
        noise = np.linspace(-5.2, 5.2, points)
        chance = np.exp(-(noise**2) / 2)
    else:
        noise, chance = np.polynomial.hermite_e.hermegauss(points)
    posterior = beliefs.prior.posterior(beliefs.S, beliefs.I)
    gains = np.broadcast_to(beliefs.prior.values, posterior.shape)
    if gains.shape[1] > points:
        gains, posterior = gauss_rule(gains, posterior, points)
    pushes = (problem.drift + gains[:, None, :, None] * u[:, None, None]) * problem.dt
    dx = (pushes + problem.sigma * math.sqrt(problem.dt) * noise).reshape(len(gains), len(u), -1)
    chance = (posterior[:, :, None] * chance / chance.sum()).reshape(len(gains), 1, -1)
    chance = np.broadcast_to(chance, dx.shape)
    if gains.shape[1] > 2:
        dx, chance = gauss_rule(dx, chance, points)

    score, information = problem.evidence(u[:, None, None], dx[..., None])
    S = beliefs.S[:, None, None] + score
    I = np.broadcast_to(beliefs.I[:, None, None] + information, S.shape)
    targets, shares = beliefs.interpolation(S, I, min(order, 4))
    pad = 0 if line.count == 1 else min(math.ceil(abs(dx).max() / line.spacing), 2 * line.count) + order // 2
    moves, portions = lagrange(np.arange(-pad, pad + 1.0), dx / line.spacing, order)

    width, rows = 2 * pad + 1, dx.shape[0] * dx.shape[1]
    columns = targets[..., None] * width + moves[..., None, :]
    weights = (chance[..., None] * shares)[..., None] * portions[..., None, :]
    starts = np.arange(rows + 1) * (weights.size // rows)
    matrix = sparse.csr_array((weights.ravel(), columns.ravel(), starts), (rows, len(gains) * width))
    matrix.sum_duplicates()
    matrix.data[abs(matrix.data) < 1e-10] = 0
    matrix.eliminate_zeros()
    matrix.data /= np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
    starts, columns = matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp)
    return Stencil(starts, columns // width, columns % width, matrix.data, pad)
