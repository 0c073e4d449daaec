"""Grids for the state and for the belief, and interpolation between their nodes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._support.arrays import Array
from .._support.jit import kernel
from ..belief import Prior

LINEAR, CUBIC = 2, 4  # nodes in an interpolation
LEAST_INFORMATION = 0.3  # in units of 1 / variance. It keeps the score's spread from vanishing at I = 0
USUAL_SCORES = 1.2  # standard deviations of the score within which the nodes are closest
SURE = 0.6  # and likewise for the posterior's mean over its standard deviation


class Interpolation(NamedTuple):
    """For each point, along a new last axis: the indices of some nodes, and the share of each."""

    nodes: Array
    shares: Array


def lagrange(grid: Array, points: Array, order: int) -> Interpolation:
    """By the polynomial through the `order` nearest nodes. Points past an end count as that end."""
    order = min(order, len(grid))
    shape = *np.shape(points), order
    points = np.clip(np.ravel(points), grid[0], grid[-1])
    above = np.searchsorted(grid, points, "right")
    nodes = np.clip(above - order // 2, 0, len(grid) - order)[:, None] + np.arange(order)
    shares = np.empty(nodes.shape)
    _lagrange_shares(grid.astype(float), points, nodes, shares)
    return Interpolation(nodes.reshape(shape), shares.reshape(shape))


@kernel
def _lagrange_shares(grid: Array, points: Array, nodes: Array, shares: Array) -> None:
    count, order = shares.shape
    for i in range(count):
        places = grid[nodes[i, 0] :]
        for j in range(order):
            above = below = 1.0
            for other in range(order):
                if other != j:
                    above *= points[i] - places[other]
                    below *= places[j] - places[other]
            shares[i, j] = above / below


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
        if self.folded:
            x = abs(x)
        return np.clip((x - self.first) / self.spacing, 0, self.count - 1)

    def padded(self, pad: int) -> Array:
        """The node that stands for each place, from `pad` places before the line to `pad` after."""
        places = self.first + self.spacing * np.arange(-pad, self.count + pad)
        return np.rint(self.locate(places)).astype(np.intp)


@dataclass(frozen=True)
class Standard:
    """Measures a score from a centre and in a unit, both of which depend on the information.

    As a rule they are about the score's mean and standard deviation, which follows the prior's range of gains.
    A cheap control can use the weakest of gains, and what matters is how sure their sign is. `by_sign` measures
    the posterior's mean over its standard deviation, as a normal prior would have them.
    """

    prior: Prior
    by_sign: bool

    def place(self, S: Array, I: Array) -> Array:
        """It grows as the measure does near the centre, and as its log far from there."""
        centre, unit = self._at(I)
        return np.arcsinh((S - centre) / unit)

    def score(self, place: Array, I: Array) -> Array:
        centre, unit = self._at(I)
        return centre + unit * np.sinh(place)

    def _at(self, I: Array) -> tuple[Array | float, Array]:
        prior = self.prior
        if self.by_sign:
            return -prior.mean / prior.variance, SURE * np.sqrt(I + 1 / prior.variance)
        padded = I + LEAST_INFORMATION / prior.tail_variance
        return prior.mean * I, USUAL_SCORES * np.sqrt(padded * (1 + prior.variance * padded))


class Location(NamedTuple):
    """Where some beliefs lie among the solved nodes."""

    indices: list[Array]  # fractional, along each of the grids
    sign: Array  # of the control: -1 where the mirror image was taken, and otherwise 1


@dataclass(frozen=True, eq=False)
class Beliefs:
    """Belief nodes (S, I), flattened from one grid for two gains, or from two grids for more.

    If `mirrored`, swapping the two gains and the control's sign changes nothing, and only the upper
    half of the nodes is solved.
    """

    prior: Prior
    grids: tuple[Array, ...]  # in the `coordinates`
    S: Array
    I: Array
    mirrored: bool = False
    in_probability: bool = False
    standard: Standard | None = None  # for more than two gains

    @property
    def skipped(self) -> int:
        """How many of the first nodes are mirror images."""
        return len(self.S) // 2 if self.mirrored else 0

    @property
    def solved(self) -> int:
        return len(self.S) - self.skipped

    def solved_nodes(self) -> tuple[Array, Array]:
        """Their S and I."""
        return self.S[self.skipped :], self.I[self.skipped :]

    def coordinates(self, S: Array, I: Array) -> tuple[Array, ...]:
        """The log-odds, or their probability. With more gains: what is learned, and the score's place."""
        if self.standard:
            return np.log1p(self.prior.tail_variance * I), self.standard.place(S, I)
        log_odds = self.prior.log_odds(S, I)
        return (expit(log_odds) if self.in_probability else log_odds,)

    def locate(self, S: Array, I: Array) -> Location:
        pairs = zip(self.coordinates(S, I), self.grids, strict=True)
        indices = [np.interp(place, grid, np.arange(len(grid))) for place, grid in pairs]
        if not self.mirrored:
            return Location(indices, np.ones(np.shape(S)))
        [index] = indices
        upper = np.maximum(index, len(self.S) - 1 - index)
        sign = np.where(self.prior.log_odds(S, I) < 0, -1.0, 1.0)
        return Location([np.maximum(upper - self.skipped, 0)], sign)

    def interpolation(self, S: Array, I: Array, order: int) -> Interpolation:
        """Among all the nodes: the product of each grid's own interpolation."""
        nodes = np.zeros((*S.shape, 1), dtype=np.intp)
        shares = np.ones((*S.shape, 1))
        for place, grid in zip(self.coordinates(S, I), self.grids, strict=True):
            along = lagrange(grid, place, order)
            nodes = (nodes[..., None] * len(grid) + along.nodes[..., None, :]).reshape(*S.shape, -1)
            shares = (shares[..., None] * along.shares[..., None, :]).reshape(*S.shape, -1)
        return Interpolation(nodes, shares)

    def unmirror(self, solved: Array) -> Array:
        """A row for every node, from a row for each solved one."""
        return np.concatenate([solved[::-1][: self.skipped], solved])
