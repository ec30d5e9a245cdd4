"""Rows with missing values, which are measured only in the columns that they have."""

from functools import cached_property

import numpy as np

from .._core.engine import Engine, IncompleteRows, Rng
from .._core.threads.runtime import Runtime
from .._types import MAX_VALUE, Breeder, EpochPartition, Floats, Labels, Table, index_range
from .data import Data
from .dense import DenseData, in_place
from .splitting import DenseSplitter
from .subspace import Subspace

# It stands for a missing value where rows are sorted or grouped, far from any real value.
MARK = 8 * MAX_VALUE
# With more patterns of missing values in the first PROBED_ROWS, each gets too few microclusters.
MAX_PATTERNS, PROBED_ROWS = 40, 256


class IncompleteData(Data):
    """`table` has NaN where a value is missing."""

    has_missing_values = True

    def __init__(self, engine: Engine, table: Table, weights: Floats) -> None:
        self.engine, self.table, self.weights = engine, np.asarray(table, np.float64), weights
        self.n, self.d = table.shape
        self.values_per_row = self.d

    @cached_property
    def observed(self) -> IncompleteRows:
        return self.engine.IncompleteRows(self.table, self.weights)

    def _marked(self, count: int | None = None) -> DenseData:
        return in_place(self.engine, np.fmin(self.table[:count], MARK), self.weights[:count])

    def filled(self) -> DenseData:
        """Return complete rows, with column means in place of the missing values.

        Each row is then stretched away from the means, to make up for the spread that it has lost.
        In a projection of many columns, the errors of this mostly cancel.
        """
        means = self.observed.column_means()
        rows = self.table - means
        is_missing = np.isnan(rows)
        rows[is_missing] = 0.0
        rows *= self.d / (self.d - np.count_nonzero(is_missing, axis=1, keepdims=True))
        rows += means
        return in_place(self.engine, rows, self.weights)

    def take(self, indices: Labels) -> Floats:
        rows = self.table[indices]
        return np.where(np.isnan(rows), self.observed.column_means(), rows)

    def values(self) -> Table:
        return self.table

    def subset(self, indices: Labels, weights: Floats) -> "IncompleteData":
        return IncompleteData(self.engine, self.table.take(indices, axis=0), weights)

    def with_rows(self, rows: Floats, weights: Floats) -> "IncompleteData":
        table = np.vstack([self.table, rows])
        return IncompleteData(self.engine, table, np.append(self.weights, weights))

    def distinct(self, runtime: Runtime) -> "IncompleteData":
        return self.subset(*self.engine.canonical_order(self._marked().rows(), runtime))

    def runs(self, runtime: Runtime) -> tuple[Labels, Labels]:
        return self._marked().runs(runtime)

    def some_distinct_rows(self, k: int, runtime: Runtime) -> Floats:
        """Rows that lack different values count as distinct, unless that makes too few."""
        if len(distinct := self._marked(2 * k).some_distinct_rows(k, runtime)) >= k:
            return distinct
        ordered = self.distinct(runtime)  # so that the means do not depend on the rows' order
        filled = in_place(self.engine, ordered.take(index_range(ordered.n)), ordered.weights)
        return filled.some_distinct_rows(k, runtime)

    def microclusters(self, counts: list[int], runtime: Runtime) -> list[tuple[Data, float]]:
        """All the rows of a microcluster must lack the same values."""
        if len({row.tobytes() for row in np.isnan(self.table[:PROBED_ROWS])}) > MAX_PATTERNS:
            return []
        # One that mixes marks with values has by far the greatest error, and is split first.
        return [
            (self._unmarked(each), residual)
            for each, residual in self._marked().microclusters(counts, runtime)
            if residual < MAX_VALUE * self.weights.min()
        ]

    def _unmarked(self, marked: Data) -> "IncompleteData":
        rows = marked.values()
        return IncompleteData(self.engine, np.where(rows < MARK / 2, rows, np.nan), marked.weights)

    def project(self, subspace: Subspace, runtime: Runtime) -> Floats:
        return self.filled().project(subspace, runtime)

    def nearest(self, centers: Floats, runtime: Runtime) -> tuple[Labels, Floats]:
        return self.engine.nearest_in_incomplete(self.observed, centers, runtime)

    def relocate(
        self, centers: Floats, empty: Labels, labels: Labels, runtime: Runtime
    ) -> Floats | None:
        ordered = self.distinct(runtime)  # so that the means do not depend on the rows' order
        return Data.relocate(ordered, centers, empty, ordered.nearest(centers, runtime)[0], runtime)

    def partition(self, centers: Floats, runtime: Runtime) -> EpochPartition:
        return self.engine.IncompletePartition(self.observed, centers, runtime)

    def breeder(self, k: int, runtime: Runtime) -> Breeder:
        return self.engine.IncompleteBreeder(self.observed, k, runtime)

    def splitter(self, k: int, runtime: Runtime) -> DenseSplitter:
        return _FillingSplitter(self, k, runtime)


class _FillingSplitter(DenseSplitter):
    """Makes its many clusters on a filled sample, where a pass is several times as quick."""

    data: IncompleteData

    def sample(self, size: int, rng: Rng) -> Data:
        drawn = super().sample(size, rng)
        return IncompleteData(drawn.engine, drawn.values(), drawn.weights).filled()
