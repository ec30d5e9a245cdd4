"""Tries the search without limits, and searches within them if its answer breaks one."""

import time
from dataclasses import replace
from typing import cast

import numpy as np

from ..._core.limits import kinds_of, match_by_rank, match_within, resolve
from ..._core.options import Options, Sizes
from ..._core.problem import Problem, Solution
from ..._core.result import Result
from ..._core.runtime import Runtime
from ..._core.tracker import Tracker
from ..._types import Floats, IndistinctPointsError, Labels, Limits
from ..driver import Record, conduct, search
from ..plans import EFFORTS
from .local_search import unpriced
from .problem import LimitedProblem, renumbered
from .search import LimitedEvaluator, LimitedSearch

FREE_TIME_SHARE = 0.3
# A free solution that must move a smaller share of the rows is worth mending on all of them.
FEW_MISPLACED = 0.05


def search_within_limits(
    free: Problem, options: Options, init: Floats | None, runtime: Runtime, tracker: Tracker
) -> Result:
    limits = resolve(cast(Sizes, options.sizes), len(free.data.has_weight), free.k)
    problem = tracker.problem = LimitedProblem(free.data, limits, free.keep_order, runtime)
    if options.method == "init":
        return _improve_once(problem, options, cast(Floats, init), runtime, tracker)
    effort = EFFORTS[options.effort].within_limits(int(kinds_of(limits).max()) + 1, free.data.d)
    evaluator = LimitedEvaluator(problem, runtime)
    found = _without_limits(free, options, init, runtime)
    was_cut = found is not None and found.stop_reason == "time_limit"
    clusters = match_within(found.sizes, limits) if found else None
    if found and clusters is not None and not (effort.is_endless or was_cut):
        as_found = Solution(
            found.centers, found.labels, found.objective, found.converged, found.n_iter
        )
        solution = problem.numbered(renumbered(as_found, clusters))
        tracker.record(solution.objective, lambda: solution)
        return tracker.result(solution, "completed")

    def explore(record: Record) -> None:
        limited, first = LimitedSearch(options.seed, evaluator, record), init
        limited.free_objective = found.objective if found else 0.0
        if found and init is None:
            order = match_by_rank(found.sizes, limits) if clusters is None else clusters
            first = evaluator.best_centers = found.centers[order]
            limited.init_is_a_hint = _misplaced(found.sizes[order], limits) > FEW_MISPLACED
        limited.explore(problem.grouped[0], effort, first)

    result = conduct(effort, evaluator, init, tracker, explore)
    is_complete = result.stop_reason == "completed"
    return replace(result, stop_reason="time_limit") if was_cut and is_complete else result


def _without_limits(
    free: Problem, options: Options, init: Floats | None, runtime: Runtime
) -> Result | None:
    """Return the free search's result, unless the rows are too few or too close for it."""
    if len(free.data.some_distinct_rows(free.k, runtime)) < free.k:
        return None
    effort, now = EFFORTS[options.effort], time.perf_counter()
    if effort.is_endless:
        effort = EFFORTS["standard"]
    runtime = runtime.until(now + FREE_TIME_SHARE * (runtime.deadline - now))
    silent = Tracker(free, options, runtime, now, None, None)
    try:
        return search(effort, free, options, init, runtime, silent)
    except IndistinctPointsError:
        return None


def _misplaced(sizes: Labels, limits: Limits) -> float:
    surplus, lack = np.maximum(sizes - limits.upper, 0), np.maximum(limits.lower - sizes, 0)
    return float(max(surplus.sum(), lack.sum()) / sizes.sum())


def _improve_once(
    problem: LimitedProblem, options: Options, init: Floats, runtime: Runtime, tracker: Tracker
) -> Result:
    passes = 0 if options.improve == "none" else options.max_passes
    solution = problem.settle(unpriced(init), runtime, passes, is_lloyd=options.improve == "lloyd")
    tracker.record(solution.objective, lambda: solution)
    if solution.out_of_time:
        return tracker.result(solution, "time_limit")
    return tracker.result(solution, "completed" if solution.converged or not passes else "max_iter")
