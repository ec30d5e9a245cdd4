"""The model with capacities: size limits towards which each row counts with its own demand.

The transport problem treats a row as one equal row per unit of demand, and may split it between
clusters. Packing then makes every row whole again.
"""

import math
from dataclasses import replace

import numpy as np

from ..._core.capacities import loads_of
from ..._core.threads.runtime import OutOfTimeError, Runtime
from ..._data.data import Data
from ..._input.dataset import Dataset
from ..._problem.problem import Solution
from ..._types import Individual, Labels, Limits, index_range
from ..optimise.alternation import Alternation, Shares
from ..optimise.limited_breeding import Alternating
from ..optimise.packing import Packer, Packing
from ..plan import Plan
from ..reduce.counted import Counted
from .limited import LimitedModel
from .limited_problem import LimitedProblem, objective_of, row_prices

# A row without weight gets this share of the least one, so that it goes near a centre if it can.
TOKEN_WEIGHT = 2.0**-60
# The smallest problems get MORE_WORK times the usual work on top. That halves at FEW_ROWS, and
# falls beyond FEW_CLUSTERS.
MORE_WORK, FEW_ROWS, FEW_CLUSTERS = 10, 200, 8


class CapacityProblem(LimitedProblem):
    def __init__(
        self, dataset: Dataset, demands: Labels, limits: Limits, keep_order: bool, runtime: Runtime
    ) -> None:
        self.demands, self.order = demands, _canonical_order(dataset.everyone, demands, runtime)
        weights = dataset.everyone.weights[self.order]
        self.everyone = dataset.everyone.subset(self.order, weights)
        weights = np.maximum(weights, TOKEN_WEIGHT * dataset.data.weights.min())
        self.packer = Packer(self.everyone, weights, demands[self.order], limits)
        super().__init__(dataset.data, self.packer.relaxed, keep_order, dataset)

    def grouped(self, runtime: Runtime) -> tuple[Counted, Labels]:
        return self.packer.rows, self.order

    def loads(self, labels: Labels) -> tuple[Labels, Limits]:
        return loads_of(labels, self.demands, self.k), self.packer.limits

    def settle(
        self, start: Individual, runtime: Runtime, max_passes: int | None, is_lloyd: bool = False
    ) -> Solution:
        if start.labels is not None:
            return replace(self.as_solution(start, runtime), converged=True, passes=1)
        solution = super().settle(start, runtime, max_passes, is_lloyd)
        is_cut_short = runtime.expired()  # perhaps only in the packing
        return replace(solution, converged=False, out_of_time=True) if is_cut_short else solution

    def drafted(
        self, start: Individual, runtime: Runtime, max_passes: int, least_gain: float
    ) -> Solution:
        """Packing moves the centres once more, so a draft has no need to end with labels."""
        return self.settle(start, runtime, max_passes)

    def without_ties(self, local: Alternation, last: Individual) -> Individual:
        """No prices reproduce a packing."""
        return last

    def concluded(
        self, local: Alternation, last: Individual, shares: Shares, may_move: bool, runtime: Runtime
    ) -> Solution:
        """Return the solution with whole rows, redoing an assignment that was cut short."""
        clock = local.runtime
        clock.deadline, clock.halted = math.inf, None
        if local.is_interrupted:
            local.partition.fill(last.centers, last.prices)
        rounded, rng = self.packer.rounded(local), self.engine.Rng(0, 0)
        clock.deadline, clock.halted = runtime.deadline, runtime.halted
        try:
            clock.checkpoint()
            packed = self.packer.packed(local, last, rounded, may_move, rng)
        except OutOfTimeError:
            clock.deadline, clock.halted = math.inf, None
            packed = self.packer.packed(local, last, rounded, may_move, rng, is_hurried=True)
        return self.as_solution(packed, runtime)

    def as_solution(self, packed: Individual, runtime: Runtime) -> Solution:
        assert packed.labels is not None
        rows, whole = Counted(self.everyone, np.ones_like(packed.labels)), np.empty((0, 3), np.intp)
        objective = objective_of(rows, (packed.labels, whole), packed.centers, runtime.unlimited())
        labels = np.empty_like(packed.labels)
        labels[self.order] = packed.labels
        prices = row_prices(self.packer.rows, packed)
        return self.numbered(Solution(packed.centers, labels, objective, prices=prices))


def _canonical_order(rows: Data, demands: Labels, runtime: Runtime) -> Labels:
    """Return an order that depends only on the rows' values, weights and demands."""
    order, lengths = rows.runs(runtime.unlimited())
    return order[np.lexsort((demands[order], np.repeat(index_range(len(lengths)), lengths)))]


class CapacityModel(LimitedModel):
    problem: CapacityProblem

    def optimiser(self) -> Alternating:
        return Packing(self.problem.packer)

    def adapted(self, plan: Plan) -> Plan:
        """Give small problems more work, as they have many local optima and cheap children."""
        few_rows = FEW_ROWS / (FEW_ROWS + self.rows.data.n)
        few_clusters = min(1, FEW_CLUSTERS / self.problem.k)
        return super().adapted(plan).scaled(1 + MORE_WORK * few_rows * few_clusters)
