"""The transport problem with few clusters: successive shortest paths between them.

Each path leads from a node with too many rows to the nearest one with too few, and corrects the
prices on the way. The fast twin keeps a table of the cheapest move for each pair of clusters.
"""

import math
from itertools import pairwise

from ..._types import Runtime
from .transport import Transport


class PathTransport(Transport):
    def balance(self, runtime: Runtime) -> None:
        for source in range(self.pool + 1):
            while self.excess[source] > 0:
                runtime.checkpoint()
                self.send(self.shortest_path(source))

    def cheapest_move(self, a: int, b: int) -> tuple[float, int, int]:
        """Return the cost of a row's move from a to b, its point, and how many rows can follow."""
        if self.pool in (a, b):
            room = (
                self.quotas[b] - self.lower[b] if a == self.pool else self.upper[a] - self.quotas[a]
            )
            return 0.0 if room else math.inf, -1, room
        moves = [(self.costs[i][b] - self.costs[i][a], i, n) for i, n in self.shares[a].items()]
        return min(moves, default=(math.inf, -1, 0))

    def shortest_path(self, source: int) -> list[int]:
        """Dijkstra's way to the nearest node that lacks rows. The prices then make it free."""
        waiting = dict.fromkeys([self.pool, *range(self.pool)], math.inf)  # ties go to the first
        waiting[source] = 0.0
        reached: dict[int, float] = {}
        before: dict[int, int] = {}
        while self.excess[a := min(waiting, key=waiting.__getitem__)] >= 0:
            reached[a] = waiting.pop(a)
            for b in waiting:
                cost = self.cheapest_move(a, b)[0] + self.prices[b]
                length = max(cost + (reached[a] - self.prices[a]), reached[a])
                if length < waiting[b]:
                    waiting[b], before[b] = length, a
        for node, length in reached.items():
            self.prices[node] += waiting[a] - length
        path = [a]
        while path[0] != source:
            path.insert(0, before[path[0]])
        return path

    def send(self, path: list[int]) -> None:
        """Move as many rows along a path as all its steps allow."""
        moves: list[tuple[int, int, int, int]] = []
        for a, b in pairwise(path):
            _, i, most = self.cheapest_move(a, b)
            # A point that passes through a cluster is not held up by how little of it is there.
            if moves and moves[-1][2] == i >= 0:
                a, _, _, most = moves.pop()
            moves.append((a, b, i, most))
        rows = min(self.excess[path[0]], -self.excess[path[-1]], *(move[3] for move in moves))
        for a, b, i, _ in moves:
            self.move(i, a, b, rows)
