"""A population of local optima, founded on few cells and carried down to the points."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import count
from operator import methodcaller

from .._core.engine import Points
from .._types import Floats, IndistinctPointsError, Individual
from .evaluator import Evaluator, Level, Task
from .plans import SAMPLE_DEPTH, Effort, Plan, most_cells
from .population import Population
from .samples import is_blurred

# A smaller share of the objective is no progress, and results this close agree.
PROGRESS = 1e-5
# A level ends after this many times its patience, even while it makes progress.
MAX_PATIENCES = 5
# Where half the founders find the same best, the instance is easy and gets this much patience.
EASY_PATIENCE = 0.2
GENERATION = 16
# The cells misjudge a solution by about this share of their inner error, or of the objective.
MISJUDGED_RESIDUAL, MISJUDGED_OBJECTIVE = 0.1, 0.004
# Keeps a reported bound above the final objective, whose sum runs in another order.
BOUND_PAD = 1 + 1e-11


class Search:
    """`record` gets an upper bound on the objective after each generation."""

    def __init__(self, seed: int, evaluator: Evaluator, record: Callable[[float], None]) -> None:
        self.evaluator, self.record = evaluator, record
        self.engine, self.k = evaluator.problem.engine, evaluator.problem.k
        self.n, self.d = evaluator.problem.data.n, evaluator.problem.data.d
        self.streams = map(partial(self.engine.Rng, seed), count())
        self.choices = next(self.streams)

    def explore(self, points: Points, effort: Effort, init: Floats | None) -> list[Individual]:
        """Run independent rounds on distinct points, and return the best of their survivors."""
        evaluator = self.evaluator
        evaluator.real = real = Level(points)
        self.n = len(real.points)
        if self.k in (1, self.n):
            evaluator.best_centers = real.points.arrays()[0][: self.k].copy()
            return []
        elite = Population(self.engine, effort.plan.population, 0.0)
        if init is not None:
            self.admit(real, elite, [methodcaller("refine", init)])
        bests: list[float] = []
        for plan in effort.plans():
            first, *finer = self.levels(plan, real)
            population = self.initial_population(plan, first, None if bests else init)
            if effort.final_passes < sys.maxsize:
                return population.members
            if size := self.sample_size(plan, population, [first, *finer]):
                sampled = self.resample(plan, population, real, size)
                population = self.carry(plan, sampled, SAMPLE_DEPTH, real, len(first.points))
            else:
                for depth, level in enumerate(finer, 1):
                    population = self.carry(plan, population, depth, level, len(first.points))
            bests.append(population.best.objective)
            for member in population.members:
                elite.offer(member)
            if _agreeing(bests, elite.best.objective) >= effort.confirmations:
                break
            if len(bests) > 1:
                patience = plan.patience_at(self.k, len(first.points), self.n)
                self.evolve(plan, real, elite, patience // 2, self.affordable(plan, real))
            if evaluator.work * (len(bests) + 1) / len(bests) > effort.spare_work:
                break
        return elite.members

    def levels(self, plan: Plan, real: Level) -> list[Level]:
        counts = plan.cell_counts(self.n, self.d, self.k)
        if not counts:
            return [real]
        summaries = self.engine.summarise(real.points, counts, self.evaluator.breeding_runtime())
        return [Level(*summary) for summary in summaries if len(summary[0]) > 3 * self.k] + [real]

    def initial_population(self, plan: Plan, level: Level, init: Floats | None) -> Population:
        """Start a population, and breed it on its first level."""
        size = len(level.points)
        population = Population(self.engine, plan.population, level.residual)
        affordable = self.affordable(plan, level)
        founders = max(1, min(plan.founders, affordable // 4))
        merged = math.ceil(founders * plan.merged_share)
        counts = [min(3 * self.k, size)] * merged + [self.k] * (founders - merged)
        tasks: list[Task] = [
            methodcaller("make_founder", count, next(self.streams)) for count in counts
        ]
        if init is not None:
            tasks.append(methodcaller("refine", init))
        objectives = self.admit(level, population, tasks)
        patience = plan.patience_at(self.k, size, size)
        if 2 * _agreeing(objectives, population.best.objective, level.residual) >= max(4, founders):
            patience = int(EASY_PATIENCE * patience)
        self.evolve(plan, level, population, patience, affordable - 2 * founders)
        return population

    def carry(
        self, plan: Plan, coarse: Population, depth: int, level: Level, first_size: int
    ) -> Population:
        """Refine the members that may be the best on a finer level, and breed them there."""
        population = Population(self.engine, plan.population_at(depth), level.residual)
        patience = plan.patience_at(self.k, first_size, len(level.points))
        best, affordable = coarse.best.objective, self.affordable(plan, level)
        doubt = max(
            MISJUDGED_RESIDUAL * coarse.residual, MISJUDGED_OBJECTIVE * (best + coarse.residual)
        )
        tasks: list[Task] = [
            methodcaller("refine", member.centers)
            for member in coarse.members[: min(population.size, 1 + patience, 1 + affordable // 3)]
            if member.objective <= best + plan.window * doubt
        ]
        self.admit(level, population, tasks)
        if patience > 2:
            self.evolve(plan, level, population, patience, affordable - len(tasks))
        return population

    def sample_size(self, plan: Plan, founded: Population, levels: list[Level]) -> int:
        """Return 0 unless a sample is affordable, and as many cells would blur the data."""
        size = plan.sample_size(self.n, self.k, most_cells(self.n, self.d))
        residual = min((each.residual for each in levels if len(each.points) <= size), default=0.0)
        return size if is_blurred(residual, founded.best.objective + founded.residual) else 0

    def resample(self, plan: Plan, population: Population, real: Level, size: int) -> Population:
        """Breed on one fresh sample after another, until one brings no progress."""
        children = plan.children_per_sample(size, self.n, self.k)
        for _ in range(plan.samples):
            level = self.evaluator.sample(
                real, population.best.centers, size, self.choices.uniform()
            )
            if len(level.points) <= 3 * self.k:
                break
            parents = population.members
            population = Population(self.engine, plan.population_at(SAMPLE_DEPTH), 0.0)
            tasks: list[Task] = [
                methodcaller("refine", parent.centers) for parent in parents[: population.size]
            ]
            mark = min(self.admit(level, population, tasks))
            self.evolve(plan, level, population, children // 2, children)
            if population.best.objective >= (1 - PROGRESS) * mark:
                break
        return population

    def affordable(self, plan: Plan, level: Level) -> int:
        return plan.tasks_at(len(level.points), self.n, self.d, self.k)

    def admit(self, level: Level, population: Population, tasks: list[Task]) -> list[float]:
        """Offer a list of newcomers, as one generation. Return their objectives."""
        objectives = []
        with closing(self.evaluator.run(level, tasks, len(tasks))) as results:
            for individual in filter(None, results):
                population.offer(individual)
                objectives.append(individual.objective)
        if not objectives:
            raise IndistinctPointsError
        self.report(level, objectives)
        return objectives

    def evolve(
        self, plan: Plan, level: Level, population: Population, patience: int, most: int
    ) -> None:
        """Breed until `patience` children in a row bring no progress, or `most` in all."""
        begun = ended = 0
        most = min(most, MAX_PATIENCES * patience)
        allowed, mark = min(patience, most), population.best.objective
        generation: list[float] = []

        def tasks() -> Iterator[Task]:
            nonlocal begun
            while begun < allowed:
                begun += 1
                first, second = population.choose_parents(self.choices)
                operator = plan.operator(self.choices.uniform(), has_mate=first is not second)
                cutoff, rng = population.cutoff(), next(self.streams)
                yield methodcaller("breed", operator, first, second, cutoff, rng)

        while begun < allowed:  # progress by one of the last children allows more
            with closing(self.evaluator.run(level, tasks(), plan.ahead)) as results:
                for child in results:
                    ended += 1
                    if child is not None:
                        population.offer(child)
                        generation.append(child.objective)
                    if population.best.objective < mark - PROGRESS * (mark + level.residual):
                        mark = population.best.objective
                        allowed = min(ended + patience, most)
                    if len(generation) == GENERATION:
                        self.report(level, generation)
                        generation = []
        if generation:
            self.report(level, generation)

    def report(self, level: Level, objectives: list[float]) -> None:
        bound = self.evaluator.best_bound if level.is_sample else level.bound(min(objectives))
        self.record(bound * BOUND_PAD)


def _agreeing(objectives: list[float], best: float, residual: float = 0.0) -> int:
    return sum(objective <= best + PROGRESS * (best + residual) for objective in objectives)
