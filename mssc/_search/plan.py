"""How much the search does, from the effort and the size of the problem.

The budget is in processor cycles, as each optimiser estimates them. The sums here use only
correctly rounded operations, so that every machine makes the same plan.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from typing import NamedTuple

from .._types import WIDE

# Up to this k, all clusters shape each other. With more, distant parts form separate subproblems.
MANY_CLUSTERS = 25
# The work grows with their number. Beyond MAX_SUBPROBLEMS, a crossover mends many at once.
MAX_SUBPROBLEMS = 8
# With fewer microclusters per cluster, a summary no longer shows where the clusters part.
MIN_MICROCLUSTERS_PER_CLUSTER = 10
# With fewer draws per cluster, the search would fit a sample's noise.
MIN_DRAWS_PER_CLUSTER = 200
# Each of a series of growing samples is SAMPLE_GROWTH times as large as the one before.
SAMPLE_GROWTH = 5
# The population shrinks from level to level, until this many have gone before.
SAMPLE_DEPTH = 2
# A search on a sample of the rows sees more of them where they cost little: as many as hold
# CHEAP_VALUES, or one in CHEAP_DIVISOR.
CHEAP_VALUES, CHEAP_DIVISOR = 400_000, 16
# TRIVIAL_WORK cycles vanish beside a call's fixed cost, and are spent even on an easy instance. Up
# to eight times as many vanish beside one child on the finest level.
TRIVIAL_WORK = 5e6


class Size(NamedTuple):
    """What the budget needs to know of a level."""

    n: int
    d: int
    k: int
    work: float  # the processor cycles of one child, roughly


class Stage(NamedTuple):
    """The work on one level. It starts from founders, and from the last level's heirs."""

    members: int  # of the population, at most
    founders: int
    heirs: int
    patience: int  # the children in a row that may bring no progress
    solutions: int  # heirs and children together, at most
    least_patience: int = 0  # even on an easy instance
    confirmations: int | None = None  # equal best solutions that end it


@dataclass(frozen=True)
class Plan:
    """One round: a population founded on the coarsest level, and carried down to the real rows."""

    # A level may cost this many children on the finest one, or this many cycles if that is more.
    real_children: float
    free_work: float
    population: int  # on the first level, at most
    patience: float  # scales the children without progress that end a level
    patience_decay: float  # lowers that patience where the first level is dear
    rows_per_subproblem: int  # at least, for a subproblem to get work of its own
    # For the reducers.
    microclusters_per_cluster: int  # on the first level
    growth: int  # of the microclusters, from level to level
    samples: int  # at most; they replace the finer microclusters where those blur the data
    projected_rows: int  # at most
    # For epochs.
    oversampling: int  # a founder is merged from this multiple of k clusters
    rows_per_cluster: int  # in the sample that those are made of
    heirs: int  # of a coarser level, that are tried
    epochs: int  # that a solution gets before it is judged
    # Unless this is 0, the patience grows while fewer children equal the best, and then shrinks.
    usual_confirmations: int = 0
    # For the choice of levels.
    samples_grow: bool = False  # they then lead up to all the rows, and `samples` does not count
    reduces: bool = True  # or else it breeds from `init` and one founder, on the rows themselves
    has_founders: bool = True  # or else it only improves a start that the model gives it
    descends: bool = True  # or else it leaves out the finer stand-ins, and the rows after them
    may_round: bool = False  # the rows to 16 bits
    seen_per_cluster: int | None = None  # rows, if the search is to see only a sample of them

    def scaled(self, share: float) -> "Plan":
        return replace(
            self,
            patience=share * self.patience,
            real_children=share * self.real_children,
            free_work=share * self.free_work,
        )

    def first_stage(self, level: Size, finest: Size) -> Stage:
        unnoticed = min(max(TRIVIAL_WORK, finest.work), 8 * TRIVIAL_WORK)
        trivial = int(unnoticed / level.work) if self.reduces else 0
        members = max(self.population_at(level.k, 0), min(trivial // 4, 8))
        affordable = self.affordable(level, finest)
        founders = max(1, min(members, affordable // 4)) if self.reduces else 1
        founders *= self.has_founders
        patience = self.first_patience(level, finest)
        return Stage(members, founders, 0, patience, affordable - 2 * founders, trivial // 2)

    def later_stage(self, level: Size, depth: int, first: Size, finest: Size) -> Stage:
        """Return the stage of a finer level. It gets the first level's work, so fewer children."""
        patience = int(self.first_patience(first, finest) * first.work / level.work)
        members = self.population_at(level.k, min(depth, SAMPLE_DEPTH))
        affordable = self.affordable(level, finest)
        heirs = min(members, 2 + patience, 1 + affordable // 3)
        return Stage(members, 0, heirs, patience * (patience > 2), affordable)

    def affordable(self, level: Size, finest: Size) -> int:
        """Return how many solutions the budget buys on a level."""
        free = self.free_work * self.subproblems(finest.n, finest.k)
        return int(max(self.real_children * finest.work, free) / level.work)

    def population_at(self, k: int, depth: int) -> int:
        """Return the population's size, which is smaller for few clusters and on finer levels."""
        size = self.population * min(k + 15, 60) // 60
        return max(2 if depth else 3, size * 4 // (4 + 3 * depth * depth))

    def patience_for(self, n: int, d: int, k: int) -> int:
        """Return how many children in a row may bring no progress, on the first level.

        Packings in the plane have the most optima, and need nearly k² children. In many
        dimensions, eight per cluster find as much.
        """
        few = min(k, MANY_CLUSTERS)
        children = few * min(few, 8 + 26 / d) + 20 + 160 / d
        return int(self.patience * children * self.subproblems(n, k))

    def first_patience(self, first: Size, finest: Size) -> int:
        """Return the first level's patience, which is higher the cheaper its children are."""
        n, d, k, work = finest
        share = first.work / work / self.subproblems(n, k)
        return int(self.patience_for(n, d, k) / (1 + self.patience_decay * share))

    def subproblems(self, n: int, k: int) -> float:
        """Return how many independent problems of MANY_CLUSTERS clusters the budget allows for."""
        return max(1, min(k / MANY_CLUSTERS, n / self.rows_per_subproblem, MAX_SUBPROBLEMS))

    def first_microclusters(self, k: int) -> int:
        """Return the size of the first level. A small k gets extra points, as those are cheap."""
        return self.microclusters_per_cluster * max(k, MANY_CLUSTERS)

    def microcluster_counts(self, n: int, d: int, k: int) -> list[int]:
        """Return the number of microclusters on each level, coarsest first.

        The levels stop where they would be nearly as large as the data.
        """
        most = most_microclusters(n, d)
        count = max(min(self.first_microclusters(k), most), MIN_MICROCLUSTERS_PER_CLUSTER * k)
        counts = [count] if self.reduces and self.growth / 2 * count < n else []
        while counts and (count := self.growth * count) <= most and self.growth * count < n:
            counts.append(count)
        return counts

    def sample_sizes(self, n: int, k: int, most: int) -> list[int]:
        """Return the sizes of the samples that may follow the first level.

        Unless they grow, each has ten draws per microcluster, if that is a small part of the rows.
        """
        if self.samples_grow:
            sizes = [n]
            while (size := sizes[0] // SAMPLE_GROWTH) >= 2 * self.first_microclusters(k):
                sizes.insert(0, size)
            return sizes[:-1]
        size = min(10 * self.first_microclusters(k), most, n // 8)
        return [size] * self.samples if size >= MIN_DRAWS_PER_CLUSTER * k else []

    def rows_seen(self, n: int, d: int, k: int) -> int:
        if self.seen_per_cluster is None:
            return n
        cheap = CHEAP_VALUES // (d + WIDE // 2)  # a row costs as much as some values more
        return max(self.seen_per_cluster * k, cheap, n // CHEAP_DIVISOR)


@dataclass(frozen=True)
class Effort:
    plan: Plan
    rounds: int | None = 1  # at most; None goes on until the deadline
    opening: tuple[Plan, ...] = ()  # the plans of the first rounds
    final_passes: int | None = None  # at most; None goes on until the result has converged
    reseeding_gain: float = 0.001  # the share of the objective that pays for a round of reseeding
    block_passes: int | None = 16  # over data that is not in memory
    starts: int = 0  # for each pair of clusters. On a few points they replace the rounds

    def plans(self) -> Iterator[Plan]:
        return islice(chain(self.opening, repeat(self.plan)), self.rounds)

    def changed(self, change: Callable[[Plan], Plan]) -> "Effort":
        return replace(self, plan=change(self.plan), opening=tuple(map(change, self.opening)))

    def with_at_most(self, rounds: int) -> "Effort":
        return self if self.rounds is None else replace(self, rounds=min(self.rounds, rounds))


QUICK = Plan(
    real_children=0.5,
    free_work=4e7,
    population=8,
    patience=0.08,
    patience_decay=0,
    rows_per_subproblem=2500,
    microclusters_per_cluster=25,
    growth=7,
    samples=2,
    projected_rows=40_000,
    oversampling=3,
    rows_per_cluster=60,
    heirs=1,
    epochs=12,
)
DRAFT = replace(
    QUICK,
    rows_per_subproblem=300,
    samples=0,
    projected_rows=4000,
    oversampling=2,
    rows_per_cluster=30,
    epochs=0,
    descends=False,
    may_round=True,
    seen_per_cluster=512,  # which keeps a centre's sampling error under 0.2% of its cluster's error
)
STANDARD = Plan(
    real_children=7,
    free_work=1e9,
    population=24,
    patience=0.9,
    patience_decay=1.25,
    rows_per_subproblem=300,
    microclusters_per_cluster=80,
    growth=4,
    samples=4,
    projected_rows=100_000,
    oversampling=4,
    rows_per_cluster=100,
    heirs=3,
    epochs=20,
    usual_confirmations=9,
)
THOROUGH = Plan(
    real_children=14,
    free_work=8e9,
    population=48,
    patience=2,
    patience_decay=0,
    rows_per_subproblem=300,
    microclusters_per_cluster=100,
    growth=4,
    samples=6,
    projected_rows=400_000,
    oversampling=4,
    rows_per_cluster=200,
    heirs=8,
    epochs=40,
)
NO_ROUNDS = Effort(DRAFT, rounds=0)
EFFORTS = {
    "draft": Effort(DRAFT, final_passes=6, reseeding_gain=0.03, block_passes=4, starts=8),
    "quick": Effort(QUICK, starts=8),
    "standard": Effort(STANDARD, starts=32),
    "thorough": Effort(THOROUGH, rounds=6, opening=(STANDARD,), block_passes=64),
    "endless": Effort(THOROUGH, rounds=None, opening=(QUICK, STANDARD), block_passes=None),
}


def most_microclusters(n: int, d: int) -> int:
    """Return how many microclusters fit in two doubles per point, or in 8 MB if that is more."""
    return max(2**20, 2 * n) // (d + 8)


def child_work(n: int, d: float, k: int) -> float:
    """Estimate the cycles of one child whose passes compare n points with all the centres."""
    return 5e4 + 5e3 * k + n * (150 + 10 * d + 0.5 * k * (d + 3))
