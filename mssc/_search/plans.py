"""How much the search does, from the effort and the size of the problem.

The sums here use only correctly rounded operations, so that every machine makes the same plan.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, cycle, islice

from .wide_plans import WidePlan

# Up to this k, all clusters shape each other. With more, distant regions are problems of their own.
MANY_CLUSTERS = 25
# With fewer cells per cluster, a summary no longer shows where the clusters part.
MIN_CELLS_PER_CLUSTER = 10
# Rounds summarise the data differently, so that they do not share one summary's errors.
CELL_FACTORS = (1.0, 1.4, 1.2, 1.7)
# With fewer draws per cluster, the search would fit a sample's noise.
MIN_DRAWS_PER_CLUSTER = 200
# Samples, and the points after them, get the small population of a level this deep.
SAMPLE_DEPTH = 2


@dataclass(frozen=True)
class Plan:
    """One round: a population founded on few cells, and carried down to the real points."""

    cells_per_cluster: int  # on the first level
    growth: int  # of the cells, from level to level
    population: int  # on the first level, at most
    patience: float  # scales the children without progress that end a level
    # A level may cost this many children on the real points, or this many cycles if that is more.
    real_children: float
    free_work: float
    samples: int  # at most; they replace the finer levels where cells blur the data
    wide: WidePlan

    def first_cells(self, k: int) -> int:
        """Few clusters get the cells of many, since those are cheap and a finer level is not."""
        return self.cells_per_cluster * max(k, MANY_CLUSTERS)

    def cell_counts(self, n: int, d: int, k: int) -> list[int]:
        """The first level is half a step of growth from the points, and a later one a whole."""
        most = most_cells(n, d)
        count = max(min(self.first_cells(k), most), MIN_CELLS_PER_CLUSTER * k)
        counts: list[int] = []
        while (self.growth if counts else self.growth / 2) * count < n and (
            count <= most or not counts
        ):
            counts.append(count)
            count *= self.growth
        return counts

    def children_at(self, work: float, n: int, d: int, k: int) -> int:
        """Return how many solutions a level can afford, from one child's work there."""
        return int(
            max(self.real_children * child_work(n, d, k), self.free_work * regions(n, k)) / work
        )

    def population_at(self, k: int, depth: int) -> int:
        """Few clusters have few good optima, and few of those survive a finer level."""
        size = self.population * min(k + 15, 60) // 60
        return max(2 if depth else 3, size * 4 // (4 + 3 * depth * depth))

    def patience_for(self, n: int, d: int, k: int) -> int:
        """Return how many children in a row may bring no progress, on the first level.

        Packings in the plane have the most optima, and need nearly k² children. In many
        dimensions, eight per cluster find as much.
        """
        few = min(k, MANY_CLUSTERS)
        return int(self.patience * (few * min(few, 8 + 26 / d) + 20 + 160 / d) * regions(n, k))

    def sample_size(self, n: int, k: int, most: int) -> int:
        """Return ten draws per cell, if that is a small part of the rows, and else 0."""
        size = min(10 * self.first_cells(k), most, n // 8)
        return size if self.samples and size >= MIN_DRAWS_PER_CLUSTER * k else 0

    def children_per_sample(self, size: int, n: int, d: int, k: int) -> int:
        return int(min(self.patience_for(n, d, k), 2 * self.real_children * n / size))


@dataclass(frozen=True)
class Effort:
    plan: Plan
    rounds: int = 1  # at most; it stops once three have each found the best
    block_passes: int = 16  # over data that is not in memory
    founds: bool = True  # or else it breeds from `init` and one founder
    opening: tuple[Plan, ...] = ()  # rounds before those of `plan`
    final_passes: int = sys.maxsize  # if limited, they also replace all levels after the first

    @property
    def is_endless(self) -> bool:
        return self.rounds == sys.maxsize

    def plans(self) -> Iterator[Plan]:
        varied = (
            replace(self.plan, cells_per_cluster=int(self.plan.cells_per_cluster * factor))
            for factor in cycle(CELL_FACTORS)
        )
        return islice(chain(self.opening, varied), self.rounds)

    def wide_plans(self) -> Iterator[Plan]:
        """On wide data, breaths take the place of further rounds."""
        if not self.is_endless:
            return islice(self.plans(), 1)
        return chain([replace(DRAFT, wide=replace(DRAFT.wide, sweeps=6))], self.plans())

    def scaled(self, share: float) -> "Effort":
        """Return an effort that does about this share of the work."""
        plan = replace(
            self.plan,
            patience=share * self.plan.patience,
            real_children=share * self.plan.real_children,
            free_work=share * self.plan.free_work,
            wide=replace(self.plan.wide, breaths=int(share * self.plan.wide.breaths)),
        )
        return replace(self, plan=plan)

    def within_limits(self, kinds: int, d: int) -> "Effort":
        """Size limits make a child dearer and good optima fewer, and cells can be split.

        The many packings of the plane lose the most. With several kinds of limit, which cluster
        gets which is one more thing to find.
        """
        orders = min((1 + kinds) / 2, 5)
        share = orders * min(0.05 * d, 0.3)

        def adapted(plan: Plan) -> Plan:
            return replace(
                plan,
                cells_per_cluster=plan.cells_per_cluster * 3 // 10,
                population=int(plan.population * min(1, orders / 2)),
                patience=share * plan.patience,
                real_children=0.3 * plan.real_children,
                free_work=0.4 * share * plan.free_work,
                samples=0,
            )

        return replace(self, plan=adapted(self.plan), opening=tuple(map(adapted, self.opening)))

    def for_summary(self, rows_per_cell: float) -> "Effort":
        """A summary misjudges solutions, so it gets twice the budget of up to four rows a cell."""
        plan = replace(
            self.plan,
            patience=max(self.plan.patience, 2 * QUICK.patience),
            real_children=2 * min(rows_per_cell, 4) * max(self.plan.real_children, 1),
        )
        return replace(self, plan=plan)

    def for_sample(self, size: int, n: int, d: int, k: int) -> "Effort":
        """Return an effort that breeds from `init`, directly on a sample of n rows."""
        plan = replace(
            self.plan,
            growth=sys.maxsize,
            population=self.plan.population_at(k, SAMPLE_DEPTH),
            real_children=self.plan.children_per_sample(size, n, d, k),
            free_work=0,
        )
        return Effort(plan, founds=False)


QUICK = Plan(
    cells_per_cluster=25,
    growth=7,
    population=8,
    patience=0.08,
    real_children=0.5,
    free_work=4e7,
    samples=2,
    wide=WidePlan(3, 60, 40_000, share=1, starts=1, sweeps=12, breaths=1, free_work=2e9),
)
DRAFT = replace(
    QUICK,
    samples=0,
    wide=WidePlan(
        2, 30, 4000, share=1, starts=1, sweeps=0, breaths=0, free_work=0, sample_share=1 / 3
    ),
)
STANDARD = Plan(
    cells_per_cluster=80,
    growth=4,
    population=24,
    patience=0.9,
    real_children=7,
    free_work=1e9,
    samples=4,
    wide=WidePlan(4, 100, 100_000, share=0.5, starts=3, sweeps=20, breaths=14, free_work=4e9),
)
THOROUGH = Plan(
    cells_per_cluster=100,
    growth=4,
    population=48,
    patience=2,
    real_children=14,
    free_work=8e9,
    samples=6,
    wide=WidePlan(4, 200, 400_000, share=1, starts=8, sweeps=40, breaths=50, free_work=2e10),
)
EFFORTS = {
    "draft": Effort(DRAFT, block_passes=4, final_passes=6),
    "quick": Effort(QUICK),
    "standard": Effort(STANDARD),
    "thorough": Effort(THOROUGH, rounds=6, block_passes=64),
    "endless": Effort(THOROUGH, sys.maxsize, sys.maxsize, opening=(QUICK, STANDARD)),
}


def regions(n: int, k: int) -> float:
    """Return how many problems of MANY_CLUSTERS a solution holds, as far as more work pays.

    Clusters of under a dozen points are simple, and beyond 200 a crossover mends many at once.
    """
    return max(1, min(k, n / 12, 200) / MANY_CLUSTERS)


def most_cells(n: int, d: int) -> int:
    """The cells may take two doubles per point, or 8 MB in all."""
    return max(2**20, 2 * n) // (d + 8)


def child_work(n: int, d: int, k: int) -> float:
    """Estimate the processor cycles that one child takes on n points."""
    return 5e4 + 5e3 * k + n * (150 + 10 * d + 0.5 * k * (d + 3))
