"""Weighted cells, each the mean of some rows that lie together."""

from ..._core.threads.runtime import Runtime
from ..._data.data import Data
from ..._data.dense import in_place

# Cells blur the data if this share of a good solution's error lies inside them. They then favour
# the wrong solutions, which more children cannot mend, and samples are worth their price.
BLURRED = 0.35


def cells(data: Data, counts: list[int], runtime: Runtime) -> list[tuple[Data, float]]:
    """Return about so many cells for each count, with the squared error inside them."""
    summaries = data.engine.summarise(data.points(), counts, runtime) if counts else []
    return [(in_place(data.engine, *each.arrays()), residual) for each, residual in summaries]


def is_blurred(residual: float, error: float) -> bool:
    return residual > BLURRED * error
