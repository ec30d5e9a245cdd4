"""A usable answer under a time limit, before the search has even ordered the points."""

import math
import time
from contextlib import suppress

import numpy as np

from .._core.problem import Problem, Solution
from .._core.runtime import OutOfTimeError, Runtime
from .._types import Floats, IndistinctPointsError, Labels, index_range
from .plans import child_work
from .samples import GOLDEN_RATIO

# The search's own first answer comes soon enough if a child takes fewer cycles than this, both in
# all and per second of the limit.
LARGE_WORK, LARGE_WORK_PER_SECOND = 2e7, 2e8
# Rows per cluster. The small sample is a fallback, and its time tells how large a one fits.
SMALL_SAMPLE, LARGE_SAMPLE = 6, 64
SAMPLE_TIME_SHARE = 0.5
TIME_MARGIN = 1.3


def first_answer(problem: Problem, seed: int, runtime: Runtime) -> Solution | None:
    """Solve a sample, and improve that on all the points."""
    k, n, d, began = problem.k, problem.data.n, problem.data.d, time.perf_counter()
    seconds = runtime.deadline - began
    is_soon = child_work(n, d, k) < min(LARGE_WORK, LARGE_WORK_PER_SECOND * seconds)
    if math.isinf(seconds) or is_soon or not 1 < k < n / 3:
        return None
    hurried = runtime.until(began + SAMPLE_TIME_SHARE * seconds)
    centers, small = None, min(n, SMALL_SAMPLE * k)
    with suppress(OutOfTimeError):
        with suppress(IndistinctPointsError):
            centers = _solve_sample(problem, small, seed, hurried)
        now = time.perf_counter()
        fitting = small * (hurried.deadline - now) / (TIME_MARGIN * max(now - began, 1e-9))
        if (size := int(min(n, LARGE_SAMPLE * k, fitting))) >= 2 * small:
            with suppress(IndistinctPointsError):
                centers = _solve_sample(problem, size, seed, hurried)
    if centers is None:
        centers = problem.rough_centers(runtime)
    return problem.finish(problem.data.points(), centers, runtime)


def _solve_sample(problem: Problem, size: int, seed: int, runtime: Runtime) -> Floats:
    engine, k, chosen = problem.engine, problem.k, _spread(size, problem.data.n)
    sample = engine.Points(problem.data.take(chosen), problem.data.weights[chosen])
    breeder = engine.Breeder(sample, k, runtime)
    return breeder.breed([("merging", ())], math.inf, engine.Rng(seed, 0))[0].centers


def _spread(size: int, n: int) -> Labels:
    return (index_range(size) * GOLDEN_RATIO % 1 * n).astype(np.intp)
