"""Dense rows, which are read where they lie unless an algorithm needs a float64 copy."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._core.algebra import total
from .._core.engine import Engine, Points, Rows, WidePartition
from .._core.threads.runtime import Runtime
from .._types import Floats, Labels, Table, index_range
from .data import Data
from .splitting import DenseSplitter

# Rows are copied in parts of GATHERED_VALUES, which stay in the cache.
GATHERED_VALUES = 2**15
# A copy looks at the clock after ROWS_PER_CHECKPOINT, and uses threads from THREADED_VALUES on.
ROWS_PER_CHECKPOINT, THREADED_VALUES = 2**20, 2**17
# A copy with more values is freed to save memory, though each pass must then convert the input.
SMALL_COPY_VALUES = 2**18
# Such a pass converts the rows in PARTS, each of whole blocks of the objective's sum.
PARTS, BLOCK_ROWS = 16, 1024


class DenseData(Data):
    """The rows of a checked table at `positions`, or all of them.

    With `scales`, the table is a float32 array, and its rows are brought to length 1 when read.
    """

    has_points = True

    def __init__(
        self,
        engine: Engine,
        table: Any,
        weights: Floats,
        is_spherical: bool = False,
        positions: Labels | None = None,
        copy: Floats | None = None,
        scales: Floats | None = None,
    ) -> None:
        self.engine, self.table, self.weights = engine, table, weights
        self.is_spherical, self.positions, self.copy = is_spherical, positions, copy
        self.n, self.d = len(weights), table.shape[1]
        self.values_per_row, self.scales = self.d, scales
        self._points: Points | None = None
        self._rows: Rows | None = None

    @property
    def is_read_in_place(self) -> bool:
        return self.copy is not None or is_plain_array(self.table)

    def _source(self, indices: Labels) -> tuple[Any, Labels]:
        """Return the table that is quickest to read some rows from, and their places in it."""
        if self.copy is not None:
            return self.copy, indices
        return self.table, indices if self.positions is None else self.positions[indices]

    def take(self, indices: Labels, runtime: Runtime | None = None) -> Floats:
        source, places = self._source(indices)
        is_copy = source is self.copy
        is_plain = is_copy or (self.scales is None and is_plain_array(source))
        if is_plain and len(indices) * self.d < GATHERED_VALUES:
            return np.asarray(source.take(places, axis=0), np.float64)
        out = np.empty((len(indices), self.d))

        def fill(spans: Iterator[tuple[int, int]]) -> None:
            for first, last in spans:
                for start in range(first, last, ROWS_PER_CHECKPOINT):
                    if runtime:
                        runtime.checkpoint()
                    span = slice(start, min(start + ROWS_PER_CHECKPOINT, last))
                    gather(source, places[span], out[span], None if is_copy else self.scales)

        # With a data frame, each thread would convert whole columns of its own.
        if runtime and isinstance(source, np.ndarray) and out.size >= THREADED_VALUES:
            runtime.split(fill, len(indices))
        else:
            fill(iter([(0, len(indices))]))
        return out

    def values(self) -> Table:
        if self.copy is not None:
            return self.copy
        if self.scales is not None or not is_plain_array(self.table):
            return super().values()
        rows: Table = self.table if self.positions is None else self.table[self.positions]
        return rows

    def columns(self, span: slice) -> Floats:
        table, places = self._source(index_range(self.n))
        if not isinstance(table, np.ndarray):
            return super().columns(span)
        return np.asarray(table[places, span], np.float64, order="C")

    def points(self, runtime: Runtime | None = None) -> Points:
        if self.copy is None:
            self.copy = self.take(index_range(self.n), runtime)
        if self._points is None:
            self._points = self.engine.Points(self.copy, self.weights)
            self._points.is_spherical = self.is_spherical
        return self._points

    def rows(self) -> Rows:
        if self._points is not None or not self.is_read_in_place:
            return self.points()
        if self._rows is None and self.copy is not None:
            self._rows = self.engine.Rows(self.copy, self.weights)
        if self._rows is None:
            self._rows = self.engine.Rows(self.table, self.weights, self.positions, self.scales)
        return self._rows

    def may_reread(self, table: object) -> None:
        if not (isinstance(table, np.ndarray) and np.may_share_memory(table, self.table)):
            self.table = table
        if not self.weights.all():  # the rows that have weight will get a copy of their own
            self._free_copy()

    def _free_copy(self) -> None:
        if self.copy is not self.table and self.n * self.d > SMALL_COPY_VALUES:
            self.copy = self._points = self._rows = None

    def subset(self, indices: Labels, weights: Floats) -> "DenseData":
        table, positions = self._source(indices)
        scales = None if table is self.copy else self.scales
        return DenseData(self.engine, table, weights, self.is_spherical, positions, scales=scales)

    def with_rows(self, rows: Floats, weights: Floats) -> "DenseData":
        """A float32 table stays one only if that holds the new rows exactly."""
        (source, places), n = self._source(index_range(self.n)), self.n
        weights = np.append(self.weights, weights)
        with np.errstate(over="ignore"):
            fits = self.scales is None and np.array_equal(rows, rows.astype(np.float32))
        if fits and is_plain_array(source) and source.dtype == np.float32:
            table = np.empty((len(weights), self.d), np.float32)
            source.take(places, axis=0, out=table[:n], mode="clip")
            table[n:] = rows
            return in_place(self.engine, table, weights, self.is_spherical)
        doubles = np.empty((len(weights), self.d))
        gather(source, places, doubles[:n], None if source is self.copy else self.scales)
        doubles[n:] = rows
        return in_place(self.engine, doubles, weights, self.is_spherical)

    def distinct(self, runtime: Runtime) -> "DenseData":
        order, weights = self.engine.canonical_order(self.rows(), runtime)
        self._free_copy()  # the distinct rows will need its room
        return self.subset(order, weights)

    def runs(self, runtime: Runtime) -> tuple[Labels, Labels]:
        everyone, ones = index_range(self.n), np.ones(self.n)
        if self.weights.min() < self.weights.max():
            rows = self.engine.Rows(np.column_stack([self.take(everyone), self.weights]), ones)
        else:
            rows = (self if self.weights[0] == 1 else self.subset(everyone, ones)).rows()
        order, lengths = self.engine.canonical_runs(rows, runtime)
        return order, lengths.astype(np.intp)

    def some_distinct_rows(self, k: int, runtime: Runtime) -> Floats:
        head, count = self.take(index_range(min(k, self.n))), 2 * k
        if len(set(head[:, 0].tolist())) == k:
            return head
        while True:
            head = self.take(index_range(min(count, self.n)))
            points = self.engine.Points(head, self.weights[:count])
            distinct = self.engine.collapse(points, runtime.unlimited()).arrays()[0]
            if len(distinct) >= k or count >= self.n:
                return distinct
            count *= 8

    def microclusters(self, counts: list[int], runtime: Runtime) -> list[tuple[Data, float]]:
        summaries = self.engine.summarise(self.points(runtime), counts, runtime)
        return [(in_place(self.engine, *each.arrays()), error) for each, error, _ in summaries]

    def nearest(self, centers: Floats, runtime: Runtime) -> tuple[Labels, Floats]:
        return self.engine.nearest_in_dense(self.rows(), centers, runtime)

    def several_nearest(
        self, centers: Floats, count: int, runtime: Runtime
    ) -> tuple[Labels, Floats]:
        return self.engine.several_nearest(self.rows(), centers, count, runtime)

    def assign(self, centers: Floats, runtime: Runtime) -> tuple[Labels, float]:
        if self.is_read_in_place or self.n * self.d <= SMALL_COPY_VALUES:
            return self.engine.assign(self.rows(), centers, runtime)
        labels, objective = np.empty(self.n, dtype=np.intp), 0.0
        for span, part in self._parts():
            labels[span], objective = self.engine.assign(part, centers, runtime, objective)
        return labels, objective

    def sq_dists_to_own(self, centers: Floats, labels: Labels, runtime: Runtime) -> Floats:
        if self.is_read_in_place:
            return self.engine.sq_dists_to_own(self.rows(), centers, labels, runtime)
        sq_dists = np.empty(self.n)
        for span, part in self._parts():
            sq_dists[span] = self.engine.sq_dists_to_own(part, centers, labels[span], runtime)
        return sq_dists

    def _parts(self) -> Iterator[tuple[Labels, Rows]]:
        """Convert the rows a part at a time."""
        step = BLOCK_ROWS * (1 + self.n // (PARTS * BLOCK_ROWS))
        for start in range(0, self.n, step):
            span = index_range(start, min(start + step, self.n))
            yield span, self.subset(span, self.weights[span]).rows()

    def reassign(self, centers: Floats, labels: Labels, runtime: Runtime) -> tuple[Labels, float]:
        """Only the rows near a moved centre are compared with all the centres again."""
        moved = centers[np.bincount(labels, minlength=len(centers)) == 0]
        labels, sq_dists = labels.copy(), self.sq_dists_to_own(centers, labels, runtime)
        near = np.flatnonzero(self.nearest(moved, runtime)[1] <= sq_dists)
        doubtful = self.subset(near, self.weights[near])
        labels[near], sq_dists[near] = doubtful.nearest(centers, runtime)
        blocks = np.split(self.weights * sq_dists, range(BLOCK_ROWS, self.n, BLOCK_ROWS))
        return labels, total(np.array([total(block) for block in blocks]))

    def partition(self, centers: Floats, runtime: Runtime) -> WidePartition:
        return self.wide_partition(self.admissible(centers, runtime), runtime)

    def splitter(self, k: int, runtime: Runtime) -> DenseSplitter:
        return DenseSplitter(self, k, runtime)


def in_place(
    engine: Engine,
    rows: Any,
    weights: Floats,
    is_spherical: bool = False,
    scales: Floats | None = None,
) -> DenseData:
    """Return the data of a clean C-ordered array of floats."""
    copy = rows if rows.dtype == np.float64 else None
    return DenseData(engine, rows, weights, is_spherical, copy=copy, scales=scales)


def is_plain_array(data: Any) -> bool:
    """Return whether the engines can read this as it is."""
    is_array = type(data) in (np.ndarray, np.memmap) and data.dtype in (np.float32, np.float64)
    return bool(is_array and data.flags.c_contiguous and data.flags.aligned)


def gather(table: Any, indices: Labels, out: Floats, scales: Floats | None) -> None:
    """Copy chosen rows of a checked table to `out`, with little temporary memory.

    With `scales`, the table is an array, and each row gets its divisor and then its factor.
    """
    if isinstance(table, np.ndarray):
        whole = np.asarray(table)
        is_plain = whole.flags.c_contiguous and whole.flags.aligned
        take = partial(whole.take, axis=0) if is_plain else whole.__getitem__
        step = max(1, GATHERED_VALUES // table.shape[1])
        for start in range(0, len(indices), step):
            chosen, part = indices[start : start + step], out[start : start + step]
            part[:] = take(chosen)
            if scales is not None:
                part /= scales[chosen, :1]
                part *= scales[chosen, 1:]
    else:
        first, stop = int(indices.min()), int(indices.max()) + 1
        part = table.iloc[first:stop] if hasattr(table, "iloc") else table[first:stop]
        indices = indices - first
        for column in range(table.shape[1]):
            out[:, column] = column_of(part, column)[indices]


def column_of(table: Any, column: int) -> Any:
    if isinstance(table, np.ndarray):
        return table[:, column]
    return np.asarray(table.iloc[:, column] if hasattr(table, "iloc") else table.to_series(column))
