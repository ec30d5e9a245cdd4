"""One checked instance, and the steps that turn centres into a finished solution of it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ._arrays import MIN_WEIGHT
from ._engine import Engine, Improvement, Points
from ._runtime import OutOfTimeError, Runtime
from ._types import Floats, Labels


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
    return np.lexsort(rows.T[::-1]) if np.any(first[1:] == first[:-1]) else order


class Problem:
    """Rows of weight zero are kept from the engine until the end, when they get their labels."""

    def __init__(self, engine: Engine, rows: Floats, weights: Floats, k: int, keep_order: bool):
        self.engine = engine
        self.k = k
        self.keep_order = keep_order
        self.all_rows = rows
        if weights.min() < MIN_WEIGHT:
            kept = weights >= MIN_WEIGHT
            rows, weights = rows[kept], weights[kept]
        self.rows, self.weights = rows, weights
        self.points = engine.Points(rows, weights)

    def some_distinct_rows(self, runtime: Runtime) -> Floats:
        """Return at least k distinct rows, or all that there are."""
        count = 2 * self.k
        while True:
            head = self.engine.Points(self.rows[:count], self.weights[:count])
            distinct, _ = self.engine.collapse(head, runtime.unlimited()).arrays()
            if len(distinct) >= self.k or count >= len(self.rows):
                return distinct
            count *= 8

    def on_distinct_rows(self, distinct: Floats, runtime: Runtime) -> Solution:
        """Solve an instance with fewer than k distinct rows. Spare centres repeat the last."""
        order = lexicographic_order(distinct)
        centers = distinct[order[np.minimum(np.arange(self.k), len(distinct) - 1)]]
        labels, objective = self.engine.assign(self.points, centers, runtime.unlimited())
        return Solution(centers, labels, objective, converged=True)

    def evaluate(self, centers: Floats, runtime: Runtime) -> Solution:
        """Number the centres, assign the points and fill empty clusters, deadline or not."""
        runtime = runtime.unlimited()
        while True:
            centers = centers[self._numbering(centers)]
            labels, objective = self.engine.assign(self.points, centers, runtime)
            if np.bincount(labels, minlength=self.k).all():
                return Solution(centers, labels, objective)
            centers = self.engine.relocate_empty(self.points, centers, labels, runtime)

    def improve(
        self, centers: Floats, improvement: Improvement, max_passes: int, runtime: Runtime
    ) -> Solution:
        """Improve until the labels survive the renumbering, which can settle a tie another way."""
        passes, previous = 0, math.inf
        while True:
            try:
                centers, labels, converged, passes = improve_until_deadline(
                    self.engine, self.points, centers, improvement, passes, max_passes, runtime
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

    def all_labels(self, solution: Solution, runtime: Runtime) -> Labels:
        if self.rows is self.all_rows:
            return solution.labels
        points = self.engine.Points(self.all_rows, np.ones(len(self.all_rows)))
        return self.engine.assign(points, solution.centers, runtime.unlimited())[0]

    def _numbering(self, centers: Floats) -> Labels:
        return np.arange(self.k) if self.keep_order else lexicographic_order(centers)


def improve_until_deadline(
    engine: Engine,
    points: Points,
    centers: Floats,
    improvement: Improvement,
    passes: int,
    max_passes: int,
    runtime: Runtime,
) -> tuple[Floats, Labels, bool, int]:
    """Return the centres, the labels, whether they converged, and the passes used in all."""
    partition = engine.Partition(points, centers, runtime)
    partition.passes = passes
    try:
        converged = improvement(partition, max_passes)
    except OutOfTimeError:
        converged = False
    return *partition.arrays(), converged, partition.passes
