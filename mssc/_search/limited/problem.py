"""One checked instance with size limits, and the steps that turn centres into a solution of it."""

import math
import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._core.arrays import gather
from ..._core.dataset import Dataset
from ..._core.limits import kinds_of
from ..._core.problem import Problem, Solution, lexicographic_order
from ..._core.runtime import OutOfTimeError, Runtime
from ..._types import Floats, Individual, Labels, Limits, index_range
from .levels import CountedLevel
from .local_search import LocalSearch, unpriced

# A first assignment may pass the deadline by this long, as a hurried one is much worse.
GRACE_SECONDS = 0.02
# A smaller share of the objective is rounding.
ROUNDING = 1e-13

Shares = tuple[Labels, Labels]


class LimitedProblem(Problem):
    """Its solutions have a label for every row, since rows without weight count too."""

    def __init__(self, data: Dataset, limits: Limits, keep_order: bool, runtime: Runtime) -> None:
        super().__init__(data, len(limits.lower), keep_order)
        self.limits, self.runtime = limits, runtime.unlimited()

    @cached_property
    def grouped(self) -> tuple[CountedLevel, Labels]:
        """Return the rows that differ in value or weight, and all the rows in their order."""
        data, engine = self.data, self.engine
        rows = data.rows()
        if data.weights.min() < data.weights.max():
            rows = engine.Rows(
                np.column_stack([data.take(index_range(data.n)), data.weights]), np.ones(data.n)
            )
        elif data.weights[0] != 1:
            rows = data.view(index_range(data.n), np.ones(data.n))
        order, runs = engine.canonical_runs(rows, self.runtime)
        counts = runs.astype(np.intp)
        firsts = order[counts.cumsum() - counts]
        if data.positions is None:
            points = engine.Points(data.take(firsts, self.runtime), data.weights[firsts])
            return CountedLevel(points, counts=counts), order
        # All the rows without weight make one point, which can fill any cluster at no cost.
        weightless = np.flatnonzero(~data.has_weight)
        points = engine.Points(
            data.take(np.append(firsts, firsts[0])), np.append(data.weights[firsts], 0.0)
        )
        level = CountedLevel(points, counts=np.append(counts, len(weightless)))
        return level, np.append(data.positions[order], weightless)

    def all_labels(self, solution: Solution, runtime: Runtime) -> Labels:
        return solution.labels.copy()

    def evaluate(self, centers: Floats, runtime: Runtime) -> Solution:
        return self.settle(unpriced(centers), runtime, max_passes=0)

    def settle(
        self,
        start: Individual,
        runtime: Runtime,
        max_passes: int = sys.maxsize,
        is_lloyd: bool = False,
    ) -> Solution:
        """Improve until the means give the same means again. Without passes, only assign."""
        clock = runtime.unlimited()
        local = LocalSearch(self.engine, self.grouped[0], self.limits, clock)
        local.tolerance = 0.0
        current, is_hurried = _first_assignment(local, start, runtime.deadline)
        shares, passes, seen = local.partition.shares(), 1, {start.centers.tobytes()}
        if max_passes == 0:
            given = start._replace(objective=local.partition.cost(start.centers))
            return replace(self.solution(given, shares, runtime), out_of_time=is_hurried)
        if is_hurried:
            return replace(self.solution(current, shares, runtime), passes=1, out_of_time=True)
        clock.deadline, clock.halted = runtime.deadline, runtime.halted
        # The border's passes are not counted, so they are for runs without a cap.
        uses_border = local.is_large and not is_lloyd and max_passes == sys.maxsize
        with suppress(OutOfTimeError):
            # Rounding can make equally good assignments take turns, so any repeat ends it.
            while passes < max_passes and current.centers.tobytes() not in seen:
                ahead = local.on_the_border(current, 0.0) if uses_border else current
                if ahead.objective >= (1 - ROUNDING) * current.objective:
                    ahead = current
                current = local.step(ahead)
                seen.add(ahead.centers.tobytes())
                shares, passes = local.partition.shares(), passes + 1
        converged = current.centers.tobytes() in seen
        return replace(
            self.solution(current, shares, runtime),
            converged=converged,
            passes=passes,
            out_of_time=not converged and passes < max_passes,
        )

    def solution(self, found: Individual, shares: Shares, runtime: Runtime) -> Solution:
        level, order = self.grouped
        (homes, parts), labels = shares, np.empty(len(order), np.intp)
        in_order = np.repeat(homes, level.counts)
        in_order[in_order < 0] = np.repeat(parts[:, 1], parts[:, 2])
        labels[order] = in_order
        if self.data.positions is not None:
            self.place_weightless(labels, found.centers, runtime)
        return self.numbered(Solution(found.centers, labels, found.objective))

    def place_weightless(self, labels: Labels, centers: Floats, runtime: Runtime) -> None:
        """Put the rows without weight as near to their centres as the room that is left allows."""
        weightless = np.flatnonzero(~self.data.has_weight)
        taken = np.bincount(labels[self.data.has_weight], minlength=self.k)
        room = Limits(np.maximum(self.limits.lower - taken, 0), self.limits.upper - taken)
        rows = np.empty((len(weightless), self.data.d))
        gather(self.data.table, weightless, rows)
        data = Dataset(self.engine, rows, np.ones(len(rows)))
        rest = LimitedProblem(data, room, True, self.runtime)
        labels[weightless] = rest.evaluate(centers, runtime).labels

    def numbered(self, solution: Solution) -> Solution:
        """Put the clusters that have the same limits in lexicographic order."""
        if self.keep_order:
            return solution
        kinds, order = kinds_of(self.limits), lexicographic_order(solution.centers)
        clusters = np.empty(self.k, np.intp)
        clusters[np.argsort(kinds, kind="stable")] = order[np.argsort(kinds[order], kind="stable")]
        return renumbered(solution, clusters)


def _first_assignment(
    local: LocalSearch, start: Individual, deadline: float
) -> tuple[Individual, bool]:
    """Return one that keeps the limits, and whether the time was too short for the cheapest."""
    local.runtime.deadline = max(deadline, time.perf_counter()) + GRACE_SECONDS
    try:
        start = local.priced(start)
        return local.step(start), False
    except OutOfTimeError:
        local.runtime.deadline = math.inf
        return local.partition.fill(start.centers, start.prices), True


def renumbered(solution: Solution, clusters: Labels) -> Solution:
    """Make clusters[j] the cluster j."""
    labels = np.argsort(clusters)[solution.labels]
    return replace(solution, centers=solution.centers[clusters], labels=labels)
