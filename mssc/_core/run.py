"""Checks the data, sets up the threads and the history, and hands the problem to a driver."""

import warnings
from collections.abc import Callable
from contextlib import closing

from numpy.typing import ArrayLike

from .._types import Floats
from .arrays import as_centers, as_table, as_weights
from .cost import warn_if_slow
from .dataset import Dataset
from .engine import load_engine
from .options import Options, check_k
from .problem import Problem
from .result import Result
from .runtime import Runtime, open_runtime
from .tracker import Tracker

Driver = Callable[[Problem, Options, Floats | None, Runtime, Tracker], Result]


def run(
    driver: Driver,
    X: ArrayLike,
    k: int,
    options: Options,
    began: float,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    progress: bool = False,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Solve data that is in memory, with options that have been checked."""
    table = as_table(X, "X")
    n, d = table.shape
    k = check_k(k, n)
    centers = None if init is None else as_centers(init, k, d)
    weights = as_weights(sample_weight, n)
    data = Dataset(load_engine(options.impl), table, weights)
    problem = Problem(data, k, keep_order=options.method == "init")

    with (
        open_runtime(options.n_threads, began + options.time_limit) as runtime,
        closing(Tracker(problem, options, runtime, began, callback)) as tracker,
    ):
        distinct = problem.some_distinct_rows(runtime)
        if len(distinct) < k:
            warnings.warn(
                f"X has only {len(distinct)} distinct point{'s' * (len(distinct) > 1)}"
                f"{'' if sample_weight is None else ' of positive weight'},"
                f" so {k - len(distinct)} of the k={k} clusters will be empty",
                stacklevel=3,
            )
            solution = problem.on_distinct_rows(distinct, runtime)
            tracker.record(solution.objective, lambda: solution)
            return tracker.result(solution, "completed")
        warn_if_slow(options, n, d, k, runtime.n_threads)
        if progress:
            tracker.show_progress("generations" if options.method == "auto" else "starts")
        return driver(problem, options, centers, runtime, tracker)
