"""The search on sparse rows. Centres are long, so its solutions are passed around as labels."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from .._core.engine import SparsePartition, WidePartition
from .._types import Floats, Labels, index_range
from .plans import Plan
from .samples import draw_indices, shares
from .split_merge import Subset, merge_by_products
from .wide import WideSearch
from .wide_plans import WidePlan

# Even few clusters get so many newcomers, as most of those find nothing new.
MIN_NEWCOMERS = 8
SWEEPS_BEFORE_MERGING = 3


class SparseSearch(WideSearch):
    tolerance = 0.02  # sparse rows are nearly as far from one centre as from any other
    still_share = 0.002
    most_confirmations = 8  # a breath that fails often returns to the same solution

    def measure_chances(self) -> None:
        """No sample is drawn, since a sweep costs only the nonzeros."""

    def sample(self, size: int) -> Subset:
        return self.all

    def starts(self, plan: Plan) -> Iterator[Any]:
        whole = self.partition(np.zeros(len(self.all.rows), dtype=np.intp))
        yield self.grow_and_merge(whole, plan.wide.oversampling * self.k - 1)

    def breaths(self, plan: WidePlan) -> int:
        return plan.breaths + bool(plan.breaths)

    def breathe(self) -> Any:
        count = max(MIN_NEWCOMERS, (1 + self.rng.below(2)) * self.k)
        return self.grow_and_merge(cast(SparsePartition, self.best), count)

    def grow_and_merge(self, partition: SparsePartition, count: int) -> Labels:
        """Give rows with large errors clusters of their own, let those grow, and merge to k."""
        labels, weights = partition.membership(), self.all.weights
        # The even part gives every row a chance, even if all errors are zero.
        chances = 0.999 * shares(weights * partition.gaps()) + 0.001 / len(labels)
        drawn = draw_indices(weights, chances, count, self.rng.uniform())[0]
        labels[drawn] = self.k + index_range(len(drawn))
        labels = np.unique(labels, return_inverse=True)[1]
        if (missing := self.k - labels.max() - 1) > 0:  # a few rows took all the draws
            spare = np.setdiff1d(index_range(len(labels)), np.unique(labels, return_index=True)[1])
            labels[spare[:missing]] = self.k - 1 - index_range(missing)
        fine = self.partition(labels)
        for _ in range(SWEEPS_BEFORE_MERGING):
            fine.sweep(0.0)
        fine.recount()
        owners = merge_by_products(fine.products(), fine.totals()[0], self.k, self.runtime)
        return owners[fine.membership()]

    def partition(self, centers: Any) -> SparsePartition:
        self.evaluator.restore = self.centers_of
        if centers.ndim == 2:
            return cast(SparsePartition, super().partition(centers))
        return self.engine.SparsePartition(
            self.all.rows, centers, self.runtime, self.data.is_spherical
        )

    def snapshot(self, partition: WidePartition) -> Any:
        return cast(SparsePartition, partition).membership()

    def centers_of(self, solution: Any) -> Floats:
        if solution.ndim == 2:
            return cast(Floats, solution)
        runtime = self.runtime.unlimited()
        return self.engine.SparsePartition(
            self.all.rows, solution, runtime, self.data.is_spherical
        ).arrays()[0]
