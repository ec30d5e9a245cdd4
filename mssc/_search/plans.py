"""How much the search does, from the effort and the size of the problem.

The sums here use only correctly rounded operations, so that every machine makes the same plan.
"""

import bisect
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, chain, cycle, islice

# The search's operators, and the share of the children that each makes.
OPERATORS = (("crossover", 0.4), ("breathe", 0.4), ("jitter", 0.2))
# Beyond this k one child changes many places at once, and more children per cluster repay little.
PATIENCE_MAX_K = 40
# The cells take at most two doubles per point, or this many in all.
FREE_CELL_VALUES = 2**20
MIN_CELLS_PER_CLUSTER = 10
# Rounds summarise the data differently, so that they do not share one summary's errors.
CELL_FACTORS = (1.0, 1.4, 1.2, 1.7)
# A summary misjudges solutions, so it gets more than the budget of the rows that it stands for.
SUMMARY_BUDGET_PER_ROW, MAX_SUMMARY_BUDGET, MIN_SUMMARY_PATIENCE = 2, 8, 3
# A sample has so many draws per cell of the first level, and at most this share of the rows.
DRAWS_PER_CELL, MAX_SAMPLE_SHARE = 10, 1 / 8
# With fewer, the search would fit the sample's noise.
MIN_DRAWS_PER_CLUSTER = 200
# Samples, and the points after them, get the small population of a level this deep.
SAMPLE_DEPTH = 2
# The founder's sample and its fine clusters are also enough to find directions from.
MIN_FOUNDER_ROWS, MIN_FINE_CLUSTERS = 3000, 64
# With few clusters, the search on a projection leaves little for breaths to find.
CLUSTERS_PER_BREATH = 8
# What a breath's sweeps and recounts take, per coordinate.
WIDE_SWEEP_CYCLES = 80


@dataclass(frozen=True)
class WidePlan:
    """One round on large, wide data, where a single solution is all that passes can afford."""

    oversampling: int  # the founder merges so many times k clusters
    rows_per_cluster: int  # in its sample
    projected_rows: int  # that the ordinary search gets, on the leading directions
    share: float  # of its usual budget, where there are many clusters
    starts: int  # the best of that search that are tried on the real rows
    sweeps: int  # that a solution gets before it is judged
    breaths: int  # few clusters get fewer, and small data up to twice as many, from `free_work`
    free_work: float
    sample_share: float = 1  # of the rows, at most, for the founder

    def founder_sizes(self, n: int, k: int) -> tuple[int, int]:
        """Return the size of the founder's sample, and how many clusters to make of it."""
        size = max(MIN_FOUNDER_ROWS, self.rows_per_cluster * k)
        count = max(MIN_FINE_CLUSTERS, self.oversampling * k)
        most = max(int(self.sample_share * n), MIN_FOUNDER_ROWS, 8 * k)
        if self.sample_share < 1 and size > most:
            return most, max(k, count * most // size)
        return size, count

    def breaths_for(self, n: int, d: int, k: int) -> int:
        affordable = int(self.free_work / (n * d * (WIDE_SWEEP_CYCLES + k / 6)))
        useful = min(2 * self.breaths, self.breaths * k // (2 * CLUSTERS_PER_BREATH))
        return max(min(self.breaths, k // CLUSTERS_PER_BREATH), min(affordable, useful))

    def patience_for(self, k: int) -> int:
        """Return how many breaths in a row may bring no progress."""
        return max(1, min(self.breaths, 2 * k) // 2)


@dataclass(frozen=True)
class Plan:
    """One round: a population founded on few cells, and carried down to the real points."""

    cells: int  # on the first level, at least
    cells_per_cluster: int
    growth: int  # of the cells, from level to level
    least_reduction: float  # a level has at most the points divided by this
    founders: int
    population: int
    patience: float  # children per cluster without progress that end the first level
    window: float  # how far behind the best, in shares of the usual error, a solution is carried
    # A level may cost this many children on the real points, or this many cycles if that is more.
    real_children: float
    free_work: float
    ahead: int  # children under way at once; fixed, so that threads cannot change the search
    samples: int  # at most; they replace the finer levels where cells blur the data
    wide: WidePlan
    merged_share: float = 0.5  # of the founders; the others are plain k-means++
    operators: tuple[tuple[str, float], ...] = OPERATORS

    def cell_counts(self, n: int, d: int, k: int) -> list[int]:
        most = most_cells(n, d)
        count = max(
            min(max(self.cells, self.cells_per_cluster * k), most), MIN_CELLS_PER_CLUSTER * k
        )
        counts: list[int] = []
        while self.least_reduction * count < n and (count <= most or not counts):
            counts.append(count)
            count *= self.growth
        return counts

    def tasks_at(self, size: int, n: int, d: int, k: int) -> int:
        """Return how many solutions a level of this size can afford."""
        return int(max(self.real_children * n / size, self.free_work / child_work(size, d, k)))

    def population_at(self, depth: int) -> int:
        return max(2, self.population * 4 // (4 + 3 * depth * depth))

    def patience_at(self, k: int, first_size: int, size: int) -> int:
        """A finer level gets fewer children, by the 3/4 power of its size."""
        root = math.sqrt(first_size / size)
        return int(self.patience * min(k, PATIENCE_MAX_K) * root * math.sqrt(root))

    def sample_size(self, n: int, k: int, most: int) -> int:
        """Return the size of the samples, or 0 if there are to be none."""
        wanted = DRAWS_PER_CELL * max(self.cells, self.cells_per_cluster * k)
        size = min(wanted, most, int(MAX_SAMPLE_SHARE * n))
        return size if self.samples and size >= MIN_DRAWS_PER_CLUSTER * k else 0

    def children_per_sample(self, size: int, n: int, k: int) -> int:
        return int(min(self.patience_at(k, size, size), 2 * self.real_children * n / size))

    def operator(self, uniform: float, has_mate: bool) -> str:
        names, ends = _wheel(self.operators, has_mate)
        return names[bisect.bisect(ends, uniform * ends[-1], hi=len(ends) - 1)]


@cache
def _wheel(
    operators: tuple[tuple[str, float], ...], has_mate: bool
) -> tuple[list[str], list[float]]:
    """Return the operators that apply, and where the share of each ends."""
    names = [name for name, _ in operators if has_mate or name != "crossover"]
    return names, list(accumulate(share for name, share in operators if name in names))


@dataclass(frozen=True)
class Effort:
    plan: Plan
    rounds: int  # at most
    confirmations: int  # it stops once so many rounds have each found the best
    spare_work: float  # later rounds run only while all the work stays below this
    block_passes: int = 16  # over data that is not in memory
    opening: tuple[Plan, ...] = ()  # rounds before those of `plan`
    final_passes: int = sys.maxsize  # if limited, they also replace all levels after the first

    @property
    def is_endless(self) -> bool:
        return self.rounds == sys.maxsize

    def plans(self) -> Iterator[Plan]:
        cells, per_cluster = self.plan.cells, self.plan.cells_per_cluster
        varied = (
            replace(self.plan, cells=int(cells * f), cells_per_cluster=int(per_cluster * f))
            for f in cycle(CELL_FACTORS)
        )
        return islice(chain(self.opening, varied), self.rounds)

    def wide_plans(self) -> Iterator[Plan]:
        """On wide data, breaths take the place of further rounds."""
        if not self.is_endless:
            return islice(self.plans(), 1)
        return chain([replace(DRAFT, wide=replace(DRAFT.wide, sweeps=6))], self.plans())

    def scaled(self, share: float) -> "Effort":
        """Return an effort that does about this share of the work."""
        founders = max(2, int(share * self.plan.founders))
        plan = replace(
            self.plan,
            founders=founders,
            patience=share * self.plan.patience,
            real_children=share * self.plan.real_children,
            free_work=share * self.plan.free_work,
            wide=replace(self.plan.wide, breaths=int(share * self.plan.wide.breaths)),
        )
        return replace(self, plan=plan, spare_work=share * self.spare_work)

    def for_summary(self, rows_per_cell: float) -> "Effort":
        """Return an effort whose budget follows the rows that the points stand for."""
        factor = min(SUMMARY_BUDGET_PER_ROW * rows_per_cell, MAX_SUMMARY_BUDGET)
        plan = replace(
            self.plan,
            patience=max(self.plan.patience, MIN_SUMMARY_PATIENCE),
            real_children=factor * max(self.plan.real_children, 1),
        )
        return replace(self, plan=plan)

    def for_sample(self, size: int, n: int, k: int) -> "Effort":
        """Return an effort that breeds from `init`, directly on a sample of n rows."""
        plan = replace(
            self.plan,
            least_reduction=math.inf,
            founders=1,
            population=self.plan.population_at(SAMPLE_DEPTH),
            real_children=self.plan.children_per_sample(size, n, k),
            free_work=0,
        )
        return Effort(plan, rounds=1, confirmations=1, spare_work=0)


QUICK = Plan(
    cells=500,
    cells_per_cluster=25,
    growth=7,
    least_reduction=4,
    founders=6,
    population=3,
    patience=1,
    window=0.3,
    real_children=0.5,
    free_work=2e8,
    ahead=4,
    samples=2,
    wide=WidePlan(3, 60, 40_000, share=1, starts=1, sweeps=12, breaths=1, free_work=2e9),
    merged_share=0.8,
)
DRAFT = replace(
    QUICK,
    samples=0,
    wide=WidePlan(
        2, 30, 4000, share=1, starts=1, sweeps=0, breaths=0, free_work=0, sample_share=1 / 3
    ),
)
STANDARD = Plan(
    cells=2000,
    cells_per_cluster=80,
    growth=4,
    least_reduction=2.2,
    founders=40,
    population=24,
    patience=12,
    window=1,
    real_children=7,
    free_work=4e9,
    ahead=8,
    samples=4,
    wide=WidePlan(4, 100, 100_000, share=0.5, starts=3, sweeps=20, breaths=14, free_work=4e9),
)
THOROUGH = replace(
    STANDARD,
    cells=2500,
    cells_per_cluster=100,
    founders=60,
    population=36,
    patience=30,
    window=2,
    real_children=14,
    free_work=8e9,
    ahead=16,
    samples=6,
    wide=WidePlan(4, 200, 400_000, share=1, starts=8, sweeps=40, breaths=50, free_work=2e10),
)
EFFORTS = {
    "draft": Effort(DRAFT, rounds=1, confirmations=1, spare_work=0, block_passes=4, final_passes=6),
    "quick": Effort(QUICK, rounds=3, confirmations=2, spare_work=1.5e7),
    "standard": Effort(STANDARD, rounds=3, confirmations=2, spare_work=1.5e9),
    "thorough": Effort(THOROUGH, rounds=6, confirmations=3, spare_work=math.inf, block_passes=64),
    "endless": Effort(
        THOROUGH, sys.maxsize, sys.maxsize, math.inf, sys.maxsize, opening=(QUICK, STANDARD)
    ),
}


def most_cells(n: int, d: int) -> int:
    return max(FREE_CELL_VALUES, 2 * n) // (d + 8)


def child_work(n: int, d: int, k: int) -> float:
    """Estimate the processor cycles that one child takes on n points."""
    return 5e4 + n * (150 + 10 * d + 0.5 * k * (d + 3))
