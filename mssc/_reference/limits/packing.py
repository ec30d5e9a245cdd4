"""Assigns whole rows, each with a demand, to clusters whose loads are limited.

That is the generalised assignment problem. It is annealed by moves and swaps that may break a limit
for a penalty. A cluster's penalty starts at its price, and rises while its limit is broken.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._types import Floats, Labels, Limits, Runtime, check_counts, check_labels
from ..base.rng import Rng
from ..base.vectors import Vector, total

# A row mostly tries its OPTIONS cheapest clusters. One try in ANYWHERE goes to any cluster.
OPTIONS, ANYWHERE = 8, 32
TRIES_PER_ROW = 4  # in an epoch
RISE, FALL = 1.15, 0.97  # of a penalty, in an epoch
MAX_PENALTY = 1e250
# If annealing ends without a packing, up to REPAIR_EPOCHS follow, in which no penalty falls. Each
# row of a cluster that breaks a limit then gets REPAIR_TRIES, of which half go to any cluster.
REPAIR_EPOCHS, REPAIR_TRIES = 200, 16
# Penalties then rise fast, since the nearest room may be far dearer than a row's second choice.
REPAIR_RISE = 1.5
# A smaller share of a row's cost is rounding.
LEAST_GAIN = 2.0**-40


class PointCosts:
    """What each point costs in each cluster. The fast twin needs no table of them."""

    def __init__(self, table: list[Vector]) -> None:
        self.table = table

    def row(self, i: int) -> Floats:
        return np.array(self.table[i])


class Packing:
    """`prices` are per unit of demand, and are zero for a cluster that no limit binds."""

    def __init__(
        self, costs: PointCosts, demands: Labels, labels: Labels, limits: Limits, prices: Floats
    ) -> None:
        self.costs, self.demands, self.prices = costs.table, demands.tolist(), prices.tolist()
        self.lower, self.upper, self.k = limits.lower.tolist(), limits.upper.tolist(), len(prices)
        self.options, regrets = [], []
        for row, demand in zip(self.costs, self.demands, strict=True):
            reduced = [cost + price * demand for cost, price in zip(row, self.prices, strict=True)]
            self.options.append(ranked := sorted(range(self.k), key=reduced.__getitem__)[:OPTIONS])
            regrets.append(reduced[ranked[1]] - reduced[ranked[0]])
        self.regret = total(regrets) / len(regrets) or 1.0
        self.restore(labels.tolist())

    def restore(self, labels: list[int]) -> None:
        self.labels, self.loads = list(labels), [0] * self.k
        for j, demand in zip(labels, self.demands, strict=True):
            self.loads[j] += demand
        # A swap's partner is one of these, wherever it is by then.
        self.partners = [[i for i, own in enumerate(labels) if own == j] for j in range(self.k)]

    def breach(self, j: int, change: int = 0) -> int:
        return max(
            self.loads[j] + change - self.upper[j], self.lower[j] - self.loads[j] - change, 0
        )

    def exchange(self, i: int, partner: int, b: int) -> tuple[float, int]:
        """Return the cost if row i goes to b, and any partner the other way, and what b gains."""
        a, costs = self.labels[i], self.costs
        if partner < 0:
            return costs[i][b] - costs[i][a], self.demands[i]
        cost = (costs[i][b] - costs[i][a]) + (costs[partner][a] - costs[partner][b])
        return cost, self.demands[i] - self.demands[partner]

    def carry_out(self, i: int, partner: int, b: int, moved: int) -> None:
        a = self.labels[i]
        self.loads[a] -= moved
        self.loads[b] += moved
        self.labels[i] = b
        if partner >= 0:
            self.labels[partner] = a

    def anneal(self, heat: float, epochs: int, rng: Rng, runtime: Runtime) -> list[int] | None:
        """Return the cheapest packing that it passed, if any."""
        least_penalty = self.regret * len(self.demands) / total([float(q) for q in self.demands])
        penalties = [abs(price) + heat * least_penalty for price in self.prices]
        cost, broken = 0.0, sum(self.breach(j) > 0 for j in range(self.k))
        lowest, best = (math.inf, None) if broken else (0.0, list(self.labels))
        for epoch in range(epochs + REPAIR_EPOCHS):
            if epoch >= epochs and best:
                break
            runtime.checkpoint()
            temperature = heat * self.regret * max(1.0 - epoch / epochs, 0.0)
            for i, anywhere in self.tries(is_repair=epoch >= epochs):
                partner, b, uniform = self.draw(i, anywhere, rng.bits())
                if b == (a := self.labels[i]):
                    continue
                change, moved = self.exchange(i, partner, b)
                before = (self.breach(a), self.breach(b))
                after = (self.breach(a, -moved), self.breach(b, moved))
                penalty = penalties[a] * (after[0] - before[0])
                penalty += penalties[b] * (after[1] - before[1])
                if change + penalty < temperature * uniform * uniform:
                    self.carry_out(i, partner, b, moved)
                    cost, broken = cost + change, broken + before.count(0) - after.count(0)
                    if not broken and cost < lowest:
                        lowest, best = cost, list(self.labels)
            for j in range(self.k):
                rise, fall = (RISE, FALL) if epoch < epochs else (REPAIR_RISE, 1.0)
                penalties[j] = min(penalties[j] * (rise if self.breach(j) else fall), MAX_PENALTY)
        return best

    def tries(self, is_repair: bool) -> Iterator[tuple[int, int]]:
        """Yield an epoch's rows, each with how seldom it is to go anywhere."""
        for i in list(range(len(self.labels))) * TRIES_PER_ROW:
            is_urgent = is_repair and self.breach(self.labels[i])
            yield from [(i, 2)] * REPAIR_TRIES if is_urgent else [(i, ANYWHERE)]

    def draw(self, i: int, anywhere: int, bits: int) -> tuple[int, int, float]:
        """Return a partner or -1, a cluster, and a number from 0 to 1, all from one draw."""
        first, second, third, kind = (bits >> shift & 0xFFFF for shift in (0, 16, 32, 48))
        b = first * self.k >> 16
        if kind % anywhere:
            count = len(self.options[i])
            b = self.options[i][min((first & 0xFF) * count >> 8, (first >> 8) * count >> 8)]
        if kind < 0x4000 or not self.partners[b]:
            return -1, b, third / 0x10000
        partner = self.partners[b][second * len(self.partners[b]) >> 16]
        return partner, self.labels[partner], third / 0x10000

    def descend(self, runtime: Runtime) -> bool:
        """Make the moves and swaps that gain and keep the limits. Return whether there were any."""
        runtime.checkpoint()
        self.restore(self.labels)
        has_gained = False
        for i, row in enumerate(self.costs):
            for b in self.options[i]:
                for partner in [-1, *self.partners[b]]:
                    # In a swap that gains, one of the two rows gains by itself.
                    if row[b] >= row[a := self.labels[i]]:
                        break
                    if partner >= 0 and self.labels[partner] != b:
                        continue
                    change, moved = self.exchange(i, partner, b)
                    fits = not (self.breach(a, -moved) or self.breach(b, moved))
                    if fits and change < -LEAST_GAIN * row[a]:
                        self.carry_out(i, partner, b, moved)
                        has_gained = True
        return has_gained


def pack(
    costs: PointCosts,
    demands: Labels,
    labels: Labels,
    limits: Limits,
    prices: Floats,
    schedule: tuple[float, int],
    rng: Rng,
    runtime: Runtime,
) -> Labels | None:
    """Return labels within the limits, no dearer than given ones that are, or None.

    The schedule is the first temperature, as a share of what a row's second choice costs it on
    average, and the number of epochs.
    """
    check_counts(demands, len(costs.table))
    check_labels(labels, len(costs.table), len(prices))
    packing = Packing(costs, demands, labels, limits, prices)
    if (best := packing.anneal(*schedule, rng, runtime)) is None:
        return None
    packing.restore(best)
    while packing.descend(runtime):
        pass
    return np.array(packing.labels, np.intp)
