"""The search from start to finish: an early answer, the rounds, and the last improvement."""

import math
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from .._core.dataset import Dataset, WideDataset
from .._core.line import as_line, optimum
from .._core.options import Options
from .._core.problem import Problem
from .._core.result import Result
from .._core.run import Driver
from .._core.runtime import OutOfTimeError, Runtime
from .._core.sparse_dataset import SparseDataset
from .._core.tracker import Tracker
from .._types import WIDE, Floats, index_range
from .cosine import CosineSearch
from .evaluator import Evaluator, Level, unchanged
from .first_answer import first_answer
from .plans import Effort
from .rounds import Search
from .span import explore_span, has_few_rows
from .sparse import SparseSearch
from .wide import WideSearch
from .wide_deadline import early_centers, leaving_time_to_evaluate

# Wide data with fewer distinct values is cheap enough for a population on all its columns.
LARGE_VALUES = 2**20

Record = Callable[[float], None]


class CallbackStopError(Exception):
    """The callback has asked to stop."""


def searching(effort: Effort) -> Driver:
    return partial(search, effort)


def search(
    effort: Effort,
    problem: Problem,
    options: Options,
    init: Floats | None,
    runtime: Runtime,
    tracker: Tracker,
) -> Result:
    evaluator = Evaluator(problem, runtime)

    def explore(record: Record) -> None:
        _prepare_for_a_deadline(evaluator, options.seed)
        # With an effort it is only a fallback, so a limit that is not reached changes nothing.
        if evaluator.shown and effort.is_endless:
            record(evaluator.shown.objective)
        evaluator.runtime.checkpoint()
        is_line = problem.data.d == 1 and not problem.data.is_spherical
        if not (is_line and _solve_line(evaluator)):
            _explore(
                effort, evaluator, options.seed, evaluator.best_centers if is_line else init, record
            )

    return conduct(effort, evaluator, init, tracker, explore)


def conduct(
    effort: Effort,
    evaluator: Evaluator,
    init: Floats | None,
    tracker: Tracker,
    explore: Callable[[Record], None],
) -> Result:
    """Explore until that ends or is stopped, and finish the best solution."""
    problem, runtime, out_of_time = evaluator.problem, evaluator.runtime, False
    evaluator.best_centers = init

    def record(objective: float) -> None:
        if tracker.record(objective, evaluator.best_so_far):
            raise CallbackStopError

    try:
        explore(record)
    except OutOfTimeError:
        out_of_time = True
    except CallbackStopError:
        return tracker.result(evaluator.best_so_far(), "callback")
    solution = (evaluator.own_finish or evaluator.finish)(effort.final_passes)
    evaluator.own_finish, evaluator.restore = None, unchanged  # cycles would keep its memory
    out_of_time |= solution.out_of_time
    if out_of_time and evaluator.shown and evaluator.shown.objective < solution.objective:
        solution = evaluator.shown
    if init is not None:
        solution = problem.no_worse_than(init, solution, runtime)
    tracker.record(solution.objective, lambda: solution)
    return tracker.result(solution, "time_limit" if out_of_time else "completed")


def _prepare_for_a_deadline(evaluator: Evaluator, seed: int) -> None:
    problem, data = evaluator.problem, evaluator.problem.data
    if math.isinf(evaluator.runtime.deadline) or isinstance(data, SparseDataset):
        return
    if isinstance(data, WideDataset) and _is_large(data.n, data.d):
        evaluator.runtime = leaving_time_to_evaluate(data, problem.k, evaluator.runtime)
        if evaluator.best_centers is None:
            evaluator.best_centers = early_centers(problem, data, seed, evaluator.runtime)
    elif not data.is_spherical:
        evaluator.shown = first_answer(problem, seed, evaluator.runtime)


def _solve_line(evaluator: Evaluator) -> bool:
    """Give the evaluator the optimum of one column. Return False if rounding leaves it in doubt."""
    (engine, k), data = (evaluator.problem.engine, evaluator.problem.k), evaluator.problem.data
    line = as_line(data.points().arrays()[0][:, 0], data.weights)
    best = optimum(engine, line, k, evaluator.runtime) if 1 < k < len(line.values) else None
    evaluator.real = Level(engine.Points(line.values[:, np.newaxis], line.weights))
    evaluator.best_centers = line.merged(best.cuts if best else index_range(k))[0].values[
        :, np.newaxis
    ]
    return best is None or best.is_exact


def _explore(
    effort: Effort,
    evaluator: Evaluator,
    seed: int,
    init: Floats | None,
    record: Record,
) -> None:
    data, runtime = evaluator.problem.data, evaluator.runtime
    order, weights = data.distinct(runtime)
    few_rows = has_few_rows(len(order), data.d, evaluator.problem.k) and _is_plain(data)
    if kind := _single_search(data, len(order), few_rows):
        wide = kind(cast(WideDataset, data), order, weights, seed, evaluator, record)
        evaluator.own_finish = wide.finish
        if not (few_rows and explore_span(wide, effort, init)):
            wide.explore(effort, init)
    else:
        points = data.copy_out(order, weights, runtime)
        del order
        Search(seed, evaluator, record).explore(Level(points), effort, init)


def _is_large(n: int, d: int) -> bool:
    return d >= WIDE and n * d >= LARGE_VALUES


def _is_plain(data: Dataset) -> bool:
    return not (data.is_spherical or isinstance(data, SparseDataset))


def _single_search(data: Dataset, n: int, few_rows: bool) -> type[WideSearch] | None:
    """Return the search that ends with one solution and sweeps, unless a population will do."""
    if isinstance(data, SparseDataset):
        return SparseSearch
    if few_rows or _is_large(n, data.d):
        return WideSearch
    return CosineSearch if data.is_spherical else None
