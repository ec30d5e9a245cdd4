"""Checks the data, sets up the threads and the history, and hands the problem to a driver."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.combinations import Feature
from .._core.engine import load_engine
from .._core.options import Options, check_integer, check_k
from .._core.threads.runtime import Runtime, open_runtime
from .._core.warn import warn
from .._data.matrices import as_dense, check_room_for_centers, is_better_dense, is_sparse
from .._input.arguments import as_fixed_centers, as_init, as_partial_weights, as_weights
from .._input.checks import checked
from .._input.columns import column_names
from .._input.containers import as_table
from .._input.dataset import Dataset, as_dataset, as_stored
from .._types import WIDE, Floats
from .problem import Problem, Solution
from .result import Result
from .tracker import Call, Tracker, progress_bar

Driver = Callable[[Problem, Options, Floats | None, Runtime, Tracker], Result]


def run(driver: Driver, call: Call) -> Result:
    """Solve data that is in memory."""
    with open_runtime(call.options.n_threads) as runtime:
        return run_on(runtime, driver, call)


def run_on(runtime: Runtime, driver: Driver, call: Call) -> Result:
    """Like `run`, on threads that the caller owns."""
    table, columns, options = as_table(call.X, "X"), column_names(call.X), call.options
    (n, d), k = table.shape, check_integer("k", call.k, 1)
    fixed = as_fixed_centers(options, k, d, columns, runtime)
    if not options.only_assigns:
        check_k(k, n, len(fixed))
    if options.sizes is not None and options.sizes.demands is not None:
        demands = as_partial_weights(options.sizes.demands, n, "size_weight")
        options = replace(options, sizes=options.sizes._replace(demands=demands))
    init = as_init(call.init, k, d, columns, options.metric, fixed)
    runtime = runtime.until(call.began + options.time_limit)
    dataset = call.is_sampled and as_stored(table, call.sample_weight, k, options, runtime)
    dataset = dataset or _dataset(table, as_weights(call.sample_weight, n), k, options, runtime)
    data = dataset.data
    problem = Problem(data, k, options.method == "init", fixed)
    is_search = options.method == "auto"
    total, unit = (None, "generations") if is_search else (options.n_starts, "starts")
    with progress_bar(call.progress, total, unit) as advance:
        tracker = Tracker(call._replace(options=options), dataset, runtime, advance)
        if solution := _on_too_few_rows(problem, options, data.n < n, runtime):
            tracker.record(solution.objective, lambda: solution)
            return tracker.result(solution, "completed")
        result = driver(problem, options, init, runtime, tracker)
    if data.has_missing_values and not (result.sizes.all() or options.only_assigns):
        warn(
            f"X has only values that {np.count_nonzero(result.sizes)} centres fit exactly, so the"
            f" rest of the k={k} clusters are empty",
            options.few_points_warning,
        )
    return result


def _on_too_few_rows(
    problem: Problem, options: Options, has_weightless: bool, runtime: Runtime
) -> Solution | None:
    data, k, free = problem.data, problem.k, problem.k - len(problem.fixed)
    distinct = problem.unserved(data.some_distinct_rows(k, runtime))
    # Size limits make equal rows part.
    if len(distinct) >= free or options.only_assigns or options.sizes is not None:
        return None
    warn(
        f"X has only {len(distinct)} distinct"
        f" {'direction' if data.is_spherical else 'point'}{'s' * (len(distinct) != 1)}"
        f"{' of positive weight' * has_weightless}{' beside the fixed centres' * (free < k)},"
        f" so {free - len(distinct)} of the k={k} clusters will be empty",
        options.few_points_warning,
    )
    return problem.on_distinct_rows(distinct, runtime)


def _dataset(table: Any, weights: Floats, k: int, options: Options, runtime: Runtime) -> Dataset:
    is_compact = options.method == "auto" or options.metric == "cosine"
    are_sound = partial(load_engine(options.impl).are_sound, runtime=runtime.unlimited())
    rows = checked(table, "X", options.nan_policy, is_compact, are_sound)
    if is_sparse(rows):
        table = rows = _in_its_best_form(rows, k, options)
    dataset = as_dataset(rows, weights, options, runtime)
    if dataset.everyone.has_missing_values:
        options.check_with(Feature.MISSING)
    # Wide rows are too dear to convert twice, and so are those that were brought to length 1.
    is_cheap = options.metric != "cosine" and (table.shape[1] < WIDE or not is_compact)
    if is_cheap and not is_sparse(table):
        dataset.everyone.may_reread(table)
    dataset.check_can_be_clustered(rows)
    return dataset


def _in_its_best_form(rows: Any, k: int, options: Options) -> Any:
    """Make sparse rows dense if that is faster, or if the method needs it."""
    remedy, features = " take sparse rows of any size.", options.features()
    if Feature.DENSE_START in features:
        return as_dense(
            rows, f"method={options.method!r}", "'auto', 'kmeans++' and 'forgy'" + remedy
        )
    if Feature.DENSE_IMPROVEMENT in features:
        return as_dense(
            rows, f"improve={options.improve!r}", "'lloyd' and 'hartigan-wong'" + remedy
        )
    if is_better_dense(rows):
        return rows.toarray()
    check_room_for_centers(rows, k, options.sizes is not None)
    return rows
