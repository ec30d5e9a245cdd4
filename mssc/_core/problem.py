"""One checked instance, and the steps that turn centres into a finished solution of it."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Floats, Labels
from .arrays import check_spread, gather, split_by_weight
from .engine import Engine, Improvement, Points, load_final_improvement
from .runtime import OutOfTimeError, Runtime

ROWS_PER_CHECKPOINT = 2**20
THREADED_VALUES = 2**17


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
        self.table = table
        self.owns_rows = not (
            isinstance(table, np.ndarray) and np.may_share_memory(table, self.rows)
        )
        self.is_rearranged = False

    def canonical_points(self, runtime: Runtime, in_place: bool) -> Points:
        """Return the distinct points, in an order that does not depend on the input's.

        `in_place` saves a second copy of an input that had to be converted: the points then take
        the place of the first, and are valid only until the next `evaluate`.
        """
        order, weights = self.engine.canonical_order(self.points, runtime)
        if in_place and self.owns_rows:
            self.is_rearranged, rows = True, self.rows[: len(order)]
            source, order = self.table, np.flatnonzero(self.has_weight)[order]
        else:
            source, rows = self.rows, np.empty((len(order), self.rows.shape[1]))
        _gather_until_deadline(source, order, rows, runtime)
        return self.engine.Points(rows, weights)

    def _restore_rows(self) -> None:
        if self.is_rearranged:
            gather(self.table, np.flatnonzero(self.has_weight), self.rows)
            self.is_rearranged = False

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
        self._restore_rows()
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
                centers, labels, converged, passes = _improve_until_deadline(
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

    def finish(self, points: Points, centers: Floats, runtime: Runtime) -> Solution:
        """Take the search's centres to a single-move optimum of `points`, as far as time allows."""
        converged, passes = False, 0
        with suppress(OutOfTimeError):
            centers, _, converged, passes = _improve_until_deadline(
                self.engine,
                points,
                centers,
                load_final_improvement(self.engine),
                0,
                sys.maxsize,
                runtime,
            )
        solution = self.evaluate(centers, runtime)
        return replace(solution, converged=converged, passes=passes, out_of_time=not converged)

    def no_worse_than(self, init: Floats, solution: Solution, runtime: Runtime) -> Solution:
        """Prefer `init` where recomputing its means has raised the objective, by rounding."""
        given = self.evaluate(init, runtime)
        if given.objective >= solution.objective:
            return solution
        converged = solution.converged and np.array_equal(given.labels, solution.labels)
        return replace(given, converged=converged, out_of_time=solution.out_of_time)

    def fallback(self, runtime: Runtime) -> Solution:
        """Return some solution in about one pass, for when time ran out before there was one."""
        self._restore_rows()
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


def _gather_until_deadline(table: Any, indices: Labels, out: Floats, runtime: Runtime) -> None:
    def copy(spans: Iterator[tuple[int, int]]) -> None:
        for first, last in spans:
            for start in range(first, last, ROWS_PER_CHECKPOINT):
                runtime.checkpoint()
                span = slice(start, min(start + ROWS_PER_CHECKPOINT, last))
                gather(table, indices[span], out[span])

    # With a data frame, each thread would convert whole columns of its own.
    if isinstance(table, np.ndarray) and out.size >= THREADED_VALUES:
        runtime.split(copy, len(indices))
    else:
        copy(iter([(0, len(indices))]))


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
