"""What the drivers can ask of weighted rows, however those are stored."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._core.algebra import ORIGIN_ROWS, Algebra, median_row, total
from .._core.engine import Engine, LimitedPartition, Points, Rng, Rows, WidePartition
from .._core.threads.runtime import Runtime
from .._types import (
    WIDE,
    Breeder,
    EpochPartition,
    Floats,
    Individual,
    Labels,
    Limits,
    Table,
    index_range,
    needs_auction,
)
from .cosine import unit_centers
from .subspace import Subspace, principal_subspace

if TYPE_CHECKING:
    from .splitting import Splitter


class Data(ABC):
    """n rows of d columns. Under cosine distance they are spherical: each has length 1.

    Every method works on every kind of data. Those that are written out here go through `take`,
    and a kind overrides them where it has a cheaper or a more exact way.
    """

    engine: Engine
    weights: Floats
    n: int
    d: int
    values_per_row: float  # that a pass reads
    is_spherical = False
    has_missing_values = False
    has_points = False  # whether `points` is exact, and about as small as the data
    _spread: tuple[Floats, Floats] | None = None
    _chances: Floats | None = None

    @abstractmethod
    def take(self, indices: Labels) -> Floats:
        """Return some rows as a new dense array. A missing value gets its column's mean."""

    def values(self) -> Table:
        """Return all the rows as a dense array, with NaN for a missing value. Do not write it."""
        return self.take(index_range(self.n))

    def extremes(self) -> Floats:
        """Return the least value of each column, and below it the greatest."""
        return np.array([np.fmin.reduce(rows := self.values()), np.fmax.reduce(rows)])

    def columns(self, span: slice) -> Floats:
        """Return some columns as a new dense array."""
        return np.ascontiguousarray(self.take(index_range(self.n))[:, span])

    def points(self, runtime: Runtime | None = None) -> Points:
        """Return all the rows in float64. A runtime lends its threads, and sets a deadline."""
        return self.engine.Points(self.take(index_range(self.n)), self.weights)

    def rows(self) -> Rows:
        """Like `points`, for kernels that can read the rows where they lie."""
        return self.points()

    def may_reread(self, table: object) -> None:  # noqa: B027
        """Allow a converted copy to be freed, since the rows can be read again from `table`."""

    @abstractmethod
    def subset(self, indices: Labels, weights: Floats) -> "Data": ...

    @abstractmethod
    def with_rows(self, rows: Floats, weights: Floats) -> "Data":
        """Return a copy that has some more rows at its end."""

    @abstractmethod
    def distinct(self, runtime: Runtime) -> "Data":
        """Join equal rows, and put them in an order that the input's order cannot change."""

    @abstractmethod
    def runs(self, runtime: Runtime) -> tuple[Labels, Labels]:
        """Return an order of all the rows that puts equal ones together, and each run's length."""

    @abstractmethod
    def some_distinct_rows(self, k: int, runtime: Runtime) -> Floats:
        """Return at least k distinct rows, or all that there are."""

    def spread(self, runtime: Runtime) -> tuple[Floats, Floats]:
        """Return a point amid the rows, and their squared distances to it."""
        if self._spread is None:
            origin = median_row(self.take(index_range(min(ORIGIN_ROWS, self.n))))
            self._spread = origin, self.nearest(origin[np.newaxis], runtime)[1]
        return self._spread

    def chances(self, runtime: Runtime) -> Floats:
        """Return each row's share of a sample's draws."""
        if self._chances is None:
            self._chances = self.engine.unguided_chances(
                self.weights, self.spread(runtime)[1], runtime
            )
        return self._chances

    def draw(
        self, chances: Floats, size: int, offset: float, runtime: Runtime
    ) -> tuple[Labels, Floats]:
        """Make `size` evenly spaced draws, and return the rows that they hit with new weights."""
        return self.engine.spaced_draws(self.weights, chances, size, offset, runtime)

    def sample(self, size: int, rng: Rng, runtime: Runtime) -> "Data":
        """Return about `size` rows that stand for all, or this data if they would save little."""
        if 3 * size > 2 * self.n:
            return self
        drawn, weights = self.draw(self.chances(runtime), size, rng.uniform(), runtime)
        sample, (origin, sq_dists) = self.subset(drawn, weights), self.spread(runtime)
        sample._spread = origin, sq_dists[drawn]
        return sample

    def microclusters(self, counts: list[int], runtime: Runtime) -> list[tuple["Data", float]]:
        """For each count, return about that many microclusters and the error inside them.

        The list is empty if means of these rows would not stand for them.
        """
        return []

    def subspace(
        self, count: int, fine: Callable[[], EpochPartition], rng: Rng, runtime: Runtime
    ) -> Subspace | None:
        """Return `count` directions along which clusters differ, perhaps found from `fine` ones."""
        centers, masses = fine().arrays()[0], fine().totals()[0]
        return principal_subspace(Algebra(self.engine, runtime), centers, masses, count, rng)

    def project(self, subspace: Subspace, runtime: Runtime) -> Floats:
        return self.engine.project(self.rows(), subspace.origin, subspace.directions, runtime)

    @abstractmethod
    def nearest(self, centers: Floats, runtime: Runtime) -> tuple[Labels, Floats]:
        """Return each row's nearest centre, and the squared distance to it."""

    def several_nearest(
        self, centers: Floats, count: int, runtime: Runtime
    ) -> tuple[Labels, Floats]:
        """Return each row's `count` nearest centres in order, and the squared distances to them."""
        labels, sq_dists = np.zeros((self.n, 0), np.intp), np.zeros((self.n, 0))
        for some in np.array_split(index_range(len(centers)), -(-len(centers) // max(count, 8))):
            found = (self.nearest(centers[j : j + 1], runtime)[1] for j in some.tolist())
            sq_dists = np.column_stack([sq_dists, *found])
            labels = np.hstack([labels, np.broadcast_to(some, (self.n, len(some)))])
            order = np.argsort(sq_dists, axis=1, kind="stable")[:, :count]
            labels = np.take_along_axis(labels, order, 1)
            sq_dists = np.take_along_axis(sq_dists, order, 1)
        return labels, sq_dists

    def assign(self, centers: Floats, runtime: Runtime) -> tuple[Labels, float]:
        """Return each row's nearest centre, and the objective."""
        labels, sq_dists = self.nearest(centers, runtime)
        return labels, total(self.weights * sq_dists)

    def reassign(self, centers: Floats, labels: Labels, runtime: Runtime) -> tuple[Labels, float]:
        """Like `assign`, where the labels were right until the centres without rows moved."""
        return self.assign(centers, runtime)

    def sq_dists_to_own(self, centers: Floats, labels: Labels, runtime: Runtime) -> Floats:
        """Return the squared distances to the centres that the labels name."""
        sq_dists, order = np.empty(self.n), np.argsort(labels, kind="stable")
        for j, members in enumerate(np.split(order, np.bincount(labels).cumsum()[:-1])):
            if len(members):
                cluster = self.subset(members, self.weights[members])
                sq_dists[members] = cluster.nearest(centers[j : j + 1], runtime)[1]
        return sq_dists

    def tally(self, centers: Floats, labels: Labels) -> tuple[Floats, Floats]:
        """Return each cluster's weighted offsets from its centre and its mass, column by column."""
        return self.engine.tally(self.engine.Rows(self.values(), self.weights), centers, labels)

    def relocate(
        self, centers: Floats, empty: Labels, labels: Labels, runtime: Runtime
    ) -> Floats | None:
        """Move the centres of empty clusters to the farthest rows, unless all lie on a centre."""
        centers, sq_dists = centers.copy(), self.sq_dists_to_own(centers, labels, runtime)
        if not sq_dists.any():
            return None
        for j in empty:
            if sq_dists[farthest := int(sq_dists.argmax())]:
                centers[j] = self.take(np.array([farthest]))[0]
                sq_dists = np.minimum(sq_dists, self.nearest(centers[j : j + 1], runtime)[1])
        return centers

    @abstractmethod
    def partition(self, centers: Floats, runtime: Runtime) -> EpochPartition:
        """Put the rows at their nearest centres, and leave no cluster empty."""

    def wide_partition(
        self, centers: Floats, runtime: Runtime, masses: Floats | None = None
    ) -> WidePartition:
        """With `masses`, the rows are only one block of those that the clusters hold."""
        kind = self.engine.SpherePartition if self.is_spherical else self.engine.WidePartition
        return kind(self.rows(), centers, runtime, masses)

    def limited_partition(
        self, counts: Labels, limits: Limits, runtime: Runtime, pinned: Individual | None
    ) -> LimitedPartition:
        is_in_place = self.d >= WIDE and needs_auction(len(limits.lower), self.d)
        rows = self.rows() if is_in_place else self.points()
        return self.engine.LimitedPartition(rows, counts, limits, runtime, pinned)

    def breeder(self, k: int, runtime: Runtime) -> Breeder:
        return self.engine.Breeder(self.points(runtime), k, runtime)

    @abstractmethod
    def splitter(self, k: int, runtime: Runtime) -> "Splitter": ...

    def admissible(self, centers: Floats, runtime: Runtime) -> Floats:
        """Return the nearest centres that the metric allows."""
        return unit_centers(self.engine, centers, runtime) if self.is_spherical else centers

    def resolves(self, objective: float) -> bool:
        """Return whether rounding is small enough to judge single moves at this objective."""
        return True
