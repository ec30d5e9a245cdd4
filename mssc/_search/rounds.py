"""A population of local optima, founded on few cells and carried down to the points."""

import math
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, count
from operator import methodcaller

from .._core.algebra import Algebra
from .._core.dataset import Dataset
from .._core.engine import Breeder, Engine
from .._core.problem import Problem
from .._core.runtime import Runtime
from .._types import Floats, IndistinctPointsError, Individual, Recipe
from .evaluator import Evaluator, Level, Lift, Task, unchanged
from .operators import Operators, first_shares
from .plans import SAMPLE_DEPTH, Effort, Plan, child_work, most_cells
from .population import Population
from .samples import is_blurred
from .subspace import projected_level

# A smaller share of the objective is no progress, and results this close agree.
PROGRESS = 1e-5
# A level ends after this many times its patience, even while it makes progress.
MAX_PATIENCES = 2.5
# Where half the founders find the same best, the instance is easy and gets this much patience.
EASY_PATIENCE = 0.2
GENERATION = 16
# A search ends once so many independent tries have found the best.
CONFIRMATIONS = 3
# A projection costs several children, which only a budget of so many repays.
PROJECTION_CHILDREN = 20
# So many cycles vanish beside a call's fixed cost, and are spent even on an easy instance.
TRIVIAL_WORK = 5e6
# Handing out a task takes Python's time, so it holds several children if they take fewer cycles.
TASK_WORK, MAX_CHILDREN_PER_TASK = 2.5e6, 6
# The cells misjudge a solution by about this share of their inner error, or of the objective.
MISJUDGED_RESIDUAL, MISJUDGED_OBJECTIVE = 0.1, 0.004
# Keeps a reported bound above the final objective, whose sum runs in another order.
BOUND_PAD = 1 + 1e-11


class Search:
    """`record` gets an upper bound on the objective after each generation."""

    founders = ("merging", "k-means++")
    init_is_a_hint = False  # then it is only a founder, and is not first improved on all the points

    def __init__(self, seed: int, evaluator: Evaluator, record: Callable[[float], None]) -> None:
        self.evaluator, self.record = evaluator, record
        self.engine, self.k = evaluator.problem.engine, evaluator.problem.k
        self.n = self.d = 0
        self.operators = self.first_operators()
        self.streams = map(partial(self.engine.Rng, seed), count())
        self.choices = next(self.streams)

    def first_operators(self) -> Operators:
        return Operators(first_shares(self.k))

    def is_trivial(self) -> bool:
        return self.k in (1, self.n)

    def explore(self, real: Level, effort: Effort, init: Floats | None) -> list[Individual]:
        """Run independent rounds on distinct points, and return the best of their survivors."""
        evaluator = self.evaluator
        evaluator.real, (self.n, self.d) = real, real.shape
        if self.is_trivial():
            evaluator.best_centers = real.points.arrays()[0][: self.k].copy()
            return []
        elite = Population(self.engine, effort.plan.population, real.residual)
        if init is not None and not self.init_is_a_hint:
            self.admit(real, elite, [partial(_refine, init)])
        bests: list[float] = []
        for plan in effort.plans():
            population = self.one_round(plan, effort, real, None if bests else init)
            if effort.final_passes < sys.maxsize:
                return population.members
            bests.append(population.best.objective)
            for member in population.members:
                elite.offer(member)
            if _agreeing(bests, elite.best.objective) >= CONFIRMATIONS and not effort.is_endless:
                break
            if len(bests) > 1:
                patience = int(
                    plan.patience_for(self.n, self.d, self.k)
                    * min(1, plan.first_cells(self.k) / self.n)
                )
                self.evolve(real, elite, patience // 2, self.affordable(plan, real))
        return elite.members

    def one_round(self, plan: Plan, effort: Effort, real: Level, init: Floats | None) -> Population:
        # The centres of a draft, and given ones, are those of the real points.
        may_project = init is None and effort.final_passes == sys.maxsize
        projection = self.projection(plan, real) if may_project else None
        first, *finer = levels = self.levels(plan, projection or real)
        population = self.initial_population(plan, first, init, effort.founds)
        if effort.final_passes < sys.maxsize:
            return population
        # A finer level gets as much work as the first, and so fewer children.
        work = plan.patience_for(self.n, self.d, self.k) * self.work(first)
        if not projection and (size := self.sample_size(plan, population, levels)):
            sampled = self.resample(plan, population, real, size)
            return self.carry(plan, sampled, SAMPLE_DEPTH, real, work)
        for depth, level in enumerate(finer, 1):
            population = self.carry(plan, population, depth, level, work)
        if projection:
            return self.carry(plan, population, len(levels), real, work, projection.lift)
        return population

    def projection(self, plan: Plan, real: Level) -> Level | None:
        if self.affordable(plan, real) < PROJECTION_CHILDREN:
            return None
        algebra = Algebra(self.engine, self.evaluator.breeding_runtime())
        return projected_level(algebra, real, self.k, next(self.streams))

    def levels(self, plan: Plan, finest: Level) -> list[Level]:
        counts = plan.cell_counts(*finest.shape, self.k)
        if not counts:
            return [finest]
        summaries = self.engine.summarise(finest.points, counts, self.evaluator.breeding_runtime())
        return [
            Level(cells, finest.residual + residual, lift=finest.lift)
            for cells, residual in summaries
            if len(cells) > 3 * self.k
        ] + [finest]

    def initial_population(
        self, plan: Plan, level: Level, init: Floats | None, founds: bool
    ) -> Population:
        """Start a population, and breed it on its first level."""
        trivial = int(TRIVIAL_WORK / self.work(level)) if founds else 0
        size = max(plan.population_at(self.k, 0), min(trivial // 4, 8))
        population = Population(self.engine, size, level.residual)
        affordable = self.affordable(plan, level)
        founders = max(1, min(population.size, affordable // 4)) if founds else 1
        recipes = [(self.founders[i % len(self.founders)], ()) for i in range(founders)]
        step = (self.children_per_task(level) + 1) // 2
        tasks: list[Task] = [
            methodcaller("breed", recipes[i : i + step], math.inf, next(self.streams))
            for i in range(0, founders, step)
        ]
        if init is not None:
            tasks.append(partial(_refine, init))
        objectives = self.admit(level, population, tasks)
        patience = plan.patience_for(self.n, self.d, self.k)
        if 2 * _agreeing(objectives, population.best.objective, level.residual) > max(4, founders):
            patience = int(EASY_PATIENCE * patience)
        self.evolve(level, population, max(patience, trivial // 2), affordable - 2 * founders)
        return population

    def carry(
        self,
        plan: Plan,
        coarse: Population,
        depth: int,
        level: Level,
        work: float,
        lift: Lift = unchanged,
    ) -> Population:
        """Refine the members that may be the best on a finer level, and breed them there."""
        population = Population(self.engine, plan.population_at(self.k, depth), level.residual)
        patience = int(work / self.work(level))
        best, affordable = coarse.best.objective, self.affordable(plan, level)
        doubt = max(
            MISJUDGED_RESIDUAL * coarse.residual, MISJUDGED_OBJECTIVE * (best + coarse.residual)
        )
        tasks: list[Task] = [
            self.refining(member, lift)
            for member in coarse.members[: min(population.size, 2 + patience, 1 + affordable // 3)]
            if member.objective <= best + doubt
        ]
        self.admit(level, population, tasks)
        if patience > 2:
            self.evolve(level, population, patience, affordable - len(tasks))
        return population

    def sample_size(self, plan: Plan, founded: Population, levels: list[Level]) -> int:
        """Return 0 unless a sample is affordable, and as many cells would blur the data."""
        size = plan.sample_size(self.n, self.k, most_cells(self.n, self.d))
        residual = min((each.residual for each in levels if len(each.points) <= size), default=0.0)
        return size if is_blurred(residual, founded.best.objective + founded.residual) else 0

    def resample(self, plan: Plan, population: Population, real: Level, size: int) -> Population:
        """Breed on one fresh sample after another, until one brings no progress."""
        children = plan.children_per_sample(size, self.n, self.d, self.k)
        for _ in range(plan.samples):
            level = self.evaluator.sample(
                real, population.best.centers, size, self.choices.uniform()
            )
            if len(level.points) <= 3 * self.k:
                break
            parents = population.members
            population = Population(self.engine, plan.population_at(self.k, SAMPLE_DEPTH), 0.0)
            tasks = [self.refining(parent) for parent in parents[: population.size]]
            mark = min(self.admit(level, population, tasks))
            self.evolve(level, population, children // 2, children)
            if population.best.objective >= (1 - PROGRESS) * mark:
                break
        return population

    def refining(self, member: Individual, lift: Lift = unchanged) -> Task:
        return partial(_refine, lift(member.centers))

    def affordable(self, plan: Plan, level: Level) -> int:
        return plan.children_at(self.work(level), self.n, self.d, self.k)

    def work(self, level: Level) -> float:
        return child_work(*level.shape, self.k)

    def children_per_task(self, level: Level) -> int:
        return max(1, min(MAX_CHILDREN_PER_TASK, int(TASK_WORK / self.work(level))))

    def admit(self, level: Level, population: Population, tasks: list[Task]) -> list[float]:
        """Offer a list of newcomers, as one generation. Return their objectives."""
        objectives = []
        with closing(self.evaluator.run(level, tasks, len(tasks))) as results:
            for individual in chain.from_iterable(results):
                population.offer(individual)
                objectives.append(individual.objective)
        if not objectives:
            raise IndistinctPointsError
        self.report(level, objectives)
        return objectives

    def evolve(self, level: Level, population: Population, patience: int, most: int) -> None:
        """Breed until `patience` children in a row bring no progress, or `most` in all."""
        most = min(most, int(MAX_PATIENCES * patience))
        allowed, mark = min(patience, most), population.best.objective
        step = min(self.children_per_task(level), 1 + patience // 8)
        # The tasks under way are fixed in number, so that threads cannot change the search.
        ahead = max(3, min(8, patience // 4) // step)
        begun = ended = 0
        generation: list[float] = []
        under_way: deque[list[Recipe]] = deque()

        def tasks() -> Iterator[Task]:
            nonlocal begun
            while begun < allowed:
                begun += step
                recipes = [self.choose_recipe(population) for _ in range(step)]
                under_way.append(recipes)
                yield methodcaller("breed", recipes, population.cutoff(), next(self.streams))

        while begun < allowed:  # progress by one of the last children allows more
            with closing(self.evaluator.run(level, tasks(), ahead)) as results:
                for children in results:
                    ended += step
                    for (operator, _), child in zip(under_way.popleft(), children, strict=False):
                        self.operators.note(operator, joined=population.offer(child))
                        generation.append(child.objective)
                    if population.best.objective < mark - PROGRESS * (mark + level.residual):
                        mark = population.best.objective
                        allowed = min(ended + patience, most)
                    if len(generation) >= GENERATION:
                        self.report(level, generation)
                        generation = []
        if generation:
            self.report(level, generation)

    def choose_recipe(self, population: Population) -> Recipe:
        first, second = population.choose_parents(self.choices)
        operator = self.operators.choose(self.choices.uniform(), has_mate=first is not second)
        return operator, (first, second) if operator == "crossover" else (first,)

    def report(self, level: Level, objectives: list[float]) -> None:
        bound = self.evaluator.best_bound if level.is_sample else level.bound(min(objectives))
        if bound < math.inf:
            self.record(bound * BOUND_PAD)


def search_apart(
    engine: Engine,
    rows: Floats,
    weights: Floats,
    k: int,
    effort: Effort,
    seed: int,
    runtime: Runtime,
    is_spherical: bool = False,
) -> list[Floats]:
    """Return good centres for rows that stand in for the data, the best first. It scales them."""
    # A power of two brings them within the limits on input, and changes no decision.
    scale = 1.0 if is_spherical else math.ldexp(1.0, math.frexp(max(rows.max(), -rows.min()))[1])
    rows /= scale
    points = engine.collapse(engine.Points(rows, weights), runtime)
    if len(points) <= k:
        return []
    points.is_spherical = is_spherical
    evaluator = Evaluator(Problem(Dataset(engine, *points.arrays()), k, False), runtime)
    found = Search(seed, evaluator, lambda _: None).explore(Level(points), effort, None)
    return [scale * member.centers for member in found]


def _refine(centers: Floats, breeder: Breeder) -> list[Individual]:
    return [breeder.refine(centers)]


def _agreeing(objectives: list[float], best: float, residual: float = 0.0) -> int:
    return sum(objective <= best + PROGRESS * (best + residual) for objective in objectives)
