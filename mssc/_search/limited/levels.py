"""Points that each stand for a number of rows: the distinct rows, cells and samples."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.engine import Engine
from ..._core.runtime import Runtime
from ..._types import Floats, Labels, index_range
from ..evaluator import Level
from ..samples import shares

# This share of a sample's draws goes by error, and the rest by the number of rows.
ERROR_SHARE = 0.25
# From one sample to the next smaller one.
SAMPLE_DIVISOR = 6


@dataclass(frozen=True)
class CountedLevel(Level):
    """A point's weight is that of one of its rows. The counts add up to the same on all levels."""

    counts: Labels = field(kw_only=True)


def cells(
    engine: Engine, real: CountedLevel, sizes: list[int], runtime: Runtime
) -> list[CountedLevel]:
    """Summarise rows of equal weight. The assignment may split a cell between clusters."""
    rows, weights = real.points.arrays()
    counted = engine.Points(rows, real.counts.astype(np.float64))
    levels = []
    for summary, residual in engine.summarise(counted, sizes, runtime):
        means, counts = summary.arrays()
        points = engine.Points(means, np.full(len(means), weights[0]))
        levels.append(CountedLevel(points, residual * weights[0], counts=counts.astype(np.intp)))
    return levels


def sampling_chances(
    engine: Engine, real: CountedLevel, centers: Floats, runtime: Runtime
) -> Floats:
    """Favour the points that are heavy, or far from all of some centres."""
    (rows, weights), counts = real.points.arrays(), real.counts.astype(np.float64)
    gaps = engine.nearest_gaps(engine.Rows(rows, counts), centers, runtime)[1]
    return ERROR_SHARE * shares(weights * counts * gaps) + (1 - ERROR_SHARE) * shares(counts)


def sample(
    engine: Engine, real: CountedLevel, chances: Floats, size: int, offset: float
) -> CountedLevel:
    """Make evenly spaced draws."""
    (rows, weights), counts, total = real.points.arrays(), real.counts, int(real.counts.sum())
    draws = np.diff(np.floor(size * chances.cumsum() + offset), prepend=0.0)
    drawn = np.flatnonzero(draws)
    stand_for = counts[drawn] / np.minimum(size * chances[drawn], 1.0)
    # Each keeps one row, and the other rows are shared out by rounding a running sum.
    ends = (stand_for - 1.0).cumsum() + index_range(1, len(drawn) + 1) / total
    others = np.diff(np.rint(ends / ends[-1] * (total - len(drawn))), prepend=0.0)
    points = engine.Points(rows[drawn], weights[drawn])
    return CountedLevel(points, is_sample=True, counts=1 + others.astype(np.intp))
