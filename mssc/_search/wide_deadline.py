"""What a time limit adds to the search on large, wide data."""

import time
from contextlib import suppress

from .._core.dataset import WideDataset
from .._core.problem import Problem
from .._core.runtime import OutOfTimeError, Runtime
from .._types import Floats, IndistinctPointsError, index_range
from .evaluator import Evaluator
from .plans import EFFORTS
from .wide import WideSearch

TIMED_ROWS, TIMED_SHARE = 2048, 1 / 64
# An early draft takes so many rows, if that is enough per cluster and a small share of the data.
EARLY_ROWS, MIN_ROWS_PER_CLUSTER, MAX_SHARE = 2500, 100, 1 / 4


def leaving_time_to_evaluate(data: WideDataset, k: int, runtime: Runtime) -> Runtime:
    """Bring the deadline forward by the last pass, as timed on a few rows."""
    size = min(data.n, max(TIMED_ROWS, int(TIMED_SHARE * data.n)))
    rows = data.view(index_range(size), data.weights[:size])
    centers, began = data.take(index_range(k) * data.n // k), time.perf_counter()
    data.engine.assign(rows, centers, runtime)
    return runtime.until(runtime.deadline - (time.perf_counter() - began) * data.n / size)


def early_centers(
    problem: Problem, data: WideDataset, seed: int, runtime: Runtime
) -> Floats | None:
    """Draft some evenly spaced rows. With few clusters that is quicker than ordering them all."""
    if not MIN_ROWS_PER_CLUSTER * problem.k <= EARLY_ROWS <= MAX_SHARE * data.n:
        return None
    spaced, evaluator = index_range(EARLY_ROWS) * data.n // EARLY_ROWS, Evaluator(problem, runtime)
    search = WideSearch(data, spaced, data.weights[spaced], seed, evaluator, lambda _: None)
    with suppress(OutOfTimeError, IndistinctPointsError):
        search.explore(EFFORTS["draft"], None)
    return evaluator.best_centers
