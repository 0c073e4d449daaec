"""A Markov decision process whose state is a node x with one of a fixed set of beliefs k.

    Q(k, x, a) = r(k, x, a) + discount sum over k', x' of P(k', x' | k, x, a) V(k', x')
    V = max over a of Q

With a last step this is backward induction, and without one it is policy iteration. Known hypotheses, passive
learning and the lattice of beliefs differ only in their P.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ..._support import checks
from ..._support.arrays import Array
from .tables import Stage, Tables

TOLERANCE = 1e-7  # relative, on the values
MOST_ITERATIONS = 100

# P for a stage: its rows are (k, x, a), and its columns (k', landing).
Transitions = Callable[[Stage], sparse.csr_array]


def action_values(tables: Tables, beliefs: Array, transitions: Transitions) -> Array:
    """Q, as (steps, k, x, a). An endless horizon has one step."""

    @functools.lru_cache(maxsize=1)
    def of_stage(stage: Stage) -> tuple[Array, sparse.csr_array]:
        return np.moveaxis(stage.rewards @ beliefs.T, 2, 0).copy(), transitions(stage)

    if tables.horizon is None:
        return _policy_iteration(*of_stage(tables.stage(0)), tables.stage(0), tables.discount)[None]
    values = beliefs @ tables.terminal.T
    steps = np.empty((tables.horizon, len(beliefs), *tables.shape[:2]))
    for t in reversed(range(tables.horizon)):
        rewards, matrix = of_stage(tables.stage(t))
        steps[t] = rewards + tables.discount * _expected(matrix, tables.stage(t), values).reshape(
            rewards.shape
        )
        values = steps[t].max(axis=2)
    return steps


def _expected(matrix: sparse.csr_array, stage: Stage, values: Array) -> Array:
    return matrix @ (stage.spread @ values.reshape(-1, stage.spread.shape[1]).T).T.ravel()


def _policy_iteration(rewards: Array, matrix: sparse.csr_array, stage: Stage, discount: float) -> Array:
    states = rewards.shape[0] * rewards.shape[1]
    values = np.zeros(states)
    for _ in range(MOST_ITERATIONS):
        q = rewards + discount * _expected(matrix, stage, values).reshape(rewards.shape)
        residual = q.max(axis=2).ravel() - values
        if abs(residual).max() <= TOLERANCE * (1 - discount) * abs(values).max():
            return q
        chosen = matrix[np.arange(states) * q.shape[2] + q.argmax(axis=2).ravel()]
        values += _discounted_sum(chosen, stage, discount, residual)
    checks.warn(f"Policy iteration did not converge in {MOST_ITERATIONS} steps. Use a smaller discount.")
    return q


def _discounted_sum(matrix: sparse.csr_array, stage: Stage, discount: float, rewards: Array) -> Array:
    """Solves (1 - discount P) v = rewards roughly, which is enough since the next step corrects it."""
    operator = linalg.LinearOperator(
        (len(rewards),) * 2, lambda values: values - discount * _expected(matrix, stage, values), dtype=float
    )
    scale = abs(rewards).max()
    solution, failure = linalg.bicgstab(operator, rewards / scale, rtol=1e-4, maxiter=200)
    if failure:
        solution, _ = linalg.gmres(operator, rewards / scale, rtol=1e-4, restart=100, maxiter=20)
    return scale * solution


def matrix_of(stage: Stage, weights: Array, successors: Array, beliefs: int) -> sparse.csr_array:
    """P's rows for some k, given (k, outcome, any) weights and the k' that each leads to."""
    count, outcomes, width = weights.shape
    landings = stage.spread.shape[0]
    index = np.int32 if max(weights.size, beliefs * landings) < 2**31 else np.int64
    columns: Array = np.broadcast_to(successors, weights.shape).astype(index, order="C")
    columns *= landings
    columns += stage.landings[:, None].astype(index)
    first = (np.arange(count)[:, None] * outcomes + stage.first[:-1]).ravel() * width
    parts = weights.ravel(), columns.ravel(), np.append(first, weights.size).astype(index)
    return sparse.csr_array(parts, shape=(len(first), beliefs * landings))


def held_fixed(tables: Tables, beliefs: Array) -> Array:
    """Q if each of the beliefs will never change. No state may be latent."""

    def transitions(stage: Stage) -> sparse.csr_array:
        own = np.arange(len(beliefs))[:, None, None]
        return matrix_of(stage, (beliefs @ stage.likelihoods.T)[..., None], own, len(beliefs))

    return action_values(tables, beliefs, transitions)


def known(tables: Tables) -> Array:
    """Q under perfect information: d is known now and at every later step."""
    nodes, actions, size = tables.shape

    def transitions(stage: Stage) -> sparse.csr_array:
        matrix = matrix_of(stage, stage.likelihoods.T[..., None].copy(), np.arange(size)[:, None, None], size)
        if stage.moves is None:
            matrix.eliminate_zeros()
            return matrix
        matrix.sum_duplicates()
        row, hypothesis, before, after = np.nonzero(stage.moves)
        ends = tuple(
            (hypothesis * stage.moves.shape[2] + node) * nodes * actions + row for node in (before, after)
        )
        moves = sparse.csr_array(
            (stage.moves[row, hypothesis, before, after], ends), shape=(matrix.shape[0],) * 2
        )
        return moves @ matrix

    return action_values(tables, np.eye(size), transitions)
