"""The one search, with the levels, operators and finish that size limits need."""

from typing import cast

from ..._core.engine import Breeder
from ..._core.limits import kinds_of
from ..._core.problem import Solution
from ..._core.runtime import Runtime
from ..._types import Individual
from ..evaluator import Evaluator, Level, Lift, Task, unchanged
from ..operators import Operators
from ..plans import Plan
from ..rounds import Search
from ..samples import is_blurred
from .breeding import LimitedBreeder
from .levels import SAMPLE_DIVISOR, CountedLevel, cells, sample, sampling_chances
from .local_search import unpriced
from .problem import LimitedProblem

FIRST_SHARES = {"jitter": 0.25, "relocate": 0.35, "exchange": 1.2, "crossover": 0.3}
# A sample has at least so many times the points of the first level of cells.
LEAST_SAMPLE = 3


class LimitedEvaluator(Evaluator):
    """It keeps the best solution whole, since its prices spare the finish most of its paths."""

    problem: LimitedProblem
    finish_share = 0.3

    def __init__(self, problem: LimitedProblem, runtime: Runtime) -> None:
        super().__init__(problem, runtime)
        self.leader: Individual | None = None
        self.leader_level: Level | None = None
        self.shown_leader: Individual | None = None

    def new_breeder(self, level: Level, runtime: Runtime) -> Breeder:
        problem = self.problem
        return LimitedBreeder(problem.engine, cast(CountedLevel, level), problem.limits, runtime)

    def consider(self, level: Level, found: Individual) -> None:
        """A sample gives no bound, so the latest one's best leads until the points are seen."""
        leader, bound = self.leader, level.bound(found.objective)
        if level.is_sample and not self.best_is_local_optimum:
            if level is not self.leader_level or not leader or found.objective < leader.objective:
                self.leader, self.leader_level = found, level
        elif bound < self.best_bound:
            self.leader, self.leader_level = found, level
            self.keep(found.centers, bound, level is self.real)

    def start(self) -> Individual:
        if self.leader is None:
            given = self.best_centers
            self.leader = unpriced(
                self.problem.rough_centers(self.runtime) if given is None else given
            )
        return self.leader

    def best_so_far(self) -> Solution:
        if self.shown is None or self.leader is not self.shown_leader:
            solution = self.problem.settle(self.start(), self.runtime, max_passes=1)
            self.shown_leader = self.leader
            if self.shown is None or solution.objective < self.shown.objective:
                self.shown = solution
        return self.shown

    def finish(self, max_passes: int) -> Solution:
        if self.breeders and self.breeders[0] is self.real:
            for latest in [cast(LimitedBreeder, each).local.latest for each in self.breeders[2]]:
                if latest and self.breeding_runtime().expired():
                    self.consider(self.real, latest)
        self.breeders = None
        return self.problem.settle(self.start(), self.runtime, max_passes)


class LimitedSearch(Search):
    evaluator: LimitedEvaluator
    founders = ("forgy", "merging")
    free_objective = 0.0  # where it is known; it tells whether cells blur the data

    def first_operators(self) -> Operators:
        shares = dict(FIRST_SHARES)
        if not kinds_of(self.evaluator.problem.limits).any():
            del shares["exchange"]
        return Operators(shares)

    def is_trivial(self) -> bool:
        return self.k == 1

    def projection(self, plan: Plan, real: Level) -> None:
        """Prices do not carry over from a projection."""

    def levels(self, plan: Plan, finest: Level) -> list[Level]:
        """Samples take the place of cells that blur the data, or that would hide the light rows."""
        real, (n, d) = cast(CountedLevel, finest), finest.shape
        sizes, (rows, weights) = plan.cell_counts(n, d, self.k), real.points.arrays()
        runtime, coarse = self.evaluator.breeding_runtime(), []
        if sizes and weights.min() == weights.max():
            coarse = cells(self.engine, real, sizes, runtime)
        if not sizes or (coarse and not is_blurred(coarse[-1].residual, self.free_objective)):
            return [*coarse, real]
        chances = sampling_chances(self.engine, real, rows[: self.k].copy(), runtime)
        size, samples = n // SAMPLE_DIVISOR, []
        while size >= LEAST_SAMPLE * sizes[0]:
            samples.append(sample(self.engine, real, chances, size, self.choices.uniform()))
            size //= SAMPLE_DIVISOR
        return [*coarse[:1], *reversed(samples), real]

    def refining(self, member: Individual, lift: Lift = unchanged) -> Task:
        return lambda breeder: [cast(LimitedBreeder, breeder).local.optimise(member)]
