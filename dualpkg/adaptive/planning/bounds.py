"""Upper bounds on the tables' optimum, where one lattice cannot hold every belief.

Each gives the manager more information than there really is, which can only help. The least of them is then
tightened by a search a few steps ahead, over which nothing extra is given.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Array
from .. import tuning
from . import lattice
from .lattice import Lattice
from .tables import Stage, Tables, ragged
from .values import ActionValues, OnLattice, Vectors

GROUP = 3  # hypotheses on each lattice, where they are too many for one
SETTLED = 1e-6  # relative
MOST_DEPTH = 60
DIGITS = 12  # to which two beliefs must agree, to be searched as one


@dataclass(frozen=True, eq=False)
class Grouped:
    """The values if the manager is told which of some groups the true hypothesis is in."""

    groups: list[tuple[Array, OnLattice]]

    @classmethod
    def solve(cls, tables: Tables, known: Array, work: float) -> "Grouped":
        """A group's members are far apart in what they call for, so that being told the group says little."""
        size = tables.shape[2]
        regrets = (known[0] - known[0].max(axis=2, keepdims=True)).reshape(size, -1)
        centred = regrets.clip(np.quantile(regrets, 0.1)) - regrets.mean(axis=0)
        order = np.argsort(np.linalg.svd(centred @ centred.T, hermitian=True)[0][:, 0])
        count = -(-size // GROUP)
        groups = []
        for members in (order[first::count] for first in range(count)):
            points = work / (tables.outcomes * size)
            own = Lattice(
                len(members), min(lattice.finest_resolution(len(members), points), tuning.RESOLUTION)
            )
            groups.append((members, OnLattice(own, lattice.action_values(_among(tables, members), own))))
        return cls(groups)

    def __call__(self, t: int, nodes: Array, beliefs: Array) -> Array:
        """A single column, since each group takes its own best action."""
        best = (values(t, nodes, beliefs[:, members]).max(axis=1) for members, values in self.groups)
        return np.sum(list(best), axis=0)[:, None]


def _among(tables: Tables, members: Array) -> Tables:
    stages = []
    for stage in tables.stages:
        kept = stage.likelihoods[:, members].any(axis=1)
        stages.append(
            dataclasses.replace(
                stage,
                rewards=stage.rewards[..., members],
                rows=stage.rows[kept],
                landings=stage.landings[kept],
                likelihoods=stage.likelihoods[kept][:, members],
            )
        )
    return dataclasses.replace(
        tables, stages=stages, terminal=tables.terminal[:, members], start=tables.start[:, members]
    )


def informed(tables: Tables, known: Array, work: float) -> Vectors:
    """The fast informed bound: the latent states are told one step late."""
    steps = np.moveaxis(known, 1, -1).copy()
    nodes, actions, size = tables.shape
    affordable = int(work / (len(tables.stage(0).rows) * size * actions * tables.stage(0).moves.shape[-1]))  # type: ignore[union-attr]
    if tables.horizon is not None:  # each backup is a bound, so as many as can be afforded will do
        for t in reversed(range(min(tables.horizon - 1, affordable))):
            steps[t] = _informed_backup(tables.stage(t), tables.discount, steps[t + 1])
        return Vectors(steps[:, :, :, None])
    for _ in range(affordable):
        before, steps[0] = steps[0].copy(), _informed_backup(tables.stage(0), tables.discount, steps[0])
        if abs(steps[0] - before).max() <= SETTLED * abs(before).max():
            break
    return Vectors(steps[:, :, :, None])


def _informed_backup(stage: Stage, discount: float, later: Array) -> Array:
    assert stage.moves is not None
    _, hypotheses, latent, _ = stage.moves.shape
    values = stage.rewards.reshape(len(stage.moves), -1).copy()
    for row, moves in enumerate(stage.moves):
        outcomes = slice(stage.first[row], stage.first[row + 1])
        weighed = later[stage.spread.indices[stage.landings[outcomes]]] * stage.likelihoods[outcomes, None]
        expected = weighed.reshape(-1, hypotheses, latent).swapaxes(0, 1) @ moves.mT
        values[row] += (
            discount
            * expected.reshape(hypotheses, *weighed.shape[:2], latent).max(axis=2).sum(axis=1).ravel()
        )
    return values.reshape(stage.rewards.shape)


def looking_ahead(
    tables: Tables, bounds: Sequence[ActionValues], work: float, depth: int = MOST_DEPTH
) -> tuple[float, int]:
    """The least of the bounds, put at the leaves of a full search from the start. Also the depth reached."""
    _, actions, size = tables.shape
    nodes, probabilities, beliefs = tables.starts()
    levels = []
    for t in range(min(depth, (tables.horizon or np.inf) - 1)):  # type: ignore[type-var, arg-type]
        stage = tables.stage(t)
        rows = (nodes[:, None] * actions + np.arange(actions)).ravel()
        branching = np.diff(stage.first)[rows].sum() * stage.spread.nnz / stage.spread.shape[0]
        work -= branching * size * (actions + 20)
        if work < 0 or branching * size > 8 * tuning.CHUNK:
            break
        rewards = (stage.rewards[nodes] @ beliefs[..., None]).ravel()
        owners, chances, children, nodes, beliefs = _children(stage, rows, beliefs.repeat(actions, axis=0))
        levels.append((rewards, owners, chances, children))

    chunks = np.array_split(np.arange(len(nodes)), 1 + len(nodes) * actions * size // (8 * tuning.CHUNK))
    values = np.concatenate(
        [
            np.min([bound(len(levels), nodes[own], beliefs[own]).max(axis=1) for bound in bounds], axis=0)
            for own in chunks
        ]
    )
    for rewards, owners, chances, children in reversed(levels):
        later = np.bincount(owners, chances * values[children], len(rewards))
        values = (rewards + tables.discount * later).reshape(-1, actions).max(axis=1)
    return float(probabilities @ values), len(levels)


def _children(stage: Stage, rows: Array, beliefs: Array) -> tuple[Array, ...]:
    """Each branch's row, probability and child, and then the distinct children's nodes and beliefs."""
    if stage.moves is not None:
        beliefs = beliefs.copy()
        for row in np.unique(rows):
            beliefs[rows == row] = stage.predicted(row[None], beliefs[None, rows == row])[0]
    outcomes, owners = stage.outcomes_of(rows)
    entries, source = ragged(stage.spread.indptr, stage.landings[outcomes])
    joint = beliefs[owners[source]] * stage.likelihoods[outcomes[source]]
    totals = joint.sum(axis=1)
    kept = totals > 0
    posteriors = joint[kept] / totals[kept, None]
    nodes = stage.spread.indices[entries[kept]]
    # One number stands for a belief: that two different ones agree in it has no real chance.
    keys = np.round(posteriors @ np.random.default_rng(0).random(joint.shape[1]), DIGITS) + 1j * nodes
    _, distinct, children = np.unique(keys, return_index=True, return_inverse=True)
    chances = (totals * stage.spread.data[entries])[kept]
    return owners[source][kept], chances, children, nodes[distinct], posteriors[distinct]
