"""One checked instance, and the steps that turn centres into a finished solution of it."""

import math
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cmp_to_key

import numpy as np

from .._types import Floats, Labels, index_range
from .dataset import Dataset
from .engine import Engine, Improvement, Points, load_final_improvement
from .runtime import OutOfTimeError, Runtime

# The sample for a rough answer, and its sweeps, cost less than half a pass over the data.
ROUGH_DIVISOR, ROUGH_ROWS_PER_CLUSTER, ROUGH_SWEEPS = 16, 64, 4


@dataclass(frozen=True)
class Solution:
    centers: Floats
    labels: Labels  # of the rows with weight
    objective: float
    converged: bool = False
    passes: int = 0
    out_of_time: bool = False


def lexicographic_order(rows: Floats) -> Labels:
    order = np.argsort(rows[:, 0], kind="stable")
    first = rows[order, 0]
    if not np.any(first[1:] == first[:-1]):
        return order
    if rows.shape[1] <= len(rows):
        return np.lexsort(rows.T[::-1])

    def compare(a: int, b: int) -> int:  # lexsort would take kilobytes for each column
        column = np.argmax(rows[a] != rows[b])
        return int(np.sign(rows[a, column] - rows[b, column]))

    return np.array(sorted(range(len(rows)), key=cmp_to_key(compare)), dtype=np.intp)


class Problem:
    def __init__(self, data: Dataset, k: int, keep_order: bool) -> None:
        self.data, self.engine = data, data.engine
        self.k = k
        self.keep_order = keep_order

    def all_labels(self, solution: Solution, runtime: Runtime) -> Labels:
        return self.data.with_weightless(solution.labels, solution.centers, runtime)

    def on_distinct_rows(self, distinct: Floats, runtime: Runtime) -> Solution:
        """Solve an instance with fewer than k distinct rows. Spare centres repeat the last."""
        order = lexicographic_order(distinct)
        centers = distinct[order[np.minimum(index_range(self.k), len(distinct) - 1)]]
        labels, objective = self.data.assign(centers, runtime.unlimited())
        return Solution(centers, labels, objective, converged=True)

    def evaluate(self, centers: Floats, runtime: Runtime) -> Solution:
        """Number the centres, assign the points and fill empty clusters, deadline or not."""
        runtime = runtime.unlimited()
        centers = self.data.admissible(centers, runtime)
        while True:
            centers = centers[self._numbering(centers)]
            labels, objective = self.data.assign(centers, runtime)
            if np.bincount(labels, minlength=self.k).all():
                return Solution(centers, labels, objective)
            centers = self.data.relocate_empty(centers, labels, runtime)

    def improve(
        self, centers: Floats, improvement: Improvement, max_passes: int, runtime: Runtime
    ) -> Solution:
        """Improve until the labels survive the renumbering, which can settle a tie another way."""
        passes, previous = 0, math.inf
        while True:
            try:
                centers, labels, converged, passes = _improve_until_deadline(
                    self.engine,
                    self.data.points(),
                    centers,
                    improvement,
                    passes,
                    max_passes,
                    runtime,
                )
            except OutOfTimeError:
                return replace(self.evaluate(centers, runtime), out_of_time=True)
            solution = replace(self.evaluate(centers, runtime), passes=passes)
            if not converged:
                return replace(solution, out_of_time=passes < max_passes)
            stable = np.array_equal(self._numbering(centers)[solution.labels], labels)
            if stable or solution.objective >= previous:
                return replace(solution, converged=True)
            if passes >= max_passes:
                return solution
            centers, previous = solution.centers, solution.objective

    def finish(
        self, points: Points, centers: Floats, runtime: Runtime, max_passes: int = sys.maxsize
    ) -> Solution:
        """Take the search's centres to a single-move optimum of `points`, as far as time allows."""
        converged, passes, improvement = False, 0, load_final_improvement(self.engine)
        with suppress(OutOfTimeError):
            centers, _, converged, passes = _improve_until_deadline(
                self.engine, points, centers, improvement, 0, max_passes, runtime
            )
        solution, out_of_time = (
            self.evaluate(centers, runtime),
            not converged and passes < max_passes,
        )
        return replace(solution, converged=converged, passes=passes, out_of_time=out_of_time)

    def no_worse_than(self, init: Floats, solution: Solution, runtime: Runtime) -> Solution:
        """Prefer `init` where recomputing its means has raised the objective, by rounding."""
        given = self.evaluate(init, runtime)
        if given.objective >= solution.objective:
            return solution
        converged = solution.converged and np.array_equal(given.labels, solution.labels)
        return replace(given, converged=converged, out_of_time=solution.out_of_time)

    def fallback(self, runtime: Runtime) -> Solution:
        """Return some solution in about one pass, for when time ran out before there was one."""
        return self.evaluate(self.rough_centers(runtime), runtime)

    def rough_centers(self, runtime: Runtime) -> Floats:
        """Return a small sample's means, in a fraction of a pass, deadline or not."""
        n, k = self.data.n, self.k
        if n <= k:  # which size limits allow, as rows without weight can fill a cluster
            return self.data.take(np.minimum(index_range(k), n - 1))
        size = min(n, max(2 * k, min(n // ROUGH_DIVISOR, ROUGH_ROWS_PER_CLUSTER * k)))
        spaced = index_range(size) * n // size
        sample = self.data.view(spaced, self.data.weights[spaced])
        centers = self.data.take(spaced[index_range(k) * size // k])
        partition = self.data.partition(sample, centers, runtime.unlimited())
        for _ in range(ROUGH_SWEEPS):
            partition.sweep(0.0)
        return partition.arrays()[0]

    def _numbering(self, centers: Floats) -> Labels:
        return index_range(self.k) if self.keep_order else lexicographic_order(centers)


def _improve_until_deadline(
    engine: Engine,
    points: Points,
    centers: Floats,
    improvement: Improvement,
    passes: int,
    max_passes: int,
    runtime: Runtime,
) -> tuple[Floats, Labels, bool, int]:
    """Return the centres, the labels, whether they converged, and the passes used in all."""
    runtime, began = replace(runtime), time.perf_counter()
    partition = engine.Partition(points, centers, runtime)
    # The result has yet to be evaluated, in a pass much like this first one.
    runtime.deadline -= time.perf_counter() - began
    partition.passes = passes
    try:
        converged = improvement(partition, max_passes)
    except OutOfTimeError:
        converged = False
    centers, labels = partition.arrays()
    return centers, labels, converged, partition.passes
