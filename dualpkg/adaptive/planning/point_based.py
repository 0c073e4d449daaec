"""Point-based value iteration: at each node x, one alpha vector for each of some likely beliefs.

An alpha vector holds one plan's value under every d. A *backup* makes the best plan for a belief b: for each
action and outcome it picks the vector that is best for the posterior, and adds them up,

    alpha(x, a) = r(x, a) + discount sum over outcomes of L(outcome) alpha_best(outcome)

Each vector is the value of a real plan, so the result is a lower bound on the tables' optimum.

Chapter: mallard.md. The method is Pineau, Gordon and Thrun's.
"""

import functools

import numpy as np
from scipy import sparse

from ..._support import cores
from ..._support.arrays import Array
from .. import tuning
from .tables import Stage, Tables, flushed, ragged
from .values import ActionValues, Vectors

EXPLORING = 0.25  # the share of random actions, in the runs from which beliefs are taken
POOL = 16  # beliefs seen, for each that is kept
MOST_BACKUPS = 12  # with an endless horizon. Between them, each plan is followed for many steps
LEFT = 0.1  # until the discount has left this much
SETTLED = 1e-5  # relative


def likely_beliefs(tables: Tables, guide: ActionValues, count: int) -> Array:
    """The first belief, and others that runs on the tables meet, spread as k-means++ spreads its seeds."""
    stream = np.random.default_rng(0)
    steps = min(tables.horizon or np.inf, max(4, round(2 / max(1 - tables.discount, 0.02))))
    nodes, probabilities, beliefs = tables.starts()
    pool = [probabilities[None] @ beliefs]
    runs = stream.choice(
        len(nodes), max(32, POOL * count // int(steps)), p=probabilities / probabilities.sum()
    )
    nodes, beliefs = nodes[runs], beliefs[runs]
    for t in range(int(steps)):
        values = guide(t, nodes, beliefs)
        is_random = stream.random(len(runs)) < 2 * EXPLORING * np.linspace(0, 1, len(runs))
        actions = np.where(is_random, stream.integers(values.shape[1], size=len(runs)), values.argmax(axis=1))
        nodes, beliefs = _drawn_step(tables.stage(t), nodes * values.shape[1] + actions, beliefs, stream)
        pool.append(beliefs)

    candidates = np.concatenate(pool)
    roots = np.sqrt(candidates)
    kept, distances = [0], np.ones(len(roots))
    while len(kept) < count:
        distances = np.minimum(distances, 1 - roots @ roots[kept[-1]])
        distances[distances < 1e-9] = 0
        if not distances.any():
            break
        kept.append(stream.choice(len(roots), p=np.sqrt(distances) / np.sqrt(distances).sum()))
    return candidates[kept]


def _drawn_step(
    stage: Stage, rows: Array, beliefs: Array, stream: np.random.Generator
) -> tuple[Array, Array]:
    def one_of_each(weights: Array, owners: Array) -> Array:
        totals = np.cumsum(weights / np.bincount(owners, weights)[owners])
        return np.searchsorted(totals, np.arange(len(rows)) + stream.uniform(1e-6, 1 - 1e-6, len(rows)))

    outcomes, owners = stage.outcomes_of(rows)
    joint = stage.predicted(rows, beliefs[:, None])[owners, 0] * stage.likelihoods[outcomes]
    drawn = one_of_each(joint.sum(axis=1), owners)
    entries, owners = ragged(stage.spread.indptr, stage.landings[outcomes[drawn]])
    nodes = stage.spread.indices[entries[one_of_each(stage.spread.data[entries], owners)]]
    return nodes, joint[drawn] / joint[drawn].sum(axis=1, keepdims=True)


def solve(tables: Tables, beliefs: Array, guide: ActionValues, precision: type = np.float32) -> Vectors:
    """With an endless horizon, the first plans take the `guide`'s actions and never change their minds."""
    nodes, actions, size = tables.shape
    beliefs = flushed(beliefs).astype(precision)
    if tables.horizon is None:
        return Vectors(_endless(tables.stage(0), tables.discount, beliefs, guide)[None])
    steps: Array = np.empty((tables.horizon, nodes, actions, len(beliefs), size), dtype=precision)
    vectors: Array = tables.terminal[:, None].astype(precision)
    for t in reversed(range(tables.horizon)):
        steps[t], _ = _backup(tables.stage(t), tables.discount, beliefs, vectors)
        vectors, _ = _best(steps[t], beliefs)
    return Vectors(steps)


def _at_landings(stage: Stage, vectors: Array) -> Array:
    """Where a landing is spread over several nodes, the plans for one belief are averaged."""
    averaged = stage.spread.astype(vectors.dtype) @ vectors.reshape(len(vectors), -1)
    return averaged.reshape(-1, *vectors.shape[1:])


def _backup(stage: Stage, discount: float, beliefs: Array, vectors: Array) -> tuple[Array, Array]:
    """New vectors (x, a, k, d) from vectors (x, k, d), and which of those follows each (outcome, k)."""
    nodes, actions, size = stage.rewards.shape
    later = _at_landings(stage, vectors)
    backed_up = np.empty((nodes * actions, *beliefs.shape), dtype=beliefs.dtype)
    successors = np.empty((len(stage.rows), len(beliefs)), dtype=np.int32)

    def back_up(rows: Array) -> None:
        outcomes, owners = stage.outcomes_of(rows)
        weighed = later[stage.landings[outcomes]]
        weighed *= stage.likelihoods[outcomes, None].astype(beliefs.dtype)
        before = (
            beliefs
            if stage.moves is None
            else stage.predicted(rows, beliefs[None]).astype(beliefs.dtype)[owners]
        )
        best = successors[outcomes] = (before @ weighed.mT).argmax(axis=2)
        chosen = weighed[np.arange(len(outcomes))[:, None], best]
        backed_up[rows] = stage.pulled_back(rows, _sums(chosen, owners))

    work = len(stage.rows) * len(beliefs) * max(beliefs.shape)
    cores.each(
        back_up,
        np.array_split(np.arange(nodes * actions), min(nodes * actions, 1 + work // (tuning.CHUNK // 4))),
    )
    backed_up = backed_up.reshape(nodes, actions, *beliefs.shape)
    backed_up *= discount
    backed_up += stage.rewards[:, :, None]
    return backed_up, successors


def _sums(values: Array, owners: Array) -> Array:
    """Of the values with each owner. As a sparse product this is many times quicker than `reduceat`."""
    return (_summing(owners, values.dtype) @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def _summing(owners: Array, precision: np.dtype) -> sparse.csr_array:
    first = np.searchsorted(owners, np.arange(owners[-1] + 2))
    return sparse.csr_array((np.ones(len(owners), dtype=precision), np.arange(len(owners)), first))


def _best(backed_up: Array, beliefs: Array) -> tuple[Array, Array]:
    """For each x and k, the best action's vector, and that action."""
    actions = np.einsum("xakd,kd->xak", backed_up, beliefs).argmax(axis=1)
    return np.take_along_axis(backed_up, actions[:, None, :, None], axis=1)[:, 0], actions


def _endless(stage: Stage, discount: float, beliefs: Array, guide: ActionValues) -> Array:
    nodes, _, size = stage.rewards.shape
    count = len(beliefs)
    first_actions = np.array(
        [guide(0, np.full(count, node), beliefs).argmax(axis=1) for node in range(nodes)]
    )
    staying = np.broadcast_to(np.arange(count), (len(stage.rows), count))
    worst = stage.rewards[np.arange(nodes)[:, None], first_actions].min() / (1 - discount)
    vectors = np.full((nodes, count, size), worst, dtype=beliefs.dtype)
    vectors = _followed(stage, discount, first_actions, staying, vectors, SETTLED)

    at_points = functools.partial(np.einsum, "xkd,kd->xk")
    for _ in range(MOST_BACKUPS):
        backed_up, successors = _backup(stage, discount, beliefs, vectors)
        once, actions = _best(backed_up, beliefs)
        before = at_points(vectors, beliefs)
        if (
            np.mean((at_points(once, beliefs) - before).clip(0))
            <= SETTLED * (1 - discount) * abs(before).mean()
        ):
            break
        for other in (once, _followed(stage, discount, actions, successors, once, LEFT)):
            is_better = at_points(other, beliefs) > at_points(vectors, beliefs)
            vectors = np.where(is_better[..., None], other, vectors)
    return backed_up


def _followed(
    stage: Stage, discount: float, actions: Array, successors: Array, vectors: Array, left: float
) -> Array:
    """A finite-state controller's vectors. Those given take over once the discount has `left` so much."""
    nodes, count, size = vectors.shape
    rows = (np.arange(nodes)[:, None] * stage.rewards.shape[1] + actions).ravel()
    outcomes, owners = stage.outcomes_of(rows)
    sources = stage.landings[outcomes] * count + successors[outcomes, owners % count]
    likelihoods = stage.likelihoods[outcomes].astype(vectors.dtype)
    rewards = stage.rewards.reshape(-1, size)[rows].astype(vectors.dtype)
    summing = _summing(owners, vectors.dtype)
    moves = None if stage.moves is None else stage.moves[rows].astype(vectors.dtype)
    for _ in range(int(np.log(left) / np.log(discount)) + 1):
        later = summing @ (_at_landings(stage, vectors).reshape(-1, size)[sources] * likelihoods)
        if moves is not None:
            later = (moves @ later.reshape(*moves.shape[:-1], 1)).reshape(later.shape)
        before, vectors = vectors, (rewards + discount * later).reshape(vectors.shape)
        change = vectors - before
        if np.ptp(change) <= SETTLED * (1 - discount) * abs(vectors).max():
            break
    # MacQueen's bound on all the steps that were left out.
    return vectors + np.min(change) * discount / (1 - discount) if change.min() > 0 else vectors
