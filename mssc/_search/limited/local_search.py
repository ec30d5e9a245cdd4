"""Alternates the cheapest assignment with the means, under size limits.

An assignment makes swaps and cycles of moves all at once. Momentum saves passes, and boldness finds
the exchanges that gain only once the centres have followed.
"""

import math

import numpy as np

from ..._core.engine import Engine
from ..._core.runtime import Runtime
from ..._types import Floats, Individual, Limits
from .levels import SAMPLE_DIVISOR, CountedLevel, sample

MAX_MOMENTUM, ROUND_MOMENTUM = 0.8, 0.5
# At 2, a row's cost at home is nearly what it saves in an exchange for a row from far away.
BOLDNESSES = (2.0, 1.0, 0.0)
# The passes end when one gains less than this share of an average point's error.
STANDSTILL = 0.05
# A child is abandoned when this many more passes at its present gain would not reach the cutoff.
HORIZON = 4
MAX_PASSES = 1000
# With more points per cluster, most passes see only the border: one point in BORDER_DIVISOR.
MANY_POINTS, BORDER_DIVISOR = 600, 6
# A round's passes end at this share of the last round's gain, or at first of a thousandth.
BORDER_TOLERANCE, FIRST_GAIN = 0.01, 1e-3


def unpriced(centers: Floats) -> Individual:
    k = len(centers)
    return Individual(math.inf, np.ascontiguousarray(centers), np.zeros(k), np.zeros(k + 1))


class LocalSearch:
    """Every solution that it returns has the means and the objective of some assignment."""

    def __init__(
        self,
        engine: Engine,
        level: CountedLevel,
        limits: Limits,
        runtime: Runtime,
        pinned: Individual | None = None,
    ) -> None:
        self.engine, self.level, self.limits, self.runtime = engine, level, limits, runtime
        self.partition = engine.LimitedPartition(
            level.points, level.counts, limits, runtime, pinned
        )
        self.is_large = len(level.points) > MANY_POINTS * len(limits.lower)
        self.tolerance = STANDSTILL / len(level.points)  # as a share of the objective
        self.latest: Individual | None = None  # of the rounds, which a deadline may cut short

    def step(self, start: Individual) -> Individual:
        return self.partition.step(start.centers, start.prices, 0.0)

    def priced(self, start: Individual) -> Individual:
        """Give a start that has no prices those of a sample, which spares most of the paths."""
        if start.prices.any() or not self.is_large:
            return start
        chances, size = self.level.counts / self.level.counts.sum(), len(self.level.points)
        drawn = sample(self.engine, self.level, chances, size // SAMPLE_DIVISOR, 0.5)
        smaller = LocalSearch(self.engine, drawn, self.limits, self.runtime)
        return start._replace(prices=smaller.step(smaller.priced(start)).prices)

    def optimise(self, start: Individual, cutoff: float = math.inf) -> Individual:
        """Improve any centres, unless the cutoff is out of reach."""
        current = self.step(start)
        return self.rounds(current, cutoff) if self.is_large else self.passes(current, cutoff)

    def passes(self, current: Individual, cutoff: float) -> Individual:
        """After a pass that loses, go on from rest, and if that loses too, less boldly."""
        best, previous, streak, boldnesses = current, current, 0, list(BOLDNESSES)
        for _ in range(MAX_PASSES):
            momentum = min(MAX_MOMENTUM, streak / (streak + 1))
            probes = current.centers + momentum * (current.centers - previous.centers)
            previous, current = current, self.partition.step(probes, current.prices, boldnesses[0])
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
            elif not boldnesses.pop(0):
                break
        return best

    def rounds(self, current: Individual, cutoff: float) -> Individual:
        """Alternate many passes over the border with one over all the points."""
        best, gain, momentum = current, FIRST_GAIN * current.objective, 0.0
        for _ in range(MAX_PASSES):
            self.latest = _better(best, current)
            if best.objective == 0:
                break
            inner = self.on_the_border(current, BORDER_TOLERANCE * gain / best.objective)
            gain = best.objective - inner.objective
            if gain <= self.tolerance * best.objective or inner.objective - gain > cutoff:
                return _better(best, inner)
            ahead = inner._replace(
                centers=inner.centers + momentum * (inner.centers - best.centers),
                prices=inner.prices + momentum * (inner.prices - best.prices),
            )
            best = self.latest = inner
            current, momentum = self.step(ahead), ROUND_MOMENTUM
        return best

    def on_the_border(self, current: Individual, tolerance: float) -> Individual:
        """Improve the last step's solution by moving only points that nearly chose otherwise."""
        margins, counts = self.partition.margins(), self.level.counts
        rank = len(margins) // BORDER_DIVISOR
        is_free = margins <= np.partition(margins, rank)[rank]
        free, (rows, weights) = np.flatnonzero(is_free), self.level.points.arrays()
        if 2 * len(free) > len(margins):
            return self.passes(current, math.inf)
        homes = np.maximum(self.partition.shares()[0], 0)
        fixed = np.bincount(homes, counts * ~is_free, len(current.centers)).astype(np.intp)
        points = self.engine.Points(rows.take(free, axis=0), weights[free])
        border = LocalSearch(
            self.engine,
            CountedLevel(points, counts=counts[free]),
            Limits(np.maximum(self.limits.lower - fixed, 0), self.limits.upper - fixed),
            self.runtime,
            self.partition.pin(free),
        )
        border.tolerance = max(tolerance, self.tolerance)
        return _better(current, border.optimise(current))


def _better(first: Individual, second: Individual) -> Individual:
    return second if second.objective < first.objective else first
