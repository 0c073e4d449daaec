"""The hypotheses that the tables hold: each rival, with its unknowns' prior cut into cells by k-means."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import interpolate

from ..._support.arrays import Array
from ..statement.lines import Values, quietly
from ..statement.rivals import Rival, even_scores

SAMPLE = 8192
PASSES = 25  # of Lloyd's algorithm


@dataclass(frozen=True, eq=False)
class Cells:
    """One rival's hypotheses."""

    rival: Rival
    weights: Array
    values: Values  # of each unknown
    centres: Array  # (cells, unknowns), in whitened scores
    whitening: Array

    def __len__(self) -> int:
        return len(self.weights)

    def nearest(self, scores: Array) -> Array:
        if len(self) == 1:
            return np.zeros(scores.shape[:-1], dtype=np.intp)
        return nearest(scores @ self.whitening, self.centres)

    def shares(self, unknowns: Values, runs: int) -> Array:
        """Weights (runs, cells) that interpolate smoothly between the cells. Some may be negative."""
        varying = [name for name, values in self.values.items() if np.ptp(values) > 0]
        if not varying:
            return np.full((runs, len(self)), 1 / len(self))

        def standardised(values: Values, count: int) -> Array:
            return np.column_stack(
                [np.broadcast_to(values[name], count) / self.values[name].std() for name in varying]
            )

        centres = standardised(self.values, len(self))
        is_flat = np.linalg.matrix_rank(centres - centres.mean(axis=0), tol=1e-6) < len(varying)
        kernel = {"kernel": "linear", "degree": 0} if is_flat else {"kernel": "cubic", "degree": 1}
        spline = interpolate.RBFInterpolator(centres, np.eye(len(self)), smoothing=1e-6, **kernel)
        return spline(standardised(unknowns, runs))


def nearest(points: Array, centres: Array) -> Array:
    """The index of each point's nearest centre. Coordinates run along the last axis."""
    flat = points.reshape(-1, points.shape[-1]).astype(np.float32)
    closeness = flat @ centres.T.astype(np.float32)
    closeness -= (centres**2).sum(axis=1).astype(np.float32) / 2
    return closeness.argmax(axis=1).reshape(points.shape[:-1])


@functools.lru_cache(maxsize=256)
@quietly
def cells_of(rival: Rival, count: int) -> Cells:
    size = len(rival.unknowns)
    if not size:
        return Cells(rival, np.array([rival.weight]), {}, np.empty((1, 0)), np.empty((0, 0)))
    scores = rival.prior_scores(even_scores(SAMPLE, size))
    whitening = np.linalg.cholesky(np.linalg.inv(np.atleast_2d(np.cov(scores.T)) + 1e-3 * np.eye(size)))
    points = scores @ whitening
    centres = points[:count]
    for _ in range(PASSES):
        cell = np.unique(nearest(points, centres), return_inverse=True)[1]  # an empty cell is dropped
        members = np.bincount(cell)
        centres = np.column_stack([np.bincount(cell, column) / members for column in points.T])

    weights = members / SAMPLE
    values = {}
    for name, sample in rival.unknown_values(scores).items():
        means = np.bincount(cell, sample) / members
        # The cells' means vary less than the unknown does, and would understate what there is to learn.
        variance = weights @ (means - sample.mean()) ** 2
        stretch = np.sqrt(sample.var() / variance) if variance > 0 else 1.0
        stretched = np.clip(sample.mean() + stretch * (means - sample.mean()), sample.min(), sample.max())
        values[name] = np.round(stretched) if (sample == np.round(sample)).all() else stretched
    return Cells(rival, rival.weight * weights, values, centres, whitening)
