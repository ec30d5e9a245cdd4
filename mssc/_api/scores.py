"""Scores that compare clusterings with different k."""

import math

import numpy as np

from .._types import Floats, Labels, Table

SILHOUETTE_SAMPLE = 1000
VALUES_AT_ONCE = 2**17


class Scorer:
    """Does once what the scores of all clusterings of some rows have in common."""

    def __init__(self, rows: Table, weights: Floats, seed: int) -> None:
        kept = np.flatnonzero(weights)
        whole = bool(np.all(weights == np.floor(weights)))
        self.count = float(weights.sum()) if whole else len(kept)
        step = max(1, VALUES_AT_ONCE // rows.shape[1])
        spans = [slice(start, start + step) for start in range(0, len(rows), step)]
        # Seen from the heaviest row, the mean stays accurate even if that outweighs all others.
        mean = rows[np.argmax(weights)].astype(np.float64)
        mean += sum(weights[span] @ (rows[span] - mean) for span in spans) / weights.sum()
        self.total = sum(weights[span] @ np.square(rows[span] - mean).sum(axis=1) for span in spans)

        if len(kept) > SILHOUETTE_SAMPLE:
            kept = np.random.default_rng(seed).choice(kept, SILHOUETTE_SAMPLE, replace=False)
        self.sample, self.weights = kept, weights[kept]
        centred = rows[kept] - mean
        norms = np.square(centred).sum(axis=1)
        self.distances = np.sqrt(np.maximum(norms[:, None] + norms - 2 * centred @ centred.T, 0))
        np.fill_diagonal(self.distances, 0)

    def calinski_harabasz(self, objective: float, k: int) -> float:
        if not 1 < k < self.count:
            return math.nan
        if objective == 0:
            return math.inf
        return float((self.total - objective) / (k - 1) / (objective / (self.count - k)))

    def silhouette(self, labels: Labels) -> float:
        present, own = np.unique(labels[self.sample], return_inverse=True)
        if len(present) < 2:
            return math.nan
        rows = np.arange(len(own))
        membership = np.zeros((len(own), len(present)))
        membership[rows, own] = self.weights
        sums, masses = self.distances @ membership, membership.sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            inner = sums[rows, own] / (masses[own] - self.weights)
            sums[rows, own] = np.inf
            outer = (sums / masses).min(axis=1)
            widths = (outer - inner) / np.maximum(inner, outer)
        # By convention a point that is alone in its cluster scores zero.
        return float(np.average(np.nan_to_num(widths), weights=self.weights))
