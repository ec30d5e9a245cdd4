"""The user's rows and weights, which are never written and never rearranged."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Floats, Labels, index_range
from .arrays import MIN_SPREAD, as_compact_rows, as_rows, check_spread, gather
from .cosine import unit_centers
from .engine import Engine, Points, Rows, WidePartition
from .runtime import Runtime

ROWS_PER_CHECKPOINT = 2**20
THREADED_VALUES = 2**17
# A converted copy with fewer values is kept beside the distinct points.
SMALL_COPY_VALUES = 2**18
# Without the copy, a pass converts the input in so many parts, each of whole blocks of a sum.
PARTS, BLOCK_ROWS = 16, 1024


class Dataset:
    """The rows that have weight, numbered in the input's order. The others only get labels."""

    def __init__(
        self, engine: Engine, table: Any, weights: Floats, zeros: Labels | None = None
    ) -> None:
        """Under cosine distance, rows have length 1, but for the `zeros`, which have no weight."""
        self.engine, self.table, self.zeros = engine, table, zeros
        self.is_spherical = zeros is not None
        self.has_weight = weights > 0
        self.positions = None if self.has_weight.all() else np.flatnonzero(self.has_weight)
        self.weights = weights if self.positions is None else weights[self.positions]
        self.n: int = len(self.weights)
        self.d: int = table.shape[1]
        self._rows: Floats | None = None
        self._points: Points | None = None
        self._is_copy = True
        self._check()

    def _check(self) -> None:
        rows = as_rows(self.table, "X", copy=self.positions is not None)
        if self.positions is not None:
            rows = rows[: self.n]
            gather(self.table, self.positions, rows)
        check_spread(rows, "X")
        is_array = isinstance(self.table, np.ndarray)
        self._rows, self._is_copy = rows, not (is_array and np.may_share_memory(self.table, rows))

    def points(self) -> Points:
        """Return all the rows, for an engine."""
        if self._rows is None:
            self._rows = self.take(index_range(self.n))
        if self._points is None:
            self._points = self.engine.Points(self._rows, self.weights)
        return self._points

    def some_distinct_rows(self, k: int, runtime: Runtime) -> Floats:
        """Return at least k distinct rows, or all that there are."""
        count = 2 * k
        while True:
            rows = self.take(index_range(min(count, self.n))) if self._rows is None else self._rows
            head = self.engine.Points(rows[:count], self.weights[:count])
            distinct, _ = self.engine.collapse(head, runtime.unlimited()).arrays()
            if len(distinct) >= k or count >= self.n:
                return distinct.copy()  # a view would keep all the rows alive
            count *= 8

    def take(self, indices: Labels, runtime: Runtime | None = None) -> Floats:
        """Return a new array of some rows. A runtime lends its threads, and sets a deadline."""
        source, out = self._rows, np.empty((len(indices), self.d))
        if source is None:
            source = self.table
            indices = indices if self.positions is None else self.positions[indices]

        def copy(spans: Iterator[tuple[int, int]]) -> None:
            for first, last in spans:
                for start in range(first, last, ROWS_PER_CHECKPOINT):
                    if runtime:
                        runtime.checkpoint()
                    span = slice(start, min(start + ROWS_PER_CHECKPOINT, last))
                    gather(source, indices[span], out[span])

        # With a data frame, each thread would convert whole columns of its own.
        if runtime and isinstance(source, np.ndarray) and out.size >= THREADED_VALUES:
            runtime.split(copy, len(indices))
        else:
            copy(iter([(0, len(indices))]))
        return out

    def rows(self) -> Rows:
        """Return all the rows, for the few things that an engine can do without `points`."""
        return self.points()

    def view(self, indices: Labels, weights: Floats) -> Rows:
        """Return some rows, for `partition`."""
        return self.engine.Rows(self.take(indices), weights)

    def partition(self, rows: Rows, centers: Floats, runtime: Runtime) -> WidePartition:
        """Put some rows at their nearest centres, ready for sweeps of single moves."""
        if self.is_spherical:
            return self.engine.SpherePartition(rows, self.admissible(centers, runtime), runtime)
        return self.engine.WidePartition(rows, centers, runtime)

    def admissible(self, centers: Floats, runtime: Runtime) -> Floats:
        return unit_centers(self.engine, centers, runtime) if self.is_spherical else centers

    def relocate_empty(self, centers: Floats, labels: Labels, runtime: Runtime) -> Floats:
        return self.engine.relocate_empty(self.rows(), centers, labels, runtime)

    def resolves(self, objective: float) -> bool:
        """Return whether the arithmetic of the moves can tell gains in so low an objective."""
        return True

    def distinct(self, runtime: Runtime) -> tuple[Labels, Floats]:
        """Return the distinct rows and their weights, in an order of their own."""
        return self.engine.canonical_order(self.rows(), runtime)

    def copy_out(self, indices: Labels, weights: Floats, runtime: Runtime) -> Points:
        """Return points that belong to the caller. A large converted copy is freed to make room."""
        if self._rows is not None and self._is_copy and self.n * self.d > SMALL_COPY_VALUES:
            self._rows = self._points = None
        return self.engine.Points(self.take(indices, runtime), weights)

    def assign(self, centers: Floats, runtime: Runtime) -> tuple[Labels, float]:
        """Return the nearest centre of each row that has weight, and the objective."""
        if self._rows is not None:
            return self.engine.assign(self.points(), centers, runtime)
        labels, objective = np.empty(self.n, dtype=np.intp), 0.0
        step = BLOCK_ROWS * (1 + self.n // (PARTS * BLOCK_ROWS))
        for start in range(0, self.n, step):
            span = slice(start, min(start + step, self.n))
            part = self.engine.Points(
                self.take(index_range(span.start, span.stop)), self.weights[span]
            )
            labels[span], objective = self.engine.assign(part, centers, runtime, objective)
        return labels, objective

    def with_weightless(self, labels: Labels, centers: Floats, runtime: Runtime) -> Labels:
        """Return a new array with the label of every row of the input."""
        if self.positions is None:
            return labels.copy()
        everyone = np.empty(len(self.has_weight), dtype=np.intp)
        everyone[self.positions] = labels
        rest = np.flatnonzero(~self.has_weight)
        everyone[rest] = self._nearest(rest, centers, runtime)
        if self.zeros is not None:
            everyone[self.zeros] = 0
        return everyone

    def _nearest(self, positions: Labels, centers: Floats, runtime: Runtime) -> Labels:
        labels = []
        for part in np.array_split(positions, min(PARTS, 1 + len(positions) // BLOCK_ROWS)):
            rows = np.empty((len(part), self.d))
            gather(self.table, part, rows)
            points = self.engine.Points(rows, np.ones(len(part)))
            labels.append(self.engine.assign(points, centers, runtime)[0])
        return np.concatenate(labels)


class WideDataset(Dataset):
    """Wide rows, which the search reads where they lie, as float32 if they came so.

    Under cosine distance, narrow rows take this form too.
    """

    def _check(self) -> None:
        if not self.is_spherical:
            self.table = as_compact_rows(self.table, "X")
        if self.table.dtype == np.float64:  # no two float32 values are too close
            ends = self.take(np.array([0, self.n - 1]))
            if np.ptp(ends, axis=0).max() < MIN_SPREAD:
                check_spread(
                    self.table if self.positions is None else self.table[self.positions], "X"
                )
        self._all = self.engine.Rows(self.table, self.weights, self.positions)

    def rows(self) -> Rows:
        return self._all

    def view(self, indices: Labels, weights: Floats) -> Rows:
        """Return some rows, without copying them."""
        order = indices if self.positions is None else self.positions[indices]
        return self.engine.Rows(self.table, weights, order)

    def assign(self, centers: Floats, runtime: Runtime) -> tuple[Labels, float]:
        return self.engine.assign(self._all, centers, runtime)
