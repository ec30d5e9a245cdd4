"""What the engines and the layers above them both know."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, NotRequired, Protocol, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Labels = NDArray[np.intp]
Table = NDArray[Any]  # finite float32 or float64 rows, in C order

# From WIDE columns on, rows are read where they lie, and compared by dot products.
WIDE = 48
# Under size limits, a table of all pairs of clusters is the fastest way, above all on skewed data.
# But its memory grows with k², and it cannot compare wide rows by their bytes, which pays once the
# centres hold AUCTION_VALUES.
MAX_TABLE_CLUSTERS, AUCTION_VALUES = 512, 2**15
# Up to this size no squared distance, and no weighted sum of them, overflows.
MAX_VALUE = 1e100
# Rows that differ by less have squared distances that may underflow.
MIN_SPREAD = 1e-100
# A smaller weight has no finite inverse to spare, and counts as zero.
MIN_WEIGHT = 1e-300
NO_CENTERS: Floats = np.empty((0, 0))


def index_range(*bounds: int) -> Labels:
    """Like `np.arange`, whose integers have only 32 bits on Windows before NumPy 2."""
    return cast(Labels, np.arange(*bounds, dtype=np.intp))  # noqa: TID251


class Runtime(Protocol):
    """The threads and the clock, as an engine sees them."""

    n_threads: int
    deadline: float

    def checkpoint(self) -> None:
        """Raise if the work should stop. Engines call it often, and never catch what it raises."""

    def split(self, task: Callable[[Iterator[tuple[int, int]]], None], count: int) -> None:
        """Run `task` on each thread. They share one iterator of spans that cover range(count)."""


class IndistinctPointsError(ValueError):
    def __init__(self) -> None:
        super().__init__(
            "X has too wide a range of scales for this k: some distinct points are so close"
            " (under 1e-154) that their squared distance is zero. Round X, or lower k."
        )


class EpochPartition(Protocol):
    """Clusters of some rows, which epochs of single moves improve in place."""

    def recount(self) -> None: ...
    def renew_candidates(self) -> None: ...
    def run_epoch(self, tolerance: float) -> int: ...
    def arrays(self) -> tuple[Floats, Labels]: ...
    def totals(self) -> tuple[Floats, Floats]: ...


class Individual(NamedTuple):
    """A solution in the search's population."""

    objective: float
    centers: Floats
    masses: Floats
    prices: Floats = np.zeros(0)  # under size limits: one per cluster, and then the pool's
    # Where a partition is dear to rebuild, it is kept in place of the centres and the masses.
    partition: EpochPartition | None = None
    labels: Labels | None = None  # under capacities, where the centres do not settle them


class Limits(NamedTuple):
    """The least and the greatest number of rows in each cluster."""

    lower: Labels
    upper: Labels
    fixed: Floats = NO_CENTERS  # the centres of the first clusters, which cannot move

    def of_free_clusters(self) -> "Limits":
        return Limits(self.lower[len(self.fixed) :], self.upper[len(self.fixed) :])

    def can_hold(self, rows: int) -> bool:
        is_ordered = (self.lower <= self.upper).all()
        return bool(is_ordered and sum(self.lower.tolist()) <= rows <= sum(self.upper.tolist()))

    def tightened(self, rows: int) -> "Limits":
        """Return limits that allow the same sizes, but none that the other clusters rule out."""
        spare, slack = rows - sum(self.lower.tolist()), sum(self.upper.tolist()) - rows
        lower = np.maximum(self.lower, self.upper - slack)
        return Limits(lower, np.minimum(self.upper, self.lower + spare), self.fixed)


def needs_auction(k: int, dense_columns: int) -> bool:
    """Return whether size limits are met by an auction, and not with a table of all the pairs."""
    return k > MAX_TABLE_CLUSTERS or (dense_columns >= WIDE and k * dense_columns >= AUCTION_VALUES)


class KernelInputError(RuntimeError):
    """A driver has passed numbers on which a kernel would crash or never end."""

    def __init__(self, what: str) -> None:
        super().__init__(f"a kernel was given {what}; this is a fault in mssc, not in your data")


def check_counts(counts: Labels, n: int) -> None:
    if len(counts) != n or counts.min() < 1:
        raise KernelInputError(f"counts that are not {n} positive numbers")


def check_labels(labels: Labels, n: int, k: int) -> None:
    if len(labels) != n or labels.min() < 0 or labels.max() >= k:
        raise KernelInputError(f"labels that are not {n} numbers from 0 to {k - 1}")


# An operator, and its parents: none for a founder, and two for a crossover.
Recipe = tuple[str, tuple[Individual, ...]]


class Breeder(Protocol):
    """Makes a local optimum from each recipe. It abandons one that cannot get below `cutoff`."""

    def breed(self, recipes: list[Recipe], cutoff: float, rng: Any) -> list[Individual]: ...


class Ceiling(NamedTuple):
    """What a search through boxes has proved of the gain from some prices."""

    gain: float  # that no centre exceeds
    center: Floats  # of the highest gain that it saw
    work: float


class Duals(NamedTuple):
    """The variables of the set-partitioning bound, and its candidate centres."""

    prices: Floats
    theta: float  # the dual variable of k: the gain that no centre should exceed
    candidates: Floats
    multipliers: Floats  # how much of a cluster each candidate is


class Group(TypedDict):
    """The evidence for one group of m rows. `_reference/proofs/group_bound.py` explains it."""

    rows: Labels  # their places in the data
    level: float  # θ, the dual variable of k, under the name that stored proofs have for it
    factor: NDArray[np.float32]  # the lower triangle of an m x m matrix, row by row
    scales: Floats  # of the factor's rows
    cuts: Labels  # three places in the group for each; the last may be -1
    multipliers: Floats  # one for each cut
    # If some of its rows also stand in other groups: each one's share of its weight, and its price.
    shares: NotRequired[Floats]
    prices: NotRequired[Floats]
