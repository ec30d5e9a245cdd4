"""The user's sparse rows. Only single rows and the centres are ever made dense."""

import math
from functools import cached_property

import numpy as np

from .._types import Floats, IndistinctPointsError, Labels, index_range
from .arrays import MIN_SPREAD, check_spread
from .dataset import WideDataset
from .engine import Rows, SparsePartition
from .runtime import Runtime
from .sparse import Sparse, canonical_order, engine_rows, origin_of

# Where the rows' errors are this share of their squared lengths, dot products hide most gains.
UNRESOLVED = 2.0**-26


class SparseDataset(WideDataset):
    def _check(self) -> None:
        self.kept: Sparse = self.table if self.positions is None else self.table[self.positions]
        if not np.ptp(self.take(np.array([0, self.n - 1])), axis=0).max() >= MIN_SPREAD:
            ends = self.kept.min(axis=0), self.kept.max(axis=0)
            check_spread(np.vstack([each.toarray() for each in ends]), "X")
        # The length of a cluster's sum depends on the origin.
        self.origin = np.zeros(self.d) if self.is_spherical else origin_of(self.kept)
        self._all = engine_rows(self.engine, self.kept, self.origin, self.weights)

    def take(self, indices: Labels, runtime: Runtime | None = None) -> Floats:
        rows: Floats = self.kept[indices].toarray()
        return rows

    def view(self, indices: Labels, weights: Floats) -> Rows:
        return engine_rows(self.engine, self.kept[indices], self.origin, weights)

    @cached_property
    def _distinct(self) -> tuple[Labels, Floats]:
        return canonical_order(self.kept, self.weights)

    def distinct(self, runtime: Runtime) -> tuple[Labels, Floats]:
        return self._distinct

    def some_distinct_rows(self, k: int, runtime: Runtime) -> Floats:
        return self.take(self._distinct[0][:k])

    def assign(self, centers: Floats, runtime: Runtime) -> tuple[Labels, float]:
        labels, gaps = self.engine.nearest_in_sparse(self._all, centers, runtime)
        return labels, math.fsum((self.weights * gaps).tolist())

    def gaps_to(self, i: int, runtime: Runtime) -> Floats:
        """Return every row's squared distance to row i."""
        return self.engine.nearest_in_sparse(self._all, self.take(np.array([i])), runtime)[1]

    def partition(self, rows: Rows, centers: Floats, runtime: Runtime) -> SparsePartition:
        """An empty cluster gets the row that is farthest from its centre, and not alone there."""
        labels, gaps = self.engine.nearest_in_sparse(
            rows, self.admissible(centers, runtime), runtime
        )
        sizes = np.bincount(labels, minlength=len(centers))
        for j in np.flatnonzero(sizes == 0):
            farthest = np.argmax(np.where(sizes[labels] > 1, gaps, -1.0))
            sizes[labels[farthest]] -= 1
            labels[farthest] = j
        return self.engine.SparsePartition(rows, labels, runtime, self.is_spherical)

    def relocate_empty(self, centers: Floats, labels: Labels, runtime: Runtime) -> Floats:
        centers, gaps = (
            centers.copy(),
            self.engine.nearest_in_sparse(self._all, centers, runtime)[1],
        )
        for j in np.flatnonzero(np.bincount(labels, minlength=len(centers)) == 0):
            if gaps[farthest := int(gaps.argmax())] == 0:
                raise IndistinctPointsError
            centers[j] = self.take(np.array([farthest]))[0]
            gaps = np.minimum(gaps, self.gaps_to(farthest, runtime))
        return centers

    def resolves(self, objective: float) -> bool:
        offsets = self.kept.data - self.origin[self.kept.indices]
        owners = np.repeat(index_range(self.n), np.diff(self.kept.indptr))
        typical = np.quantile(np.bincount(owners, offsets * offsets, self.n), 0.9, method="lower")
        # With every row on a centre, only the last bits of the means are left.
        share = objective / (self.weights.min() * self.n)
        return not 2.0**-96 * typical < share < UNRESOLVED * typical

    def _nearest(self, positions: Labels, centers: Floats, runtime: Runtime) -> Labels:
        table = self.table[positions]
        rows = engine_rows(self.engine, table, origin_of(table), np.ones(len(positions)))
        return self.engine.nearest_in_sparse(rows, centers, runtime)[0]
