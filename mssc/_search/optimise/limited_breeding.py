"""The operators under size limits.

Limits pull the centres to where the rows are dense, and merging would undo that. So these operators
move centres instead of merging them.
"""

import math
from functools import cached_property

import numpy as np

from ..._core.algebra import row_totals
from ..._core.engine import Rng
from ..._core.limits import kinds_of, match_by_rank
from ..._core.threads.runtime import Runtime
from ..._problem.problem import stand_ins
from ..._types import (
    MAX_TABLE_CLUSTERS,
    Breeder,
    Floats,
    IndistinctPointsError,
    Individual,
    Labels,
    Limits,
    Recipe,
    index_range,
)
from ..level import Optimiser, from_centers
from ..plan import child_work
from ..reduce.counted import Counted, counted_chances, counted_microclusters, counted_sample
from .alternation import Alternation, as_table

# A centre shifts by at most this share of the way to its neighbour. More forgets the parent.
STRONGEST_JITTER = 0.6
# A costly row is chosen among FAR_ROW_SAMPLE random ones, which saves a pass over all.
FAR_ROW_SAMPLE = 16
# Among very many clusters, a change that gains in one place loses in others. A child therefore
# makes SWEEPS through neighbourhoods of up to NEIGHBOURS clusters, each with LOCAL_CHILDREN.
SWEEPS, NEIGHBOURS, LOCAL_CHILDREN = 4, 24, 12
# The cycles that Python takes for one of those.
PYTHON_WORK = 2e6


class Alternating(Optimiser):
    founders = ("forgy", "merging")
    finish_share = 0.3

    def __init__(self, rows: Counted, limits: Limits) -> None:
        self.rows, self.data, self.limits, self.k = rows, rows.data, limits, len(limits.lower)
        self.work = child_work(self.data.n, self.data.values_per_row, self.k)
        self.work += (
            100 * self.k * (self.data.d - self.data.values_per_row)
        )  # the centres are dense
        if self.k > MAX_TABLE_CLUSTERS:
            n, d = self.data.n * NEIGHBOURS // self.k, self.data.values_per_row
            children = SWEEPS * LOCAL_CHILDREN * self.k / NEIGHBOURS
            self.work += children * (PYTHON_WORK + child_work(n, d, NEIGHBOURS))
            self.most_members = 1

    def first_shares(self) -> dict[str, float]:
        if self.k > MAX_TABLE_CLUSTERS:
            return {"neighbourhoods": 1.0}
        exchange = {"exchange": 1.2} if kinds_of(self.limits).any() else {}
        return {"jitter": 0.25, "relocate": 0.35, **exchange, "crossover": 0.3}

    def breeder(self, runtime: Runtime) -> Breeder:
        return LimitedBreeder(Alternation(self.rows, self.limits, runtime, note=self.note))

    def suits_microclusters(self) -> bool:
        """Limits push light rows out first, which a microcluster of mixed weights cannot show."""
        return bool(self.data.weights.min() == self.data.weights.max())

    def on_microclusters(
        self, counts: list[int], runtime: Runtime
    ) -> list[tuple[Optimiser, float]]:
        found = (
            counted_microclusters(self.rows, counts, runtime) if self.suits_microclusters() else []
        )
        return [(Alternating(summary, self.limits), residual) for summary, residual in found]

    def on_sample(self, size: int, guide: Floats | None, rng: Rng, runtime: Runtime) -> Optimiser:
        centers = self.data.take(index_range(self.k)) if guide is None else guide
        chances = counted_chances(self.rows, centers, runtime)
        return Alternating(counted_sample(self.rows, chances, size, rng.uniform()), self.limits)

    def note(self, latest: Individual) -> None:
        if self.unfinished is None or latest.objective < self.unfinished.objective:
            self.unfinished = latest


def _sq_dists_to(rows: Floats, center: Floats) -> Floats:
    return row_totals(np.square(rows - center))


class LimitedBreeder:
    """Makes children under size limits. Only one thread may use it at a time."""

    def __init__(self, local: Alternation) -> None:
        self.local, self.data, self.counts = local, local.data, local.counts
        self.engine, self.limits, self.runtime = local.data.engine, local.limits, local.runtime
        self.k, self.kinds = len(self.limits.lower), kinds_of(self.limits)
        self.first = len(self.limits.fixed)  # of the free clusters, which alone have kinds

    @cached_property
    def ends(self) -> Labels:
        return self.counts.cumsum()

    @cached_property
    def free_breeder(self) -> Breeder | None:
        if not self.data.has_points:
            return None
        kept, masses = np.flatnonzero(self.data.weights), self.data.weights * self.counts
        points = self.engine.Points(self.data.take(kept), masses[kept])
        points = self.engine.collapse(points, self.runtime)
        return self.engine.Breeder(points, self.k, self.runtime) if len(points) > self.k else None

    def breed(self, recipes: list[Recipe], cutoff: float, rng: Rng) -> list[Individual]:
        starts = (getattr(self, operator)(*parents, rng) for operator, parents in recipes)
        return [self.improve(start, cutoff, rng) for start in starts]

    def improve(self, start: Individual, cutoff: float, rng: Rng) -> Individual:
        return self.local.optimise(start, cutoff)

    def random_rows(self, count: int, rng: Rng) -> Labels:
        places = [rng.below(int(self.ends[-1])) for _ in range(count)]
        return np.searchsorted(self.ends, places, side="right")

    def free_cluster(self, rng: Rng) -> int:
        return self.first + rng.below(self.k - self.first)

    def nearest(self, rows: Floats, centers: Floats) -> tuple[Labels, Floats]:
        points = self.engine.Rows(rows, np.ones(len(rows)))
        return self.engine.nearest_in_dense(points, centers, self.runtime)

    def spacings(self, parent: Individual) -> Floats:
        """Return each centre's squared distance to its nearest neighbour."""
        return 2 * self.engine.cheapest_partners(parent.centers, np.ones(self.k), self.runtime)[1]

    def inherit(self, parent: Individual, rng: Rng) -> Individual:
        return self.local.priced(parent)

    def forgy(self, rng: Rng) -> Individual:
        """Start from random rows, which are spread as the centres of equal clusters are."""
        return from_centers(self.data.take(self.random_rows(self.k, rng)))

    def merging(self, rng: Rng) -> Individual:
        """Start as the search without limits does, which suits loose limits."""
        if self.free_breeder is None:
            return self.forgy(rng)
        try:
            (free,) = self.free_breeder.breed([("merging", ())], math.inf, rng)
        except IndistinctPointsError:
            return self.forgy(rng)
        order = stand_ins(self.engine, self.limits.fixed, free.centers, self.runtime)
        return from_centers(free.centers[order[match_by_rank(free.masses[order], self.limits)]])

    def jitter(self, parent: Individual, rng: Rng) -> Individual:
        """Shift each centre in a random direction, by part of the way to its nearest neighbour."""
        rows = self.data.take(self.random_rows(2 * self.k, rng))
        lines, centers = rows[: self.k] - rows[self.k :], parent.centers
        steps = np.array([rng.uniform() for _ in centers]) * np.sqrt(self.spacings(parent))
        steps *= STRONGEST_JITTER / 2 ** rng.below(2)
        lengths = np.sqrt(_sq_dists_to(lines, np.zeros(1)))[:, np.newaxis]
        directions = lines / np.where(lengths > 0, lengths, 1.0)
        return parent._replace(centers=centers + directions * steps[:, np.newaxis])

    def relocate(self, parent: Individual, rng: Rng) -> Individual:
        """Move the centre of a cluster that has little use to a row that costs much."""
        drawn, prices = self.random_rows(FAR_ROW_SAMPLE, rng), parent.prices.copy()
        rows = self.data.take(drawn)
        homes, sq_dists = self.nearest(rows, parent.centers)
        costs = self.data.weights[drawn] * sq_dists + (prices[homes] - prices[:-1].min())
        ends = costs.cumsum()
        chosen = np.searchsorted(ends[:-1], rng.uniform() * ends[-1])
        # What a row would lose by joining the neighbour. A low price marks a cluster that is filled
        # by force.
        relative_masses = parent.masses * (self.k / self.ends[-1])
        losses = self.spacings(parent) / 2 * relative_masses + prices[:-1]
        moved = min(self.free_cluster(rng), self.free_cluster(rng), key=losses.__getitem__)
        centers = parent.centers.copy()
        centers[moved], prices[moved] = rows[chosen], prices[homes[chosen]]
        return parent._replace(centers=centers, prices=prices)

    def exchange(self, parent: Individual, rng: Rng) -> Individual:
        """Let two clusters trade their limits, preferring those that are close in place or size."""
        first = self.free_cluster(rng)
        steps = abs(self.kinds - self.kinds[first - self.first])
        others = self.first + np.flatnonzero(steps)
        if rng.below(2):
            others = others[_by_distance(parent.centers[others], parent.centers[first])]
        else:
            others = others[np.argsort(steps[others - self.first], kind="stable")]
        second = others[min(rng.below(len(others)), rng.below(len(others)))]
        order = index_range(self.k + 1)
        order[[first, second]] = second, first
        return parent._replace(centers=parent.centers[order[:-1]], prices=parent.prices[order])

    def neighbourhoods(self, parent: Individual, rng: Rng) -> Individual:
        """Search among the rows of a few nearby clusters at a time, and keep what gains."""
        current = self.local.step(parent)
        held = as_table(self.local.partition.shares(), self.counts)
        centers = current.centers.copy()
        for _ in range(SWEEPS):
            order = np.argsort(held[:, 1], kind="stable")
            members = np.split(held[order], np.bincount(held[:, 1], minlength=self.k).cumsum()[:-1])
            parts = members[: self.first]
            for group in _near_groups(centers, index_range(self.first, self.k), rng):
                points, _, counts = np.vstack([members[j] for j in group]).T.copy()
                rows = Counted(self.data.subset(points, self.data.weights[points]), counts)
                limits = Limits(self.limits.lower[group], self.limits.upper[group])
                local = Alternation(rows, limits, self.runtime)
                start = from_centers(centers[group])._replace(prices=current.prices[[*group, -1]])
                centers[group] = local.step(LimitedBreeder(local).climbed(start, rng)).centers
                found = as_table(local.partition.shares(), counts)
                parts.append(
                    np.column_stack([points[found[:, 0]], group[found[:, 1]], found[:, 2]])
                )
            held = np.vstack(parts)
        return current._replace(centers=centers)

    def climbed(self, start: Individual, rng: Rng) -> Individual:
        """Return the best of a line of children, each bred from the best before it."""
        best = self.local.optimise(start)
        for count in range(LOCAL_CHILDREN if self.k > 1 else 0):
            changed = (self.relocate if count % 2 else self.jitter)(best, rng)
            child = self.local.optimise(changed, best.objective)
            best = child if child.objective < best.objective else best
        return best

    def crossover(self, first: Individual, second: Individual, rng: Rng) -> Individual:
        """Replace the centres around a random one by as many of the other parent's."""
        middle = first.centers[self.free_cluster(rng)]
        count = 1 + rng.below(max(1, len(self.kinds) - 1))
        near = (
            _by_distance(each.centers[self.first :], middle)[:count] for each in (first, second)
        )
        leaving, coming = (
            self.first + each[np.argsort(self.kinds[each], kind="stable")] for each in near
        )
        centers, prices = first.centers.copy(), first.prices.copy()
        centers[leaving] = second.centers[coming]
        prices[leaving] = first.prices[self.nearest(centers[leaving], first.centers)[0]]
        return first._replace(centers=centers, prices=prices)


def _by_distance(rows: Floats, anchor: Floats) -> Labels:
    return np.argsort(_sq_dists_to(rows, anchor), kind="stable")


def _near_groups(centers: Floats, clusters: Labels, rng: Rng) -> list[Labels]:
    """Cut some clusters in two across the line between two of them, until the groups are small."""
    if len(clusters) <= NEIGHBOURS:
        return [clusters]
    own, third = centers[clusters], len(clusters) // 3
    first, second = (own[rng.below(len(own))] for _ in range(2))
    order = np.argsort(_sq_dists_to(own, first) - _sq_dists_to(own, second), kind="stable")
    halves = np.split(clusters[order], [third + rng.below(third + 1)])
    return [group for half in halves for group in _near_groups(centers, half, rng)]
