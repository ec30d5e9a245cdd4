"""One checked instance, and the steps that turn centres into a finished solution of it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._arrays import check_spread, split_by_weight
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

    def __init__(self, engine: Engine, table: Any, weights: Floats, k: int, keep_order: bool):
        self.engine = engine
        self.k = k
        self.keep_order = keep_order
        self.rows, self.weightless_rows = split_by_weight(table, weights, "X")
        check_spread(self.rows, "X")
        self.has_weight = weights > 0
        self.weights = weights[self.has_weight] if len(self.weightless_rows) else weights
        self.points = engine.Points(self.rows, self.weights)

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

    def no_worse_than(self, init: Floats, solution: Solution, runtime: Runtime) -> Solution:
        """Prefer `init` where recomputing its means has raised the objective, by rounding."""
        given = self.evaluate(init, runtime)
        if given.objective >= solution.objective:
            return solution
        converged = solution.converged and np.array_equal(given.labels, solution.labels)
        return replace(given, converged=converged, out_of_time=solution.out_of_time)

    def stopgap(self, runtime: Runtime) -> Solution:
        """Return some solution in about one pass, for when time ran out before there was one."""
        spaced = np.linspace(0, len(self.rows) - 1, self.k).astype(np.intp)
        return self.evaluate(self.rows[spaced], runtime)

    def all_labels(self, solution: Solution, runtime: Runtime) -> Labels:
        """Return a new array with the label of every row, in the input's order."""
        if not len(self.weightless_rows):
            return solution.labels.copy()
        labels = np.empty(len(self.has_weight), dtype=np.intp)
        labels[self.has_weight] = solution.labels
        rest = self.engine.Points(self.weightless_rows, np.ones(len(self.weightless_rows)))
        labels[~self.has_weight], _ = self.engine.assign(
            rest, solution.centers, runtime.unlimited()
        )
        return labels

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
    centers, labels = partition.arrays()
    return centers, labels, converged, partition.passes
