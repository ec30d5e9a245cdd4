"""One checked instance with size limits, and the steps that turn centres into a solution of it."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from hashlib import blake2b

import numpy as np

from ..._core.algebra import total
from ..._core.limits import in_order_of_kinds, kinds_of, match_by_rank, match_within
from ..._core.threads.runtime import OutOfTimeError, Runtime
from ..._data.data import Data
from ..._input.dataset import Dataset
from ..._problem.problem import Problem, Solution, lexicographic_order
from ..._types import MAX_VALUE, Floats, Individual, Labels, Limits
from ..level import from_centers
from ..optimise.alternation import Alternation, Shares, as_table
from ..reduce.counted import Counted

# A first assignment may pass the deadline by this long, as a hurried one is much worse.
GRACE_SECONDS = 0.02
# A smaller share of the objective is rounding.
ROUNDING = 1e-13


class LimitedProblem(Problem):
    """A problem with size limits. Rows without weight count towards them, so all get labels."""

    def __init__(
        self, data: Data, limits: Limits, keep_order: bool, dataset: Dataset | None = None
    ) -> None:
        super().__init__(data, len(limits.lower), keep_order, limits.fixed)
        self.limits = limits
        self.dataset = dataset if dataset and len(dataset.weightless) else None  # if it has any
        self.relaxed: Solution | None = None  # the best without size limits
        self.misplaced = 0.0  # the share of the rows that those would have to move
        self._grouped: tuple[Counted, Labels] | None = None

    def grouped(self, runtime: Runtime) -> tuple[Counted, Labels]:
        """Return the distinct rows with their counts, and the order of all their copies."""
        if self._grouped is None:
            order, counts = self.data.runs(runtime.unlimited())
            firsts = order[counts.cumsum() - counts]
            weights = self.data.weights[firsts]
            if self.dataset:  # the rows without weight make one point, which costs nothing anywhere
                weightless = self.dataset.weightless
                order = np.append(self.dataset.weighted()[order], weightless)
                firsts, weights = np.append(firsts, firsts[0]), np.append(weights, 0.0)
                counts = np.append(counts, len(weightless))
            self._grouped = Counted(self.data.subset(firsts, weights), counts), order
        return self._grouped

    def start_from(self, relaxed: Solution, runtime: Runtime) -> Solution | None:
        """Match the clusters of a solution without size limits to them. Return it if they hold."""
        if self.dataset:
            labels = self.dataset.all_labels(relaxed.labels, relaxed.centers, runtime.unlimited())
            relaxed = replace(relaxed, labels=labels)
        sizes, limits = self.loads(relaxed.labels)
        within = match_within(sizes, limits)
        order = match_by_rank(sizes, limits) if within is None else within
        self.relaxed, sizes = renumbered(relaxed, order), sizes[order]
        lack, surplus = np.maximum([limits.lower - sizes, sizes - limits.upper], 0).sum(axis=1)
        self.misplaced = max(lack, surplus) / sizes.sum()
        as_priced = replace(self.relaxed, prices=np.zeros(self.k))
        return None if within is None else self.numbered(as_priced)

    def loads(self, labels: Labels) -> tuple[Labels, Limits]:
        """Return what each cluster holds, and the limits in the same unit."""
        return np.bincount(labels, minlength=self.k), self.limits

    def evaluate(
        self, centers: Floats, runtime: Runtime, converged: bool = False, passes: int = 0
    ) -> Solution:
        return self.settle(from_centers(self.with_fixed(centers, runtime)), runtime, max_passes=0)

    def settle(
        self,
        start: Individual,
        runtime: Runtime,
        max_passes: int | None,
        is_lloyd: bool = False,
    ) -> Solution:
        """Alternate assignment and means until the centres repeat. With no passes, only assign."""
        local = Alternation(self.grouped(runtime)[0], self.limits, runtime.unlimited())
        local.tolerance = 0.0
        current, is_hurried = _first_assignment(local, start, runtime.deadline)
        shares, passes, seen = local.partition.shares(), 1, {_fingerprint(start)}
        if max_passes == 0:
            current = current._replace(centers=local.admissible(start.centers))
        if max_passes == 0 or is_hurried:
            solution = self.concluded(local, current, shares, max_passes != 0, runtime)
            return replace(solution, passes=int(max_passes != 0), out_of_time=is_hurried)
        local.runtime.deadline, local.runtime.halted = runtime.deadline, runtime.halted
        # The border's passes are not counted, so they are for runs without a cap.
        uses_border = local.is_large and not is_lloyd and max_passes is None
        with suppress(OutOfTimeError):
            # Rounding can make equally good assignments take turns, so any repeat ends it.
            while passes != max_passes and _fingerprint(current) not in seen:
                ahead = local.on_the_border(current) if uses_border else current
                if ahead.objective >= (1 - ROUNDING) * current.objective:
                    ahead = current
                current = local.step(ahead)
                seen.add(_fingerprint(ahead))
                shares, passes = local.partition.shares(), passes + 1
        converged = _fingerprint(current) in seen
        out_of_time = not converged and passes != max_passes
        current = self.without_ties(local, current) if converged else current
        solution = self.concluded(local, current, shares, True, runtime)
        return replace(solution, converged=converged, passes=passes, out_of_time=out_of_time)

    def drafted(
        self, start: Individual, runtime: Runtime, max_passes: int, least_gain: float
    ) -> Solution:
        """Improve the centres while that gains much, and end with the cheapest labels for them."""
        local = Alternation(self.grouped(runtime)[0], self.limits, runtime.unlimited())
        local.tolerance = least_gain
        current, _ = _first_assignment(local, start, runtime.deadline)
        shares, local.n_steps = local.partition.shares(), 1
        local.runtime.deadline, local.runtime.halted = runtime.deadline, runtime.halted
        try:
            local.runtime.checkpoint()
            best = local.passes(current, math.inf, max_passes - 2)
            last = local.step(best)
        except OutOfTimeError:
            solution = self.concluded(local, current, shares, True, runtime)
            return replace(solution, passes=1, out_of_time=True)
        shares, passes = local.partition.shares(), local.n_steps
        current = self.without_ties(local, last._replace(centers=best.centers))
        solution = self.concluded(local, current, shares, True, runtime)
        return replace(solution, converged=_fingerprint(last) == _fingerprint(best), passes=passes)

    def without_ties(self, local: Alternation, last: Individual) -> Individual:
        with suppress(OutOfTimeError):
            return local.without_ties(last)
        return last

    def concluded(
        self, local: Alternation, last: Individual, shares: Shares, may_move: bool, runtime: Runtime
    ) -> Solution:
        """Turn the last assignment into a solution. Only capacities need to move its centres."""
        return self.solution(last, shares, runtime.unlimited())

    def solution(self, last: Individual, shares: Shares, runtime: Runtime) -> Solution:
        (rows, order), (homes, parts), centers = self.grouped(runtime), shares, last.centers
        labels, in_order = np.empty(len(order), np.intp), np.repeat(homes, rows.counts)
        in_order[in_order < 0] = np.repeat(parts[:, 1], parts[:, 2])
        labels[order] = in_order
        if self.dataset:
            # The rows without weight go as near to their centres as the room that is left allows.
            taken = np.bincount(labels[self.dataset.weighted()], minlength=self.k)
            room = Limits(np.maximum(self.limits.lower - taken, 0), self.limits.upper - taken)
            rest = LimitedProblem(self.dataset.weightless_rows(), room, keep_order=True)
            labels[self.dataset.weightless] = rest.evaluate(centers, runtime).labels
        objective = objective_of(rows, shares, centers, runtime.unlimited())
        return self.numbered(Solution(centers, labels, objective, prices=row_prices(rows, last)))

    def numbered(self, solution: Solution) -> Solution:
        """Put the clusters that have the same limits in lexicographic order."""
        if self.keep_order:
            return solution
        kinds = kinds_of(self.limits)
        order = lexicographic_order(solution.centers[len(self.fixed) :])
        by_kind = order[np.argsort(kinds[order], kind="stable")]
        return renumbered(solution, in_order_of_kinds(by_kind, self.limits))


def _fingerprint(solution: Individual) -> bytes:
    return blake2b(solution.centers.tobytes()).digest()


def row_prices(rows: Counted, last: Individual) -> Floats:
    """Return the clusters' prices as squared distances, for a row of average weight and demand."""
    weights, prices = rows.data.weights, last.prices[:-1]
    mean_weight = total(weights * rows.counts) / int(rows.counts[weights > 0].sum())
    scaled: Floats = (prices - prices.min()) / mean_weight
    return np.minimum(scaled, MAX_VALUE)


def objective_of(rows: Counted, shares: Shares, centers: Floats, runtime: Runtime) -> float:
    """Compute the objective afresh, as the passes' sums may have cancelled."""
    points, clusters, counts = as_table(shares, rows.counts).T.copy()
    held = rows.data.subset(points, rows.data.weights[points] * counts)
    return math.fsum(held.weights * held.sq_dists_to_own(centers, clusters, runtime))


def _first_assignment(
    local: Alternation, start: Individual, deadline: float
) -> tuple[Individual, bool]:
    """Return an assignment within the limits, and whether time ran out before the cheapest."""
    local.runtime.deadline = max(deadline, time.perf_counter()) + GRACE_SECONDS
    try:
        start = local.priced(start)
        return local.step(start), False
    except OutOfTimeError:
        local.runtime.deadline = math.inf
        prices = local.partition.prices_so_far() if local.is_interrupted else start.prices
        return local.from_means(local.partition.fill(local.admissible(start.centers), prices)), True


def renumbered(solution: Solution, clusters: Labels) -> Solution:
    """Return the solution in which the old cluster clusters[j] has the number j."""
    labels = np.argsort(clusters)[solution.labels]
    prices = None if solution.prices is None else solution.prices[clusters]
    return replace(solution, centers=solution.centers[clusters], labels=labels, prices=prices)
