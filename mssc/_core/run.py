"""Checks the data, sets up the threads and the history, and hands the problem to a driver."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import WIDE, Floats
from .arrays import as_centers, as_compact_rows, as_table, as_weights
from .cosine import check_directions, check_some_direction, unit_rows
from .cost import warn_if_slow
from .dataset import Dataset, WideDataset
from .engine import load_engine
from .frames import column_names
from .options import GENERAL_IMPROVEMENTS, GENERAL_METHODS, Options, check_k
from .problem import Problem
from .result import Result
from .runtime import Runtime, open_runtime
from .sparse import Sparse, as_dense, as_sparse, check_room_for_centers, is_better_dense, is_sparse
from .sparse_dataset import SparseDataset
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
    table = as_sparse(X, "X") if is_sparse(X) else as_table(X, "X")
    (n, d), columns = table.shape, column_names(X)
    k = check_k(k, n)
    if is_sparse(table):
        table = _in_its_best_form(table, k, options)
    centers = None if init is None else as_centers(init, k, d, columns)
    if centers is not None and options.metric == "cosine":
        check_directions(centers, "init")
    weights = as_weights(sample_weight, n)

    with ExitStack() as stack:
        runtime = stack.enter_context(open_runtime(options.n_threads, began + options.time_limit))
        data = _dataset(table, weights, options, runtime)
        problem = Problem(data, k, keep_order=options.method == "init")
        tracker = Tracker(problem, options, runtime, began, callback, columns)
        stack.callback(tracker.close)
        if data.zeros is not None:
            tracker.zero_mass = math.fsum(weights[data.zeros])
        distinct = data.some_distinct_rows(k, runtime)
        if len(distinct) < k and options.sizes is None:  # limits make equal rows part
            warn(
                f"X has only {len(distinct)} distinct"
                f" {'direction' if data.is_spherical else 'point'}{'s' * (len(distinct) > 1)}"
                f"{'' if data.positions is None else ' of positive weight'},"
                f" so {k - len(distinct)} of the k={k} clusters will be empty",
                options.few_points_warning,
            )
            solution = problem.on_distinct_rows(distinct, runtime)
            tracker.record(solution.objective, lambda: solution)
            return tracker.result(solution, "completed")
        del distinct
        if not isinstance(data, WideDataset):
            warn_if_slow(options, n, d, k, runtime.n_threads)
        if progress:
            tracker.show_progress("generations" if options.method == "auto" else "starts")
        return driver(problem, options, centers, runtime, tracker)


def _in_its_best_form(table: Sparse, k: int, options: Options) -> Any:
    if options.sizes is not None:
        raise ValueError("size limits do not apply to sparse X; pass X.toarray()")
    if options.method not in GENERAL_METHODS:
        need, remedy = f"method={options.method!r}", "'auto', 'kmeans++' and 'forgy'"
    elif options.improve_is_given and options.improve not in GENERAL_IMPROVEMENTS:
        need, remedy = f"improve={options.improve!r}", "'lloyd' and 'hartigan-wong'"
    elif is_better_dense(table):
        return table.toarray()
    else:
        check_room_for_centers(table, k)
        return table
    return as_dense(table, need, f"{remedy} take sparse rows of any size.")


def _dataset(table: Any, weights: Floats, options: Options, runtime: Runtime) -> Dataset:
    engine, zeros = load_engine(options.impl), None
    if options.metric == "cosine":
        clean = table if is_sparse(table) else as_compact_rows(table, "X")
        table, is_zero = unit_rows(engine, clean, runtime)
        weights, zeros = np.where(is_zero, 0.0, weights), np.flatnonzero(is_zero)
        check_some_direction(weights.max())
    if is_sparse(table):
        return SparseDataset(engine, table, weights, zeros)
    if zeros is not None or (options.method == "auto" and table.shape[1] >= WIDE):
        return WideDataset(engine, table, weights, zeros)
    return Dataset(engine, table, weights)
