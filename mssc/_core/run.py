"""Checks the data, sets up the threads and the history, and hands the problem to a driver."""

from collections.abc import Callable
from contextlib import closing

from numpy.typing import ArrayLike

from .._types import WIDE, Floats
from .arrays import as_centers, as_table, as_weights
from .cost import warn_if_slow
from .dataset import Dataset, WideDataset
from .engine import load_engine
from .frames import column_names
from .options import Options, check_k
from .problem import Problem
from .result import Result
from .runtime import Runtime, open_runtime
from .tracker import Tracker
from .warn import warn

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
    table, columns = as_table(X, "X"), column_names(X)
    n, d = table.shape
    k = check_k(k, n)
    centers = None if init is None else as_centers(init, k, d, columns)
    weights = as_weights(sample_weight, n)
    kind = WideDataset if options.method == "auto" and d >= WIDE else Dataset
    data = kind(load_engine(options.impl), table, weights)
    problem = Problem(data, k, keep_order=options.method == "init")

    with (
        open_runtime(options.n_threads, began + options.time_limit) as runtime,
        closing(Tracker(problem, options, runtime, began, callback, columns)) as tracker,
    ):
        distinct = problem.some_distinct_rows(runtime)
        if len(distinct) < k:
            warn(
                f"X has only {len(distinct)} distinct point{'s' * (len(distinct) > 1)}"
                f"{'' if data.positions is None else ' of positive weight'},"
                f" so {k - len(distinct)} of the k={k} clusters will be empty",
                options.few_points_warning,
            )
            solution = problem.on_distinct_rows(distinct, runtime)
            tracker.record(solution.objective, lambda: solution)
            return tracker.result(solution, "completed")
        warn_if_slow(options, n, d, k, runtime.n_threads)
        if progress:
            tracker.show_progress("generations" if options.method == "auto" else "starts")
        return driver(problem, options, centers, runtime, tracker)
