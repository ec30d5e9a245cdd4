"""Pairs new clusters with earlier ones, so that they have the most rows in common."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Labels, index_range


class Overlaps(NamedTuple):
    """The pairs of an earlier and a new cluster that share rows. A full table would take k²."""

    earlier: Labels
    new: Labels
    amounts: Any  # of rows, or of their weight

    def table(self, earlier_k: int, k: int) -> Labels:
        table = np.zeros((earlier_k, k), np.intp)
        np.add.at(table, (self.earlier, self.new), self.amounts)
        return table

    def where(self, is_kept: Any) -> "Overlaps":
        return Overlaps(*(each[is_kept] for each in self))


def overlaps(earlier: Labels, new: Labels, weights: Floats | Labels | None = None) -> Overlaps:
    """A row whose earlier label is negative had none."""
    k, is_known = int(new.max(initial=0)) + 1, earlier >= 0
    pairs, which = np.unique((earlier * k + new)[is_known], return_inverse=True)
    amounts = np.bincount(which, None if weights is None else weights[is_known])
    return Overlaps(pairs // k, pairs % k, amounts)


def best_partners(shared: Overlaps, k: int) -> Labels:
    """Return the earlier partner of each of k new clusters, or -1.

    This is the Hungarian method by shortest paths. Each new cluster j also has the partner -1 - j
    to itself, which stands for none.
    """
    costs: list[dict[int, float]] = [{-1 - j: 0.0} for j in range(k)]
    for earlier, new, amount in zip(*(each.tolist() for each in shared), strict=True):
        costs[new][earlier] = -amount
    partners, owners, prices = [-1] * k, dict[int, int](), dict[int, float]()
    for start in range(k):
        settled: dict[int, tuple[float, int]] = {}  # each one's distance, and who would take it
        queue: list[tuple[float, bool, int, int]] = []
        taker, base = start, 0.0
        while True:
            for each, cost in costs[taker].items():
                if each not in settled:
                    distance = base + cost + prices.get(each, 0.0)
                    heapq.heappush(queue, (distance, each in owners, each, taker))
            while queue[0][2] in settled:
                heapq.heappop(queue)
            distance, is_taken, wanted, taker = heapq.heappop(queue)
            settled[wanted] = distance, taker
            if not is_taken:
                break
            taker = owners[wanted]
            base = distance - costs[taker][wanted] - prices.get(wanted, 0.0)
        for each, (reached, _) in settled.items():
            prices[each] = prices.get(each, 0.0) + distance - reached
        while True:
            owners[wanted] = taker = settled[wanted][1]
            partners[taker], wanted = wanted, partners[taker]
            if taker == start:
                break
    return np.maximum(np.array(partners, np.intp), -1)


def kept_numbers(shared: Overlaps, kinds: Labels) -> Labels:
    """Return the number for each new cluster that lets the most rows keep theirs.

    Only clusters of one kind can exchange numbers. Those without a partner take what is left.
    """
    k = len(kinds)
    shared = shared.where(shared.earlier < k)
    numbers = best_partners(shared.where(kinds[shared.earlier] == kinds[shared.new]), k)
    waiting, left = np.flatnonzero(numbers < 0), np.setdiff1d(index_range(k), numbers)
    waiting, left = (each[np.argsort(kinds[each], kind="stable")] for each in (waiting, left))
    numbers[waiting] = left
    return numbers
