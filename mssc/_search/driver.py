"""The search from start to finish: an early answer, the rounds, and the last improvement."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from .._core.capacities import resolve_capacities
from .._core.limits import resolve
from .._core.options import Options, Sizes
from .._core.threads.runtime import OutOfTimeError, Runtime
from .._input.dataset import Dataset
from .._problem.problem import Problem, Solution
from .._problem.result import Result, StopReason
from .._problem.run import Driver, run
from .._problem.tracker import Call, Tracker
from .._types import Floats, IndistinctPointsError
from .early import first_incumbent
from .incumbent import Incumbent
from .level import from_centers
from .models import choose_model
from .models.capacities import CapacityProblem
from .models.limited_problem import LimitedProblem
from .plan import EFFORTS, Effort
from .rounds import Rounds

# The search without size limits gets this share of a time limit. It gives the first centres.
RELAXED_TIME_SHARE = 0.3

Outcome = tuple[Solution, StopReason]
# Gets a bound, and a way to the best solution so far. Returns whether to stop.
Report = Callable[[float, Callable[[], Solution]], bool]


class CallbackStopError(Exception):
    """The callback has asked to stop."""


def searching(effort: Effort) -> Driver:
    return partial(_search, effort)


def search(effort: Effort, call: Call) -> Result:
    """Solve data that is in memory, at any effort."""
    return run(searching(effort), call)


def _search(
    effort: Effort,
    problem: Problem,
    options: Options,
    init: Floats | None,
    runtime: Runtime,
    tracker: Tracker,
) -> Result:
    if len(problem.fixed) == problem.k:  # no centre is left for `init` to place
        init = None
    if options.sizes is None:
        incumbent = first_incumbent(problem, init, options.seed, runtime)
        solution, reason = _run_rounds(incumbent, effort, init, options.seed, tracker.record)
    else:
        limited = _limited(problem, options.sizes, tracker.dataset, runtime)
        solution, reason = _within_limits(limited, effort, options, init, runtime, tracker.record)
    if reason != "callback":
        tracker.record(solution.objective, lambda: solution)
    return tracker.result(solution, reason)


def _limited(problem: Problem, sizes: Sizes, dataset: Dataset, runtime: Runtime) -> LimitedProblem:
    if sizes.demands is not None:
        capacities = resolve_capacities(sizes, problem.k, problem.fixed)
        return CapacityProblem(dataset, *capacities, problem.keep_order, runtime)
    limits = resolve(sizes, dataset.everyone.n, problem.k, problem.fixed)
    return LimitedProblem(problem.data, limits, problem.keep_order, dataset)


def _within_limits(
    problem: LimitedProblem,
    effort: Effort,
    options: Options,
    init: Floats | None,
    runtime: Runtime,
    report: Report,
) -> Outcome:
    """Search without the size limits first, and again with them if that result breaks one."""
    if init is not None and options.method == "init":
        passes = 0 if options.only_assigns else options.max_passes
        solution = problem.settle(from_centers(init), runtime, passes, options.improve == "lloyd")
        reason: StopReason = "completed" if solution.converged or passes == 0 else "max_iter"
        return solution, "time_limit" if solution.out_of_time else reason
    reason, now = "completed", time.perf_counter()
    if len(problem.data.some_distinct_rows(problem.k, runtime)) >= problem.k:
        free = Problem(problem.data, problem.k, problem.keep_order, problem.fixed)
        sooner = runtime.until(now + RELAXED_TIME_SHARE * (runtime.deadline - now))
        finite = effort if effort.rounds else EFFORTS["standard"]
        with suppress(IndistinctPointsError):
            incumbent = first_incumbent(free, init, options.seed, sooner)
            relaxed, reason = _run_rounds(incumbent, finite, init, options.seed, lambda *_: False)
            del incumbent  # and with it the copy of the rows
            as_relaxed = problem.start_from(relaxed, runtime)
            if as_relaxed and effort.rounds and reason == "completed":
                return as_relaxed, reason
    incumbent = Incumbent(choose_model(problem, runtime), runtime)
    if problem.relaxed and init is None and math.isfinite(runtime.deadline):
        # One assignment to those centres may be better than a search that is cut short.
        incumbent.start_from(problem.relaxed.centers)
        first = incumbent.best_so_far()
        if runtime.expired():
            return first, "time_limit"
    solution, last_reason = _run_rounds(incumbent, effort, init, options.seed, report)
    return solution, reason if last_reason == "completed" else last_reason


def _run_rounds(
    incumbent: Incumbent, effort: Effort, init: Floats | None, seed: int, report: Report
) -> Outcome:
    """Run the rounds until they end or are stopped, and then finish the best solution."""

    def record(bound: float) -> None:
        if report(bound, incumbent.best_so_far):
            raise CallbackStopError

    out_of_time = False
    if init is not None:
        incumbent.start_from(init)
    try:
        incumbent.runtime.checkpoint()
        Rounds(incumbent, effort, init, seed, record).run()
    except OutOfTimeError:
        out_of_time = True
    except CallbackStopError:
        return incumbent.best_so_far(), "callback"
    solution = incumbent.finish(effort)
    out_of_time |= solution.out_of_time
    if out_of_time and incumbent.shown and incumbent.shown.objective < solution.objective:
        solution = incumbent.shown
    if init is not None:
        solution = incumbent.model.problem.no_worse_than(init, solution, incumbent.runtime)
    return solution, "time_limit" if out_of_time else "completed"
