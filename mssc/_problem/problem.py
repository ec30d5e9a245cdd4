"""One checked instance, and the steps that turn centres into a finished solution of it."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.engine import Engine
from .._core.threads.runtime import Runtime
from .._data.data import Data
from .._types import NO_CENTERS, Floats, IndistinctPointsError, Labels, index_range

# The sample for a rough answer, and its epochs, cost less than half a pass over the data.
ROUGH_DIVISOR, ROUGH_ROWS_PER_CLUSTER, ROUGH_EPOCHS = 16, 64, 4


@dataclass(frozen=True)
class Solution:
    centers: Floats
    labels: Labels  # of the rows with weight or, under size limits, of all
    objective: float
    converged: bool = False
    passes: int = 0
    out_of_time: bool = False
    prices: Floats | None = None  # under size limits, as squared distances


def lexicographic_order(rows: Floats) -> Labels:
    if len(set(rows[:, 0].tolist())) == len(rows):
        return rows[:, 0].argsort()
    # With a flipped sign, or all flipped if negative, the bytes of floats sort as their values do.
    bits = (rows + 0.0).view(np.int64)
    keys = (bits ^ (bits >> 63 | np.int64(-(2**63)))).astype(">i8", order="C")
    return keys.view(f"S{8 * rows.shape[1]}")[:, 0].argsort(kind="stable")


class Problem:
    """The rows that have weight, and k. With `keep_order`, clusters keep their numbers.

    The `fixed` centres are the first of the k. They never move, and may be left without rows.
    """

    def __init__(self, data: Data, k: int, keep_order: bool, fixed: Floats = NO_CENTERS) -> None:
        self.data, self.engine = data, data.engine
        self.k, self.keep_order, self.fixed = k, keep_order, fixed

    def unserved(self, distinct: Floats) -> Floats:
        """Return the rows that lie on no fixed centre."""
        served = {(center + 0.0).tobytes() for center in self.fixed}
        return (
            distinct[[(row + 0.0).tobytes() not in served for row in distinct]]
            if served
            else distinct
        )

    def on_distinct_rows(self, distinct: Floats, runtime: Runtime) -> Solution:
        """Give each of too few rows a free centre. Spare centres repeat the last."""
        centers = distinct[lexicographic_order(distinct)]
        centers = np.vstack([self.fixed, centers]) if len(self.fixed) else centers
        centers = centers[np.minimum(index_range(self.k), len(centers) - 1)]
        labels, objective = self.data.assign(centers, runtime.unlimited())
        return Solution(centers, labels, objective, converged=True)

    def evaluate(
        self, centers: Floats, runtime: Runtime, converged: bool = False, passes: int = 0
    ) -> Solution:
        """Number the centres, assign the points and fill empty clusters, at any deadline."""
        runtime, first = runtime.unlimited(), len(self.fixed)
        centers = self.with_fixed(self.data.admissible(centers, runtime), runtime)
        centers = centers[self.numbering(centers)]
        labels, objective = self.data.assign(centers, runtime)
        while len(
            empty := first + np.flatnonzero(np.bincount(labels, minlength=self.k)[first:] == 0)
        ):
            if (moved := self.data.relocate(centers, empty, labels, runtime)) is None:
                if self.data.has_missing_values:  # (1, NaN) and (1, 2) lie on one centre
                    break
                raise IndistinctPointsError
            order = self.numbering(moved)
            centers, converged = moved[order], False
            labels, objective = self.data.reassign(centers, np.argsort(order)[labels], runtime)
        return Solution(centers, labels, objective, converged, passes)

    def with_fixed(self, centers: Floats, runtime: Runtime) -> Floats:
        return with_fixed(self.engine, self.fixed, centers, runtime)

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
        """Return the means of a small sample's clusters quickly, even after the deadline."""
        n, k = self.data.n, self.k
        if n <= k:  # which size limits allow, as rows without weight can fill a cluster
            return self.data.take(np.minimum(index_range(k), n - 1))
        size = min(n, max(2 * k, min(n // ROUGH_DIVISOR, ROUGH_ROWS_PER_CLUSTER * k)))
        spaced = index_range(size) * n // size
        sample = self.data.subset(spaced, self.data.weights[spaced])
        centers = self.data.take(spaced[index_range(k) * size // k])
        partition = sample.partition(centers, runtime.unlimited())
        for _ in range(ROUGH_EPOCHS):
            partition.run_epoch(0.0)
        return partition.arrays()[0]

    def numbering(self, centers: Floats) -> Labels:
        return index_range(self.k) if self.keep_order else numbering(centers, len(self.fixed))


def numbering(centers: Floats, n_fixed: int) -> Labels:
    """Return the order of a result's centres: the fixed ones as given, and the others sorted."""
    order = lexicographic_order(centers[n_fixed:])
    return np.append(index_range(n_fixed), n_fixed + order) if n_fixed else order


def with_fixed(engine: Engine, fixed: Floats, centers: Floats, runtime: Runtime) -> Floats:
    """Put the fixed centres first, each in place of the nearest of the given centres."""
    if not len(fixed):
        return centers
    return np.vstack([fixed, centers[stand_ins(engine, fixed, centers, runtime)[len(fixed) :]]])


def stand_ins(engine: Engine, fixed: Floats, centers: Floats, runtime: Runtime) -> Labels:
    """Return the numbers of a near centre for each fixed one, and then those of the rest."""
    left, chosen = index_range(len(centers)), np.full(len(fixed), -1, np.intp)
    while len(waiting := np.flatnonzero(chosen < 0)):
        rows = engine.Rows(fixed[waiting], np.ones(len(waiting)))
        nearest, sq_dists = engine.nearest_in_dense(rows, centers[left], runtime.unlimited())
        by_distance = np.argsort(sq_dists, kind="stable")
        taken, winners = np.unique(nearest[by_distance], return_index=True)
        chosen[waiting[by_distance[winners]]], left = left[taken], np.delete(left, taken)
    return np.append(chosen, left)
