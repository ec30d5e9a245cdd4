"""The cheapest assignment of rows to clusters whose sizes are limited.

It is a transport problem, whose dual is one price per cluster: each point belongs where its cost
plus the price is least. Given prices settle most points. `balance` moves the rest and corrects the
prices, so that every point is always where it belongs. The assignment is then the cheapest.

Each cluster has a quota within its limits. One more node, the pool, trades quotas. A cluster that
is dearer than the pool is full, and one that is cheaper is at its least size.
"""

import math
from abc import ABC, abstractmethod

from ..._types import Runtime
from ..base.vectors import Vector, first_least

Shares = list[dict[int, int]]  # for each cluster, how many rows of each point it holds


class Transport(ABC):
    """Point i stands for counts[i] rows, and each of them costs costs[i][j] in cluster j."""

    def __init__(
        self, costs: list[Vector], counts: list[int], lower: list[int], upper: list[int]
    ) -> None:
        self.costs, self.counts, self.lower, self.upper = costs, counts, lower, upper
        self.pool = len(lower)
        self.shares: Shares = [{} for _ in lower]

    def reduced_costs(self, i: int, prices: Vector) -> Vector:
        return [cost + price for cost, price in zip(self.costs[i], prices, strict=False)]

    def solve(self, prices: Vector, runtime: Runtime) -> Vector:
        """Fill `shares`, from any prices, with the pool's last. Return prices that prove it."""
        self.prices = prices
        for i, count in enumerate(self.counts):
            self.shares[first_least(self.reduced_costs(i, prices))][i] = count
        sizes = [sum(share.values()) for share in self.shares]
        self.quotas = [self.first_quota(j, size) for j, size in enumerate(sizes)]
        self.excess = [size - quota for size, quota in zip(sizes, self.quotas, strict=True)]
        self.excess.append(-sum(self.excess))
        self.balance(runtime)
        return [self.exact_price(j) for j in range(self.pool)] + [self.prices[self.pool]]

    def first_quota(self, j: int, size: int) -> int:
        if self.prices[j] == self.prices[self.pool]:
            return max(self.lower[j], min(size, self.upper[j]))
        return self.upper[j] if self.prices[j] > self.prices[self.pool] else self.lower[j]

    def exact_price(self, j: int) -> float:
        """Undo any rounding that has put a price on the wrong side of the pool's."""
        price, pool = self.prices[j], self.prices[self.pool]
        if self.quotas[j] < self.upper[j] and price > pool:
            return pool
        return pool if self.quotas[j] > self.lower[j] and price < pool else price

    @abstractmethod
    def balance(self, runtime: Runtime) -> None:
        """Bring every node's excess to zero."""

    def move(self, i: int, a: int, b: int, rows: int) -> None:
        """Move rows of point i from a to b. To or from the pool, only a quota moves."""
        self.excess[a] -= rows
        self.excess[b] += rows
        if b == self.pool:
            self.quotas[a] += rows
        elif a == self.pool:
            self.quotas[b] -= rows
        elif rows:
            self.shares[b][i] = self.shares[b].get(i, 0) + rows
            self.shares[a][i] -= rows
            if not self.shares[a][i]:
                del self.shares[a][i]

    def fill(self, prices: Vector) -> None:
        """Fill `shares` in one pass: each point in turn takes the best clusters that have room."""
        sizes, spare = [0] * self.pool, sum(self.counts) - sum(self.lower)
        for i, count in enumerate(self.counts):
            while count:
                rooms = [
                    min(most, max(size, least) + spare) - size
                    for size, least, most in zip(sizes, self.lower, self.upper, strict=True)
                ]
                options = zip(self.reduced_costs(i, prices), rooms, strict=True)
                j = first_least([cost if room else math.inf for cost, room in options])
                self.shares[j][i] = rows = min(count, rooms[j])
                spare -= max(sizes[j] + rows, self.lower[j]) - max(sizes[j], self.lower[j])
                sizes[j] += rows
                count -= rows
