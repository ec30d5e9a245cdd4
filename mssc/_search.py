"""The default method: a population of local optima, bred on summaries and then on the points."""

import bisect
import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, count
from operator import methodcaller

from ._engine import Breeder, Points, Rng, load_final_improvement
from ._options import UNLIMITED, Options
from ._plans import EFFORTS, ENDLESS, Plan, child_work, rounds_of
from ._population import Population
from ._problem import Problem, Solution, improve_until_deadline
from ._result import Result
from ._runtime import OutOfTimeError, Runtime
from ._tracker import Tracker
from ._types import Floats, IndistinctPointsError, Individual

Task = Callable[[Breeder], Individual]

# A smaller share of the objective is no progress, and results this close agree.
PROGRESS = 1e-5
# A level ends after this many times its patience, even while it makes progress.
MAX_PATIENCES = 5
# Where half the founders find the same best, the instance is easy and gets this much patience.
EASY_PATIENCE = 0.2
GENERATION = 16
# The cells misjudge a solution by about this share of their inner error, or of the objective.
MISJUDGED_RESIDUAL, MISJUDGED_OBJECTIVE = 0.1, 0.004
# A child that takes fewer cycles than this is not worth handing to a thread.
THREADED_WORK = 4e5
# Keeps a reported bound above the final objective, whose sum runs in another order.
BOUND_PAD = 1 + 1e-11


class CallbackStopError(Exception):
    """The callback has asked to stop."""


@dataclass(frozen=True)
class Level:
    """Cells, or the distinct points. On the data, centres cost at most theirs here + `residual`."""

    points: Points
    residual: float


def search(
    problem: Problem, options: Options, init: Floats | None, runtime: Runtime, tracker: Tracker
) -> Result:
    run = Search(problem, options.seed, runtime, tracker)
    out_of_time = False
    try:
        run.explore(options.effort, init)
    except OutOfTimeError:
        out_of_time = True
    except CallbackStopError:
        return tracker.result(run.best_so_far(), "callback")
    solution = run.finish()
    if init is not None:
        solution = problem.no_worse_than(init, solution, runtime)
    tracker.record(solution.objective, lambda: solution)
    return tracker.result(solution, "time_limit" if out_of_time or solution.out_of_time else "completed")


class Search:
    def __init__(self, problem: Problem, seed: int, runtime: Runtime, tracker: Tracker) -> None:
        self.problem, self.runtime, self.tracker = problem, runtime, tracker
        self.engine, self.k, self.d = problem.engine, problem.k, problem.rows.shape[1]
        self.streams = map(partial(self.engine.Rng, seed), count())
        self.choices = next(self.streams)
        self.real: Level | None = None
        self.best_centers: Floats | None = None
        self.best_bound = math.inf
        self.best_is_settled = False
        self.shown: Solution | None = None
        self.shown_centers: Floats | None = None
        self.work = 0.0
        self.seconds_per_point = 0.0

    def explore(self, effort_name: str | None, init: Floats | None) -> None:
        """Run independent rounds, and breed their survivors with each other."""
        effort = ENDLESS if effort_name is None else EFFORTS[effort_name]
        self.real = real = Level(self.engine.canonical(self.problem.points, self.runtime), 0.0)
        n = len(real.points)
        if self.k in (1, n):
            self.best_centers = real.points.arrays()[0][: self.k]
            return
        elite = Population(self.engine, effort.plan.population, 0.0)
        if init is not None:
            self.best_centers = init
            self.admit(real, elite, [methodcaller("refine", init)])
        bests: list[float] = []
        for plan in rounds_of(effort):
            levels = self.levels(plan, real)
            population = self.found(plan, levels[0], None if bests else init)
            for depth, level in enumerate(levels[1:], 1):
                population = self.carry(plan, population, depth, level, len(levels[0].points))
            bests.append(population.best.objective)
            for member in population.members:
                elite.offer(member)
            if _agreeing(bests, elite.best.objective) >= effort.confirmations:
                return
            if len(bests) > 1 or init is not None:
                self.evolve(plan, real, elite, plan.patience_at(self.k, len(levels[0].points), n) // 2)
            if self.work * (len(bests) + 1) / len(bests) > effort.spare_work:
                return

    def levels(self, plan: Plan, real: Level) -> list[Level]:
        counts = plan.cell_counts(len(real.points), self.k)
        summaries = self.engine.summarise(real.points, counts, self.breeding_runtime()) if counts else []
        return [Level(*summary) for summary in summaries if len(summary[0]) > 3 * self.k] + [real]

    def found(self, plan: Plan, level: Level, init: Floats | None) -> Population:
        """Start a population, and breed it on its first level."""
        size = len(level.points)
        population = Population(self.engine, plan.population, level.residual)
        merged = round(plan.founders * plan.merged_share)
        counts = [min(3 * self.k, size)] * merged + [self.k] * (plan.founders - merged)
        tasks: list[Task] = [methodcaller("found", count, next(self.streams)) for count in counts]
        if init is not None:
            tasks.append(methodcaller("refine", init))
        objectives = self.admit(level, population, tasks)
        patience = plan.patience_at(self.k, size, size)
        if 2 * _agreeing(objectives, population.best.objective, level.residual) >= len(tasks):
            patience = int(EASY_PATIENCE * patience)
        self.evolve(plan, level, population, patience)
        return population

    def carry(
        self, plan: Plan, coarse: Population, depth: int, level: Level, first_size: int
    ) -> Population:
        """Refine the members that may be the best on a finer level, and breed them there."""
        population = Population(self.engine, plan.population_at(depth), level.residual)
        best = coarse.best.objective
        doubt = max(MISJUDGED_RESIDUAL * coarse.residual, MISJUDGED_OBJECTIVE * (best + coarse.residual))
        patience = plan.patience_at(self.k, first_size, len(level.points))
        members = coarse.members[: min(population.size, 1 + patience)]
        tasks: list[Task] = [
            methodcaller("refine", member.centers)
            for member in members
            if member.objective <= best + plan.window * doubt
        ]
        self.admit(level, population, tasks)
        self.evolve(plan, level, population, patience if patience > 2 else 0)
        return population

    def admit(self, level: Level, population: Population, tasks: list[Task]) -> list[float]:
        """Offer a list of newcomers, as one generation. Return their objectives."""
        objectives = []
        with closing(self.run(level, tasks, len(tasks))) as results:
            for individual in filter(None, results):
                population.offer(individual)
                objectives.append(individual.objective)
        if not objectives:
            raise IndistinctPointsError
        self.report(level, objectives)
        return objectives

    def evolve(self, plan: Plan, level: Level, population: Population, patience: int) -> None:
        """Breed until `patience` children in a row bring no progress."""
        begun = ended = last_progress = 0
        mark, generation = population.best.objective, []

        def tasks() -> Iterator[Task]:
            nonlocal begun
            while begun < min(last_progress + patience, MAX_PATIENCES * patience):
                begun += 1
                first, second = population.choose_parents(self.choices)
                operator = _choose_operator(plan, self.choices, has_mate=first is not second)
                cutoff, rng = population.cutoff(), next(self.streams)
                yield methodcaller("breed", operator, first, second, cutoff, rng)

        # Progress by one of the last children opens the budget again.
        while begun < min(last_progress + patience, MAX_PATIENCES * patience):
            with closing(self.run(level, tasks(), plan.ahead)) as results:
                for child in results:
                    ended += 1
                    if child is not None:
                        population.offer(child)
                        generation.append(child.objective)
                    if population.best.objective < mark - PROGRESS * (mark + level.residual):
                        mark, last_progress = population.best.objective, ended
                    if len(generation) == GENERATION:
                        self.report(level, generation)
                        generation = []
        if generation:
            self.report(level, generation)

    def run(
        self, level: Level, tasks: Iterable[Task], ahead: int
    ) -> Generator[Individual | None, None, None]:
        """Run tasks side by side, and yield their results in order."""
        size = len(level.points)
        work = child_work(size, self.d, self.k)
        runtime = self.breeding_runtime()
        if work < THREADED_WORK:
            runtime = replace(runtime, n_threads=1)
        share = runtime.shared_by(ahead)
        idle: list[Breeder] = []

        def perform(task: Task) -> Individual | None:
            share.checkpoint()
            try:
                breeder = idle.pop()
            except IndexError:
                breeder = self.engine.Breeder(level.points, self.k, share)
            began = time.perf_counter()
            try:
                return task(breeder)
            except IndistinctPointsError:  # there is no room for its extra centres
                return None
            finally:
                self.seconds_per_point = (time.perf_counter() - began) / size
                idle.append(breeder)

        for individual in runtime.in_order((partial(perform, task) for task in tasks), ahead):
            self.work += work
            if individual is not None and individual.objective + level.residual < self.best_bound:
                self.best_bound = individual.objective + level.residual
                self.best_centers, self.best_is_settled = individual.centers, level is self.real
            yield individual

    def breeding_runtime(self) -> Runtime:
        """Return a runtime whose deadline leaves time to finish the best solution."""
        finishing = self.seconds_per_point * len(self.problem.rows) * (0.3 if self.best_is_settled else 2)
        budget = self.runtime.deadline - self.tracker.began
        return self.runtime.until(self.runtime.deadline - min(finishing, 0.6 * budget))

    def report(self, level: Level, objectives: list[float]) -> None:
        if self.tracker.record((min(objectives) + level.residual) * BOUND_PAD, self.best_so_far):
            raise CallbackStopError

    def best_so_far(self) -> Solution:
        """Evaluate the best centres on all the data, once for each."""
        if self.best_centers is not None and self.best_centers is not self.shown_centers:
            solution = self.problem.evaluate(self.best_centers, self.runtime)
            self.shown_centers = self.best_centers
            if self.shown is None or solution.objective < self.shown.objective:
                self.shown = solution
        return self.shown or self.problem.stopgap(self.runtime)

    def finish(self) -> Solution:
        """Take the best centres to a single-move optimum, as far as time allows."""
        if self.real is not None and self.best_centers is not None:
            with suppress(OutOfTimeError):
                improvement = load_final_improvement(self.engine)
                centers, _, converged, passes = improve_until_deadline(
                    self.engine, self.real.points, self.best_centers, improvement, 0, UNLIMITED, self.runtime
                )
                solution = self.problem.evaluate(centers, self.runtime)
                return replace(solution, converged=converged, passes=passes, out_of_time=not converged)
        return replace(self.best_so_far(), out_of_time=True)


def _agreeing(objectives: list[float], best: float, residual: float = 0.0) -> int:
    return sum(objective <= best + PROGRESS * (best + residual) for objective in objectives)


def _choose_operator(plan: Plan, rng: Rng, has_mate: bool) -> str:
    operators = [(name, share) for name, share in plan.operators if has_mate or name != "unite"]
    ends = list(accumulate(share for _, share in operators))
    return operators[bisect.bisect(ends, rng.uniform() * ends[-1], hi=len(ends) - 1)][0]
