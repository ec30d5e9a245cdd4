"""The search from start to finish: an early answer, the rounds, and the last improvement."""

from functools import partial

from .._core.options import Options
from .._core.problem import Problem
from .._core.result import Result
from .._core.run import Driver
from .._core.runtime import OutOfTimeError, Runtime
from .._core.tracker import Tracker
from .._types import Floats
from .evaluator import Evaluator
from .first_answer import first_answer
from .plans import Effort
from .rounds import CallbackStopError, Search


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
    out_of_time = False
    try:
        evaluator.shown = early = first_answer(problem, options.seed, runtime)
        # With an effort it is only a fallback, so that a limit that is not reached changes nothing.
        if early and effort.is_endless and tracker.record(early.objective, evaluator.best_so_far):
            raise CallbackStopError
        Search(problem, options.seed, evaluator, tracker).explore(effort, init)
    except OutOfTimeError:
        out_of_time = True
    except CallbackStopError:
        return tracker.result(evaluator.best_so_far(), "callback")
    solution = evaluator.finish()
    out_of_time |= solution.out_of_time
    if out_of_time and evaluator.shown and evaluator.shown.objective < solution.objective:
        solution = evaluator.shown
    if init is not None:
        solution = problem.no_worse_than(init, solution, runtime)
    tracker.record(solution.objective, lambda: solution)
    return tracker.result(solution, "time_limit" if out_of_time else "completed")
