"""A usable answer on large data, before the search has even ordered the points."""

import math
import time
from contextlib import suppress

import numpy as np

from ._plans import child_work
from ._problem import Problem, Solution
from ._runtime import OutOfTimeError, Runtime
from ._types import IndistinctPointsError

# Below this many cycles per child, the search's own first answer comes soon enough.
LARGE_WORK = 2e7
SAMPLE_PER_CLUSTER = 64
SAMPLE_TIME_SHARE = 0.5


def first_answer(problem: Problem, seed: int, runtime: Runtime) -> Solution | None:
    """Under a time limit, solve a sample once and improve that on all the points."""
    engine, k, (n, d) = problem.engine, problem.k, problem.rows.shape
    if math.isinf(runtime.deadline) or child_work(n, d, k) < LARGE_WORK or not 1 < k < n / 3:
        return None
    size, now = min(n, SAMPLE_PER_CLUSTER * k), time.perf_counter()
    # Steps of the golden ratio spread evenly, whatever period the rows have.
    chosen = (np.arange(size) * 0.6180339887498949 % 1 * n).astype(np.intp)
    centers = problem.rows[chosen[:k]]
    with suppress(OutOfTimeError, IndistinctPointsError):
        hurried = runtime.until(now + SAMPLE_TIME_SHARE * (runtime.deadline - now))
        sample = engine.Points(problem.rows[chosen], problem.weights[chosen])
        centers = engine.Breeder(sample, k, hurried).found(2 * k, engine.Rng(seed, 0)).centers
    return problem.finish(problem.points, centers, runtime)
