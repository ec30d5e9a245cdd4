"""Runs the search's tasks on threads, and keeps the best solution that any has found."""

import math
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._core.engine import Breeder, Points
from .._core.problem import Problem, Solution
from .._core.runtime import Runtime
from .._types import Floats, IndistinctPointsError, Individual
from .plans import child_work
from .samples import Guide, draw_sample, sampling_chances

Lift = Callable[[Floats], Floats]
Task = Callable[[Breeder], list[Individual]]

# A search that ends within so many cycles would not repay starting the threads.
THREADED_WORK = 3e6
# Time kept for the finish, in children's times on the real points.
FINISH_FROM_CELLS, FINISH_FROM_POINTS = 2.0, 0.3


def unchanged(centers: Floats) -> Floats:
    return centers


@dataclass(frozen=True)
class Level:
    """Cells, a sample, a projection, or the distinct points."""

    points: Points
    residual: float = 0.0
    is_sample: bool = False
    lift: Lift = unchanged  # takes centres to the columns of the distinct points

    @property
    def shape(self) -> tuple[int, int]:
        n, d = self.points.arrays()[0].shape
        return n, d

    def bound(self, objective: float) -> float:
        """Return the most that centres with this objective here can cost on the data."""
        return math.inf if self.is_sample else objective + self.residual


class Evaluator:
    finish_share = 0.1  # of a time limit, at most

    def __init__(self, problem: Problem, runtime: Runtime) -> None:
        self.problem, self.runtime = problem, runtime
        self.budget = runtime.deadline - time.perf_counter()
        self.real: Level | None = None
        self.best_centers: Floats | None = None
        self.restore: Lift = unchanged  # takes `best_centers` to the data's columns
        self.best_bound = math.inf
        self.best_is_local_optimum = False
        self.shown: Solution | None = None  # the best that was evaluated on all the data
        self.shown_centers: Floats | None = None
        self.breeders: tuple[Level, Runtime, list[Breeder]] | None = None
        self.own_finish: Callable[[int], Solution] | None = None  # of a search that has one
        self.work = 0.0
        self.seconds_per_point = 0.0

    def run(
        self, level: Level, tasks: Iterable[Task], ahead: int
    ) -> Generator[list[Individual], None, None]:
        """Run tasks side by side, and yield their results in order."""
        size, k = len(level.points), self.problem.k
        work = child_work(*level.shape, k)
        runtime = self.breeding_runtime()
        if self.work < THREADED_WORK and work < THREADED_WORK / 8:
            runtime = replace(runtime, n_threads=1)
        share, idle = self.breeders_for(level, runtime.shared_by(ahead))

        def perform(task: Task) -> list[Individual]:
            share.checkpoint()
            try:
                breeder = idle.pop()
            except IndexError:
                breeder = self.new_breeder(level, share)
            began = time.perf_counter()
            try:
                made = task(breeder)
            except IndistinctPointsError:  # there is no room for its extra centres
                return []
            finally:
                idle.append(breeder)
            self.seconds_per_point = (time.perf_counter() - began) / (size * len(made))
            return made

        for made in runtime.in_order((partial(perform, task) for task in tasks), ahead):
            self.work += work * len(made)
            for each in made:
                self.consider(level, each)
            yield made

    def new_breeder(self, level: Level, runtime: Runtime) -> Breeder:
        return self.problem.engine.Breeder(level.points, self.problem.k, runtime)

    def consider(self, level: Level, found: Individual) -> None:
        if (bound := level.bound(found.objective)) < self.best_bound:
            self.keep(level.lift(found.centers), bound, level is self.real)

    def breeders_for(self, level: Level, share: Runtime) -> tuple[Runtime, list[Breeder]]:
        """Return the last run's idle breeders if they fit, as one costs a small child's time."""
        earlier = self.breeders
        if earlier is None or earlier[0] is not level or earlier[1].n_threads != share.n_threads:
            self.breeders = earlier = level, share, []
        earlier[1].deadline = share.deadline
        return earlier[1:]

    def keep(self, centers: Floats, bound: float, is_local_optimum: bool) -> None:
        if bound < self.best_bound:
            self.best_centers, self.best_bound, self.best_is_local_optimum = (
                centers,
                bound,
                is_local_optimum,
            )

    def return_to_the_data(self) -> None:
        """End a search in other columns."""
        if self.best_centers is not None:
            self.best_centers = self.restore(self.best_centers)
        self.restore, self.best_bound, self.breeders = unchanged, math.inf, None

    def sample(self, real: Level, centers: Floats, size: int, offset: float) -> Level:
        """Draw a sample that suits some good centres, and learn their true objective on the way."""
        engine, (rows, weights) = self.problem.engine, real.points.arrays()
        labels, objective = engine.assign(real.points, centers, self.breeding_runtime())
        self.keep(centers, objective, is_local_optimum=False)
        masses = np.bincount(labels, weights, len(centers)).astype(np.float64)
        guide = Guide(centers, masses, objective)
        chances = sampling_chances(rows, weights, labels, guide)
        self.breeding_runtime().checkpoint()
        drawn = draw_sample(rows, weights, chances, size, offset)
        return Level(engine.Points(*drawn), is_sample=True)

    def breeding_runtime(self) -> Runtime:
        """Return a runtime whose deadline leaves time to finish the best solution."""
        children = FINISH_FROM_POINTS if self.best_is_local_optimum else FINISH_FROM_CELLS
        seconds = children * self.seconds_per_point * self.problem.data.n
        return self.runtime.until(
            self.runtime.deadline - min(seconds, self.finish_share * self.budget)
        )

    def best_so_far(self) -> Solution:
        """Evaluate the best centres on all the data, once for each."""
        if self.best_centers is not None and self.best_centers is not self.shown_centers:
            solution = self.problem.evaluate(self.restore(self.best_centers), self.runtime)
            self.shown_centers = self.best_centers
            if self.shown is None or solution.objective < self.shown.objective:
                self.shown = solution
        return self.shown or self.problem.fallback(self.runtime)

    def finish(self, max_passes: int) -> Solution:
        """Take the best centres to a single-move optimum, as far as time allows."""
        self.breeders = None
        if self.real is None or self.best_centers is None or self.runtime.expired():
            return replace(self.best_so_far(), out_of_time=True)
        return self.problem.finish(self.real.points, self.best_centers, self.runtime, max_passes)
