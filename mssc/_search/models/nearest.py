"""The usual model: each row belongs to its nearest centre."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..._core.engine import Rng
from ..._core.line import as_line, optimum
from ..._core.threads.runtime import OutOfTimeError, Runtime
from ..._data.data import Data
from ..._data.dense import in_place
from ..._data.stored import StoredData
from ..._problem.problem import Problem, Solution
from ..._types import WIDE, Floats, Individual, index_range
from ..level import Level, Progress, Reducer, centers_of
from ..optimise.epochs import Epochs, epoch_work
from ..optimise.passes import Passes
from ..plan import NO_ROUNDS, Effort, Plan, Size, child_work
from ..reduce import span
from ..reduce.projection import projected
from ..reduce.rounding import ROUNDINGS
from ..reduce.rows import fewer_rows
from ..reseeding import reseeded
from ..restarts import best_start
from .model import Setup

# Wide data with more values gets epochs, which need no copy. Less is cheap enough for a population.
LARGE_VALUES = 2**20
# Before passes, a projection needs PROJECTED_COLUMNS. It costs several children on the rows, so it
# also needs a budget of PROJECTION_CHILDREN.
PROJECTED_COLUMNS, PROJECTION_CHILDREN = 2 * WIDE, 20


def wideness(data: Data, k: int) -> float:
    """Return how near the data is to the size from which epochs are cheaper than passes.

    The value runs from 0 to 1. A pass compares a row with all k centres and an epoch with only a
    few, so with more clusters that size is reached at fewer columns.
    """
    columns = min(WIDE, max(WIDE / 4, 6 * WIDE / math.sqrt(k)))
    return max(0, min(1, (data.d - 2) / (columns - 2), data.n * data.d / LARGE_VALUES))


def needs_epochs(data: Data, k: int) -> bool:
    return not data.has_points or wideness(data, k) == 1


def shortfall(data: Data, k: int) -> float:
    """Return how many fewer cycles a child takes by passes than by epochs, or 0."""
    return max(0, epoch_work(data, k) / 2 - child_work(data.n, data.d, k))


class NearestModel:
    def __init__(self, problem: Problem, runtime: Runtime) -> None:
        self.problem, self.k, self.runtime = problem, problem.k, runtime
        self.finisher: Passes | Epochs | None = None
        self.spanned: list[Level] | None = None
        self.has_converged = False  # before any round
        self.to_reseed: Data | None = None  # the distinct rows, if no population searches them

    def setup(self, effort: Effort, init: Floats | None, rng: Rng) -> Setup:
        data, k, plan, is_solved = self.problem.data, self.k, effort.plan, False
        if data.d == 1 and not data.is_spherical:
            data, init, is_solved = self.solve_line(data)
        else:
            data = data.distinct(self.runtime)
        if k == 1 or k >= data.n:
            init, is_solved = data.take(np.minimum(index_range(k), data.n - 1)), True
        if init is None and (best := best_start(data, k, effort, rng, self.runtime)):
            (init, self.has_converged), is_solved = best, True
        seen = (
            data if is_solved else data.sample(plan.rows_seen(data.n, data.d, k), rng, self.runtime)
        )
        seen = seen if seen.n > k or isinstance(data, StoredData) else data
        # A projection needs epochs in any case. Few rows of length 1 are bred by passes instead.
        breeds = needs_epochs(seen, k) or not seen.is_spherical
        self.epochs = Epochs(seen, k, self.runtime, plan, breeds)
        self.finisher, self.sees_all = self.optimiser(seen), seen is data
        reducers: tuple[Reducer, ...] = () if self.finisher is self.epochs else (fewer_rows,)
        # A search that never returns to the rows could not compare `init` with other columns.
        if init is None or plan.descends:
            reducers = (*ROUNDINGS, self.span, self.projection, self.passes_first, *reducers)
        real = Level(self.finisher, reducers, is_real=True, is_estimate=not self.sees_all)
        effort = NO_ROUNDS if is_solved else self.adapted(effort, seen)
        if effort.rounds != 0 and (needs_epochs(data, k) or not plan.descends):
            self.to_reseed = seen if isinstance(data, StoredData) else data
        return Setup(effort, real, init, is_hint=is_solved)

    def solve_line(self, data: Data) -> tuple[Data, Floats, bool]:
        """Return one column's distinct values, its best centres, and whether those are exact."""
        line = as_line(data.columns(slice(1))[:, 0], data.weights)
        has_choice = 1 < self.k < len(line.values)
        best = optimum(data.engine, line, self.k, self.runtime) if has_choice else None
        centers = (best.means if best else line.values)[:, np.newaxis]
        distinct = in_place(data.engine, line.values[:, np.newaxis], line.weights)
        return distinct, centers, bool(best and best.is_exact)

    def optimiser(self, data: Data) -> Passes | Epochs:
        """Only epochs judge every cosine exactly, and after the span they spare the rows a copy."""
        has_epochs = needs_epochs(data, self.k) or data.is_spherical or span.pays(data)
        return self.epochs if has_epochs else Passes(data, self.k, self.runtime)

    def adapted(self, effort: Effort, data: Data) -> Effort:
        """Adapt the budget, so that the time does not jump where epochs take over from passes.

        Epochs spend more than passes on few clusters and less on many, and they make no further
        rounds. The nearer the data is to that switch, the nearer the budget is brought to theirs.
        """
        k = self.k
        near, lack = wideness(data, k), shortfall(data, k)
        if needs_epochs(data, k) or data.is_spherical:
            effort, lack = effort.with_at_most(len(effort.opening) + 1), 0
        repeats = min(max(1, (effort.rounds or 1) - len(effort.opening)), 4)

        def suited(plan: Plan) -> Plan:
            parts = plan.subproblems(data.n, k)
            surplus = parts * math.sqrt(parts) * (repeats if plan is effort.plan else 1)
            added = lack * (near * near) * (near * near)
            return replace(plan, free_work=plan.free_work / (1 + (surplus - 1) * near) + added)

        return effort.changed(suited)

    def span(self, level: Level, plan: Plan, progress: Progress) -> Iterable[Level]:
        if self.spanned is None:  # it is the same in every round
            self.spanned = span.spanned(self.epochs.data, self.k, progress.runtime())
        return self.spanned

    def projection(self, level: Level, plan: Plan, progress: Progress) -> Iterable[Level]:
        return projected(self.epochs, plan, progress) if self.projects(plan) else ()

    def projects(self, plan: Plan) -> bool:
        data, k = self.epochs.data, self.k
        by_passes = Size(data.n, data.d, k, child_work(data.n, data.d, k))
        is_repaid = plan.affordable(by_passes, by_passes) >= PROJECTION_CHILDREN
        return needs_epochs(data, k) or (data.d >= PROJECTED_COLUMNS and is_repaid)

    def passes_first(self, level: Level, plan: Plan, progress: Progress) -> Iterable[Level]:
        """Under cosine distance, a population can still be bred on the rows by passes."""
        data = self.epochs.data
        if data.is_spherical and not needs_epochs(data, self.k):
            yield Level(Passes(data, self.k, self.runtime), (fewer_rows,), is_estimate=True)

    def evaluate(self, start: Individual) -> Solution:
        return self.problem.evaluate(centers_of(start), self.runtime)

    def finish(self, start: Individual, max_passes: int | None) -> Solution | None:
        if self.has_converged:
            return self.problem.evaluate(start.centers, self.runtime, converged=True, passes=1)
        if self.finisher is None:
            return None
        return self.converged(self.problem, self.finisher, start, max_passes)

    def converged(
        self,
        problem: Problem,
        optimiser: Passes | Epochs,
        start: Individual,
        max_passes: int | None,
        completed: Callable[[Floats], Floats] = lambda centers: centers,
    ) -> Solution | None:
        """Improve a start, and evaluate its `completed` centres on the problem's rows."""
        try:
            self.runtime.checkpoint()
            centers, _, converged, passes = optimiser.converge(start, max_passes)
        except OutOfTimeError:
            return None
        is_exact = converged and self.sees_all
        solution = problem.evaluate(completed(centers), self.runtime, is_exact, passes)
        out_of_time = not converged and passes != max_passes and self.runtime.expired()
        return replace(solution, out_of_time=out_of_time)

    def reseeded(self, solution: Solution, least_gain: float) -> Floats | None:
        data, weights = self.to_reseed, self.problem.data.weights[: len(solution.labels)]
        return reseeded(data, weights, solution, least_gain, self.runtime) if data else None
