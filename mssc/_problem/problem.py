"""One checked instance, and the steps that turn centres into a finished solution of it."""

from dataclasses import dataclass, replace
from functools import cmp_to_key

import numpy as np

from .._core.threads.runtime import Runtime
from .._data.data import Data
from .._types import Floats, Labels, index_range

# The sample for a rough answer, and its sweeps, cost less than half a pass over the data.
ROUGH_DIVISOR, ROUGH_ROWS_PER_CLUSTER, ROUGH_SWEEPS = 16, 64, 4


@dataclass(frozen=True)
class Solution:
    centers: Floats
    labels: Labels  # of the rows with weight or, under size limits, of all
    objective: float
    converged: bool = False
    passes: int = 0
    out_of_time: bool = False


def lexicographic_order(rows: Floats) -> Labels:
    order = rows[:, 0].argsort(kind="stable")
    if len(set(rows[:, 0].tolist())) == len(rows):
        return order
    is_like_next = np.diff(rows[order, 0]) == 0
    tied = np.flatnonzero(np.append(is_like_next, False) | np.append(False, is_like_next))

    def compare(a: int, b: int) -> int:
        column = np.argmax(rows[a] != rows[b])
        return int(np.sign(rows[a, column] - rows[b, column]))

    if rows.shape[1] <= len(tied):
        order[tied] = order[tied][np.lexsort(rows[order[tied]].T[::-1])]
    else:  # lexsort would take kilobytes for each column
        order[tied] = sorted(order[tied], key=cmp_to_key(compare))
    return order


class Problem:
    """The rows that have weight, and k. With `keep_order`, clusters keep their numbers."""

    def __init__(self, data: Data, k: int, keep_order: bool) -> None:
        self.data, self.engine = data, data.engine
        self.k = k
        self.keep_order = keep_order

    def on_distinct_rows(self, distinct: Floats, runtime: Runtime) -> Solution:
        """Solve an instance with fewer than k distinct rows. Spare centres repeat the last."""
        order = lexicographic_order(distinct)
        centers = distinct[order[np.minimum(index_range(self.k), len(distinct) - 1)]]
        labels, objective = self.data.assign(centers, runtime.unlimited())
        return Solution(centers, labels, objective, converged=True)

    def evaluate(
        self, centers: Floats, runtime: Runtime, converged: bool = False, passes: int = 0
    ) -> Solution:
        """Number the centres, assign the points and fill empty clusters, deadline or not."""
        runtime = runtime.unlimited()
        centers = self.data.admissible(centers, runtime)
        centers = centers[self.numbering(centers)]
        labels, objective = self.data.assign(centers, runtime)
        while np.count_nonzero(np.bincount(labels)) < self.k:
            if (moved := self.data.relocate_empty(centers, labels, runtime)) is None:
                break
            order = self.numbering(moved)
            centers, converged = moved[order], False
            labels, objective = self.data.reassign(centers, np.argsort(order)[labels], runtime)
        return Solution(centers, labels, objective, converged, passes)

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
        sample = self.data.subset(spaced, self.data.weights[spaced])
        centers = self.data.take(spaced[index_range(k) * size // k])
        partition = sample.partition(centers, runtime.unlimited())
        for _ in range(ROUGH_SWEEPS):
            partition.sweep(0.0)
        return partition.arrays()[0]

    def numbering(self, centers: Floats) -> Labels:
        return index_range(self.k) if self.keep_order else lexicographic_order(centers)
