"""The model with limits on the clusters' sizes, in which rows are assigned all together."""

import heapq
from dataclasses import replace

import numpy as np

from ..._core.engine import Rng
from ..._core.limits import kinds_of
from ..._core.threads.runtime import Runtime
from ..._problem.problem import Solution
from ..._types import MAX_TABLE_CLUSTERS, WIDE, Floats, Individual
from ..level import Level, from_centers
from ..optimise.alternation import Alternation
from ..optimise.limited_breeding import NEIGHBOURS, Alternating, LimitedBreeder
from ..plan import MANY_CLUSTERS, Effort, Plan, child_work
from ..reduce.rows import fewer_rows
from .limited_problem import LimitedProblem
from .model import Setup

# A relaxed solution that must move a smaller share of the rows is worth mending on all of them.
# On wide data it always is, since alternation alone would not find its equal.
FEW_MISPLACED = 0.05
# Where passes are dear, a draft ends with one that gains less than this share of the objective.
DRAFT_GAIN = 0.005
# Clusters with fewer points are small.
FEW_POINTS = 16
# A centre that is to split a cluster starts this share of the way to one of its rows.
SPLIT_STEP = 0.05


class LimitedModel:
    """It has no projection, since the clusters' prices do not carry over from one."""

    def __init__(self, problem: LimitedProblem, runtime: Runtime) -> None:
        self.problem, self.limits, self.runtime = problem, problem.limits, runtime
        self.least_gain = 0.0  # of a draft's pass
        self.polishing: Rng | None = None  # if the result is to get one more child

    def setup(self, effort: Effort, init: Floats | None, rng: Rng) -> Setup:
        problem, self.rows = self.problem, self.problem.grouped(self.runtime)[0]
        real = Level(self.optimiser(), (fewer_rows,) * self.rows.data.has_points, is_real=True)
        init = None if init is None else problem.with_fixed(init, self.runtime)
        if problem.k in (1, len(problem.fixed)):
            return Setup(replace(effort, rounds=0), real, init, is_hint=True)
        effort = effort.changed(self.adapted)
        least_k = max(2 * NEIGHBOURS, self.rows.data.n / FEW_POINTS)
        if effort.plan.real_children >= 1 and least_k < problem.k <= MAX_TABLE_CLUSTERS:
            self.polishing = rng
        is_wide = self.rows.data.d >= WIDE
        is_hint = init is None and problem.misplaced > FEW_MISPLACED and not is_wide
        start = problem.relaxed.centers if init is None and problem.relaxed else init
        if effort.rounds == 1 and problem.relaxed and is_dear(effort.plan, real):
            start = evened(problem, problem.relaxed, self.runtime) if init is None else init
            if not effort.plan.descends:
                self.least_gain = DRAFT_GAIN
                return Setup(replace(effort, rounds=0), real, start, is_hint=True)
            effort = replace(effort, plan=replace(effort.plan, has_founders=False))
            real = replace(real, reducers=()) if is_wide else real
        return Setup(effort, real, start, is_hint)

    def optimiser(self) -> Alternating:
        return Alternating(self.rows, self.limits)

    def adapted(self, plan: Plan) -> Plan:
        """Return a smaller plan: under size limits a child costs more, and good optima are fewer.

        The plan shrinks most in few columns. It grows again if the clusters have different limits,
        since the search must then also find which cluster gets which.
        """
        orders = min(1 + kinds_of(self.limits).max() / 2, 5)
        share = orders * min(0.05 * self.rows.data.d, 0.3)
        return replace(
            plan,
            microclusters_per_cluster=plan.microclusters_per_cluster * 3 // 10,
            population=int(plan.population * min(1, orders / 2)),
            patience=share * plan.patience,
            patience_decay=0,
            real_children=0.3 * plan.real_children,
            free_work=0.4 * share * plan.free_work,
            samples_grow=True,
            usual_confirmations=0,
        )

    def evaluate(self, start: Individual) -> Solution:
        return self.problem.settle(start, self.runtime, max_passes=1)

    def finish(self, start: Individual, max_passes: int | None) -> Solution:
        """Improve the best solution on all the rows. Its prices save most of the shortest paths."""
        if max_passes is None:
            return self.problem.settle(start, self.runtime, None)
        return self.problem.drafted(start, self.runtime, max_passes, self.least_gain)

    def reseeded(self, solution: Solution, least_gain: float) -> Floats | None:
        """Search the neighbourhoods of many small clusters, which the other operators serve badly.

        Far rows get no centres, as under size limits they may be too few to have one.
        """
        if self.polishing is None:
            return None
        breeder = LimitedBreeder(Alternation(self.rows, self.limits, self.runtime))
        return breeder.neighbourhoods(from_centers(solution.centers), self.polishing).centers


def is_dear(plan: Plan, real: Level) -> bool:
    """Return whether the clusters are so many that no level can afford founders."""
    n, d, k, work = real.optimiser.size
    if real.reducers and (counts := plan.microcluster_counts(n, d, k)):
        work = child_work(counts[0], d, k)
    breaks_budget = work > plan.free_work * plan.subproblems(n, k)
    return k > MAX_TABLE_CLUSTERS or (k > MANY_CLUSTERS and breaks_budget)


def evened(problem: LimitedProblem, relaxed: Solution, runtime: Runtime) -> Floats:
    """Move the centres of clusters under half their least size into the largest clusters.

    Forcing rows into them instead would change every price, which takes long.
    """
    (sizes, limits), first = problem.loads(relaxed.labels), len(problem.fixed)
    lower = np.maximum(limits.tightened(int(sizes.sum())).lower, 1)
    rows = problem.dataset.everyone if problem.dataset else problem.data
    order = problem.grouped(runtime)[1]  # which the input's order cannot change
    order = order[rows.weights[order] > 0]
    labels = relaxed.labels[order]
    counts = np.bincount(labels, minlength=problem.k)
    members = np.split(order[np.argsort(labels, kind="stable")], counts.cumsum()[:-1])
    centers, parts = relaxed.centers.copy(), [1] * problem.k
    largest = sorted((-sizes[j] / lower[j], j) for j in np.flatnonzero(counts))
    for j in first + np.flatnonzero((sizes < lower / 2)[first:]):
        host = largest[0][1]
        (row,) = rows.take(members[host][[parts[host] % counts[host]]])
        centers[j] = relaxed.centers[host] + SPLIT_STEP * (row - relaxed.centers[host])
        parts[host] += 1
        heapq.heapreplace(largest, (-sizes[host] / lower[host] / parts[host], host))
    return centers
