"""Under size limits, alternates the cheapest assignment with moving the centres to the means.

Two things speed this up. Momentum assigns the rows to where the centres are heading. Hartigan's
correction makes a row's own cluster look dearer, which finds exchanges that gain only once the
centres have followed.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._core.algebra import row_totals, total
from ..._core.capacities import loads_of
from ..._core.threads.runtime import Runtime
from ..._data import samples
from ..._types import MAX_TABLE_CLUSTERS, Floats, Individual, Labels, Limits
from ..plan import MANY_CLUSTERS
from ..reduce.counted import Counted, counted_sample

# How far the centres are sent ahead, at most. More saves passes, and overshoots.
MAX_MOMENTUM = 0.8
# The strengths that are tried in turn. At 2, a row's cost in its own cluster is nearly what its
# exchange for a far row saves.
CORRECTIONS = (2.0, 1.0, 0.0)
# This one changes no assignment, but is far above rounding.
SLIGHT_CORRECTION = 2.0**-16
# The passes end when one gains less than this share of an average point's error.
STANDSTILL = 0.05
# A child is abandoned when this many more passes at its present gain would not reach the cutoff.
HORIZON = 4
# This cap ends passes that go in circles.
MAX_PASSES = 1000
# A start's prices come from a sample of one point in SAMPLE_DIVISOR.
SAMPLE_DIVISOR = 6
# With more points per cluster, most passes see only the border: one point in BORDER_DIVISOR.
MANY_POINTS, BORDER_DIVISOR = 600, 6

Shares = tuple[Labels, Labels]  # each point's cluster or -1, and the parts of those that are split


class Alternation:
    """Improves centres. What it returns has the means and objective of a valid assignment."""

    def __init__(
        self,
        rows: Counted,
        limits: Limits,
        runtime: Runtime,
        pinned: Individual | None = None,
        note: Callable[[Individual], None] = lambda _: None,
    ) -> None:
        """`note` is called with the best solution after each round, in case a deadline follows."""
        (self.data, self.counts), self.limits, self.runtime = rows, limits, runtime
        tight = limits.tightened(int(self.counts.sum()))
        self.partition = self.data.limited_partition(self.counts, tight, runtime, pinned)
        self.note = note
        self.is_large = self.data.n > MANY_POINTS * len(limits.lower)
        self.tolerance = STANDSTILL / self.data.n  # as a share of the objective
        if len(limits.lower) > MAX_TABLE_CLUSTERS:  # some of so many clusters always gain a little
            self.tolerance *= len(limits.lower) / MANY_CLUSTERS
        # Under cosine distance, the shorter the means are, the more a centre follows a row.
        self.radius = 1.0
        self.n_steps = 0
        self.is_interrupted = False  # in a step, which leaves the partition without an assignment

    def step(self, start: Individual, correction: float = 0.0) -> Individual:
        centers = self.admissible(start.centers)
        self.is_interrupted, self.n_steps = True, self.n_steps + 1
        found = self.partition.step(centers, start.prices, correction / self.radius)
        self.is_interrupted = False
        return self.from_means(found)

    def admissible(self, centers: Floats) -> Floats:
        centers, fixed = self.data.admissible(centers, self.runtime), self.limits.fixed
        return np.vstack([fixed, centers[len(fixed) :]]) if len(fixed) else centers

    def from_means(self, found: Individual) -> Individual:
        """Replace means by fixed centres or unit vectors where needed, and add that error."""
        if (centers := self.admissible(found.centers)) is found.centers:
            return found
        added = total(found.masses * row_totals(np.square(centers - found.centers)))
        if self.data.is_spherical:
            lengths = np.sqrt(row_totals(np.square(found.centers)))
            self.radius = max(total(samples.shares(found.masses) * lengths), 2.0**-10)
        return found._replace(objective=found.objective + added, centers=centers)

    def priced(self, start: Individual) -> Individual:
        """Give a start without prices those of a sample, which saves most of the shortest paths."""
        if start.prices.any() or not self.is_large:
            return start
        chances, size = self.counts / self.counts.sum(), self.data.n // SAMPLE_DIVISOR
        drawn = counted_sample(Counted(self.data, self.counts), chances, size, 0.5)
        smaller = Alternation(drawn, self.limits, self.runtime)
        return start._replace(prices=smaller.step(smaller.priced(start)).prices)

    def without_ties(self, last: Individual) -> Individual:
        """Give the last assignment, to these centres, prices under which no row is undecided.

        The prices of a cheapest assignment leave about one row per cluster between two clusters.
        Those that keep every row in a slightly dearer home do not.
        """
        return last._replace(prices=self.step(last, SLIGHT_CORRECTION).prices)

    def optimise(self, start: Individual, cutoff: float = math.inf) -> Individual:
        """Improve some centres, and give up once their objective cannot get below `cutoff`."""
        current = self.step(start)
        return self.rounds(current, cutoff) if self.is_large else self.passes(current, cutoff)

    def passes(self, current: Individual, cutoff: float, most: int = MAX_PASSES) -> Individual:
        """Make passes over all the points while they gain.

        After a pass that loses, the momentum is dropped. If that loses too, the correction is
        lowered.
        """
        best, previous, streak, corrections = current, current, 0, list(CORRECTIONS)
        for _ in range(most):
            momentum = min(MAX_MOMENTUM, streak / (streak + 1))
            ahead = current.centers + momentum * (current.centers - previous.centers)
            previous, current = current, self.step(current._replace(centers=ahead), corrections[0])
            gain = best.objective - current.objective
            best = _better(best, current)
            if gain > self.tolerance * best.objective:
                if streak > 0 and best.objective - HORIZON * gain > cutoff:
                    break
                streak += 1
            elif gain >= 0 and (streak == 0 or best.objective > cutoff):
                break
            elif streak > 0:
                streak = 0
            elif not corrections.pop(0):
                break
        return best

    def rounds(self, current: Individual, cutoff: float) -> Individual:
        """Alternate many passes over the points near a border with one over all the points."""
        best, momentum = current, 0.0
        for _ in range(MAX_PASSES):
            self.note(_better(best, current))
            inner = self.on_the_border(current)
            gain = best.objective - inner.objective
            if gain <= self.tolerance * best.objective or inner.objective - gain > cutoff:
                return _better(best, inner)
            ahead = inner._replace(
                centers=inner.centers + momentum * (inner.centers - best.centers),
                prices=inner.prices + momentum * (inner.prices - best.prices),
            )
            self.note(best := inner)
            current, momentum = self.step(ahead), MAX_MOMENTUM
        return best

    def on_the_border(self, current: Individual) -> Individual:
        """Improve the last step's solution by moving only points that nearly chose otherwise."""
        margins = self.partition.margins()
        rank = len(margins) // BORDER_DIVISOR
        free = np.flatnonzero(margins <= np.partition(margins, rank)[rank])
        if 2 * len(free) > len(margins):
            return self.passes(current, math.inf)
        border = self.among(free, np.maximum(self.partition.shares()[0], 0))
        border.tolerance = self.tolerance
        return _better(current, border.optimise(current))

    def among(self, free: Labels, homes: Labels) -> "Alternation":
        """Return an alternation of the `free` points, while the others keep their clusters."""
        return Alternation(
            Counted(self.data.subset(free, self.data.weights[free]), self.counts[free]),
            room_for(free, homes, self.counts, self.limits),
            self.runtime,
            self.partition.pin(free),
        )


def as_table(shares: Shares, counts: Labels) -> Labels:
    """Return (point, cluster, rows) for each whole point, and then for the other shares."""
    homes, parts = shares
    whole = np.flatnonzero(homes >= 0)
    return np.vstack([np.column_stack([whole, homes[whole], counts[whole]]), parts])


def room_for(free: Labels, labels: Labels, counts: Labels, limits: Limits) -> Limits:
    """Return the limits that remain for the `free` points, once the others have been counted."""
    k = len(limits.lower)
    taken = loads_of(labels, counts, k) - loads_of(labels[free], counts[free], k)
    return Limits(np.maximum(limits.lower - taken, 0), limits.upper - taken, limits.fixed)


def _better(first: Individual, second: Individual) -> Individual:
    return second if second.objective < first.objective else first
