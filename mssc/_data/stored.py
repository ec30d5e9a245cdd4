"""An array of one or two bytes a value, which a draft reads in blocks and never copies whole."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.algebra import total
from .._core.engine import Engine, Rng
from .._core.threads.runtime import Runtime
from .._types import MIN_SPREAD, Floats, Labels, index_range
from .data import Data
from .dense import BLOCK_ROWS, DenseData
from .samples import GOLDEN_RATIO

SMALL_TYPES = ("float16", "int8", "uint8")
# An array is read in at least LEAST_BLOCKS, so that a converted block is small beside it. Up to
# MOST_VALUES in a block make the work of preparing the centres for it negligible.
LEAST_BLOCKS, MOST_VALUES = 64, 2**24
# A row's temporary numbers take about as much room as this many values.
OVERHEAD = 16
PROBED_ROWS = 4096


def has_small_type(data: Any) -> bool:
    return (
        type(data) in (np.ndarray, np.memmap) and data.ndim == 2 and data.dtype.name in SMALL_TYPES
    )


def is_finite(part: Any) -> bool:
    """NumPy computes slowly in float16, so this looks for an exponent of all ones."""
    return part.dtype.kind != "f" or bool(
        (part.view(part.dtype.str.replace("f", "u")) & 0x7C00).max() < 0x7C00
    )


def spans_of(table: Any) -> Iterator[slice]:
    n, d = table.shape
    rows = min(n * d // LEAST_BLOCKS, MOST_VALUES) // (d + OVERHEAD)
    step = BLOCK_ROWS * max(1, rows // BLOCK_ROWS)
    return (slice(start, min(start + step, n)) for start in range(0, n, step))


class StoredData(DenseData):
    """The search sees only a sample of these rows, which alone is put in order."""

    has_points = False

    def __init__(
        self, engine: Engine, table: Any, weights: Floats, k: int, scales: Floats | None
    ) -> None:
        super().__init__(engine, table, weights, scales is not None, scales=scales)
        self.k = k

    def _in_memory(self, places: slice | Labels, weights: Floats) -> DenseData:
        rows = np.ascontiguousarray(self.table[places], np.float32)
        scales = None if self.scales is None else self.scales[places]
        weights = np.ascontiguousarray(weights)
        return DenseData(self.engine, rows, weights, self.is_spherical, scales=scales)

    def _blocks(self) -> Iterator[tuple[slice, DenseData]]:
        return ((span, self._in_memory(span, self.weights[span])) for span in spans_of(self.table))

    def subset(self, indices: Labels, weights: Floats) -> DenseData:
        return self._in_memory(indices, weights)

    def distinct(self, runtime: Runtime) -> "StoredData":
        return self

    def some_distinct_rows(self, k: int, runtime: Runtime) -> Floats:
        found = np.zeros((0, self.d))
        for _, block in self._blocks():
            found = np.unique(np.vstack([found, block.some_distinct_rows(k, runtime)]), axis=0)
            if len(found) >= k:
                break
        return found

    def sample(self, size: int, rng: Rng, runtime: Runtime) -> Data:
        """Half of the draws go by weight, and half by weighted squared distance.

        Some spaced rows give the usual distance. Far rows that they lack only add to the sample.
        """
        spaced = (index_range(min(self.n, PROBED_ROWS)) * GOLDEN_RATIO % 1 * self.n).astype(np.intp)
        probe = self.subset(spaced, self.weights[spaced])
        origin, sq_dists = probe.spread(runtime)
        error = max(total(probe.weights * sq_dists) / probe.n * self.n, MIN_SPREAD)
        mass = math.fsum(total(self.weights[span]) for span in spans_of(self.table))
        offset, places, weights = rng.uniform(), [], []
        for span, block in self._blocks():
            sq_dists = block.nearest(origin[np.newaxis], runtime)[1]
            chances = np.minimum(block.weights * (0.5 / mass + sq_dists * (0.5 / error)), 1.0)
            drawn, masses = block.draw(chances, size, offset, runtime)
            offset = (offset + size * total(chances)) % 1
            places.append(span.start + drawn)
            weights.append(masses)
        sample = self.subset(np.concatenate(places), np.concatenate(weights)).distinct(runtime)
        if sample.n > self.k:
            return sample
        more = self.some_distinct_rows(self.k + 1, runtime)  # which are too rare to be drawn
        return sample.with_rows(more, np.full(len(more), sample.weights.min())).distinct(runtime)

    def nearest(self, centers: Floats, runtime: Runtime) -> tuple[Labels, Floats]:
        labels, sq_dists = np.empty(self.n, np.intp), np.empty(self.n)
        for span, block in self._blocks():
            labels[span], sq_dists[span] = block.nearest(centers, runtime)
        return labels, sq_dists

    def assign(self, centers: Floats, runtime: Runtime) -> tuple[Labels, float]:
        labels, objective = np.empty(self.n, np.intp), 0.0
        for span, block in self._blocks():
            labels[span], objective = self.engine.assign(block.rows(), centers, runtime, objective)
        return labels, objective

    def sq_dists_to_own(self, centers: Floats, labels: Labels, runtime: Runtime) -> Floats:
        sq_dists = np.empty(self.n)
        for span, block in self._blocks():
            sq_dists[span] = block.sq_dists_to_own(centers, labels[span], runtime)
        return sq_dists

    def reassign(self, centers: Floats, labels: Labels, runtime: Runtime) -> tuple[Labels, float]:
        return self.assign(centers, runtime)
