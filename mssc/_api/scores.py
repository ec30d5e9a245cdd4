"""Scores that compare clusterings with different k."""

import math
from typing import Any

import numpy as np

from .._core.engine import load_engine
from .._core.options import Options
from .._core.threads.runtime import open_runtime
from .._data.arrays import Incomplete
from .._data.cosine import unit_rows
from .._data.matrices import Sparse, is_better_dense, is_sparse, origin_of
from .._data.moments import moments
from .._types import Floats, Labels, Table, index_range

SILHOUETTE_SAMPLE = 1000
VALUES_AT_ONCE = 2**17


class Scorer:
    """Does once what the scores of all clusterings of some rows have in common."""

    def __init__(self, rows: Any, weights: Floats, options: Options) -> None:
        kept = np.flatnonzero(weights)
        whole = bool(np.all(weights == np.floor(weights)))
        self.count = float(weights.sum()) if whole else len(kept)
        if len(kept) > SILHOUETTE_SAMPLE:
            kept = np.random.default_rng(options.seed).choice(
                kept, SILHOUETTE_SAMPLE, replace=False
            )
        self.sample, self.weights = kept, weights[kept]
        if is_sparse(rows) and is_better_dense(rows):
            rows = rows.toarray()
        if isinstance(rows, Incomplete):
            self.total, self.distances = _on_observed(rows.values, weights, kept)
        elif options.metric == "cosine":
            with open_runtime(options.n_threads) as runtime:
                rows, _ = unit_rows(load_engine(options.impl), rows, runtime)
            self.total = weights.sum() - np.linalg.norm(rows.T @ weights)
            self.distances = np.maximum(1 - _products(rows[kept]), 0)
        else:
            self.total, centred = (_centre_sparse if is_sparse(rows) else _centre)(
                rows, weights, kept
            )
            norms = (products := _products(centred)).diagonal()
            self.distances = np.sqrt(np.maximum(norms[:, None] + norms - 2 * products, 0))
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
        rows = index_range(len(own))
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


def _products(rows: Any) -> Any:
    return (rows @ rows.T).toarray() if is_sparse(rows) else rows @ rows.T


def _centre(rows: Table, weights: Floats, kept: Labels) -> tuple[float, Any]:
    """Return the squared error about the mean, and some rows as seen from there."""
    step = max(1, VALUES_AT_ONCE // rows.shape[1])
    spans = [slice(start, start + step) for start in range(0, len(rows), step)]
    # Seen from the heaviest row, the mean stays accurate even if that outweighs all others.
    mean = rows[np.argmax(weights)].astype(np.float64)
    mean += sum(weights[span] @ (rows[span] - mean) for span in spans) / weights.sum()
    total = sum(weights[span] @ np.square(rows[span] - mean).sum(axis=1) for span in spans)
    return total, rows[kept] - mean


def _centre_sparse(rows: Sparse, weights: Floats, kept: Labels) -> tuple[float, Any]:
    """The same, but the rows are seen from an origin that keeps them sparse."""
    shifted = rows.copy()
    shifted.data -= origin_of(rows)[rows.indices]
    mean = shifted.T @ weights / weights.sum()
    return (shifted.power(2).T @ weights).sum() - weights.sum() * (mean @ mean), shifted[kept]


def _on_observed(rows: Floats, weights: Floats, kept: Labels) -> tuple[float, Any]:
    """Return the squared error about the means, and the distances among some rows.

    Where either row lacks a value, the column adds what it is expected to: its variance for each
    that is missing, and the other's square.
    """
    means, variances, masses = moments(rows, weights)
    offsets = np.nan_to_num(rows[kept] - means)
    norms = np.square(offsets).sum(axis=1) + np.isnan(rows[kept]) @ variances
    squares = norms[:, np.newaxis] + norms - 2 * _products(offsets)
    return float(variances @ masses), np.sqrt(np.maximum(squares, 0))
