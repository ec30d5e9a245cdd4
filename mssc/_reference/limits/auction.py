"""The transport problem with many clusters, where a table of all their pairs would be too large.

A cluster with too many rows raises its price until they have left. Where that auction stalls,
clusters bid together, and at last shortest paths lead the remaining rows to those that lack them.
Prices only rise, so the fast twin needs only a short list of clusters for each point.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..._types import Runtime
from .transport import Transport

# The auction ends when PATIENCE rounds of bids have not placed this share of the surplus rows.
PROGRESS, PATIENCE = 0.1, 4
# Paths cost less than bidding together does, for a surplus of up to FEW_ROWS.
FEW_ROWS = 4
# The `move` of a trade with the pool, which therefore wins every tie.
TRADE = -math.inf


class Offer(NamedTuple):
    """A way for rows to get from one node to another. The lowest offer is taken first."""

    length: float  # by how much the price of the path's source must rise until the way is free
    move: float  # the reduced cost at the target, less the cost at the origin
    point: int  # in a trade, the cluster whose quota changes
    reduced_cost: float
    target: int
    origin: int


class AuctionTransport(Transport):
    def balance(self, runtime: Runtime) -> None:
        mark, surplus = math.inf, self.auction(runtime)
        while surplus > FEW_ROWS and float(surplus) <= (1 - PROGRESS) * mark:
            self.bid_together(surplus)
            mark, surplus = surplus, self.auction(runtime)
        for source in range(self.pool + 1):
            while self.excess[source] > 0:
                runtime.checkpoint()
                self.search(source)

    def offers(self, a: int, length: float, points: Iterable[int]) -> Iterator[Offer]:
        """Yield the ways on from a node that a path has reached, for some of its points."""
        base = length - self.prices[a]
        for b, price in enumerate(self.prices):
            if b != a and self.pool in (a, b):
                trade = Offer(max(price + base, length), TRADE, min(a, b), 0.0, b, a)
                yield from [trade] if self.room(trade) else []
            elif b != a:
                for i in points:
                    reduced_cost = self.costs[i][b] + price
                    move = reduced_cost - self.costs[i][a]
                    yield Offer(max(move + base, length), move, i, reduced_cost, b, a)

    def room(self, offer: Offer) -> int:
        """Return how many rows can go that way."""
        a, b = offer.origin, offer.target
        if b == self.pool:
            return self.upper[a] - self.quotas[a]
        if a == self.pool:
            return self.quotas[b] - self.lower[b]
        return self.shares[a].get(offer.point, 0)

    def send(self, offer: Offer, rows: int) -> None:
        self.move(offer.point, offer.origin, offer.target, rows)

    def auction(self, runtime: Runtime) -> int:
        """Let the clusters bid in turn, and return the surplus that is left, the pool's too."""
        mark, idle = math.inf, 0
        while True:
            surplus, idle = sum(max(excess, 0) for excess in self.excess[:-1]), idle + 1
            if float(surplus) <= (1 - PROGRESS) * mark:
                mark, idle = surplus, 0
            if not surplus or idle == PATIENCE:
                return surplus + max(self.excess[self.pool], 0)
            for a in range(self.pool):
                if self.excess[a] > 0:
                    runtime.checkpoint()
                    self.bid(a)

    def bid(self, a: int) -> None:
        """Send a cluster's surplus to the next best places, full or not, and raise its price.

        The price rises until one more row is about to leave, so that few of those come back.
        """
        rise = 0.0
        for offer in sorted(self.offers(a, 0.0, self.shares[a])):
            if room := self.room(offer):
                rise, rows = offer.length, min(room, self.excess[a])
                self.send(offer, rows)
                if rows < room:
                    break
        self.prices[a] += rise

    def bid_together(self, surplus: int) -> None:
        """Raise the prices of all nodes with a surplus, until as many rows have gone to room.

        A full cluster joins them when a row would go to it. Bidding in turn, they would hand the
        surplus back and forth in small steps. Now it has only a short way to where those rows were.
        """
        reached = {a: 0.0 for a in range(self.pool + 1) if self.excess[a] > 0}
        held = [*self.shares, {}]
        waiting = sorted(offer for a in reached for offer in self.offers(a, 0.0, held[a]))
        length = 0.0
        while waiting and surplus:
            if (b := (offer := heapq.heappop(waiting)).target) in reached or not self.room(offer):
                continue
            length = offer.length
            rows = min(self.room(offer), surplus, surplus if b == self.pool else -self.excess[b])
            self.send(offer, rows)
            surplus -= rows
            if b != self.pool and self.excess[b] == 0:
                reached[b] = length
                for further in self.offers(b, length, self.shares[b]):
                    heapq.heappush(waiting, further)
        for node, own in reached.items():
            self.prices[node] += length - own

    def search(self, source: int) -> None:
        """Send rows along Dijkstra's way to the nearest node that lacks some, or to the pool.

        The prices then rise so that the way is free. The pool borders on all clusters, so its own
        search goes on to further ones, until most ways to those are used up.
        """
        reached, before = {source: 0.0}, dict[int, Offer]()
        offered = set() if source == self.pool else set(self.shares[source])
        waiting = sorted(self.offers(source, 0.0, offered))
        length, credit = 0.0, 0
        while waiting and self.excess[source] > 0 and credit >= 0:
            if (b := (offer := heapq.heappop(waiting)).target) in reached:
                continue
            length, before[b] = offer.length, offer
            if b == self.pool or self.excess[b] < 0:
                credit += 1 if self.augment(source, b, before) else -1
                if source != self.pool:
                    break
            reached[b], points = length, self.shares[b].keys() - offered
            offered |= points  # a point that is split sets out from where it was first reached
            for further in self.offers(b, length, points):
                heapq.heappush(waiting, further)
        for node, own in reached.items():
            self.prices[node] += length - own

    def augment(self, source: int, end: int, before: dict[int, Offer]) -> int:
        """Move as many rows along a path as all its steps allow, and return their number."""
        path = [before[end]]
        while path[-1].origin != source:
            path.append(before[path[-1].origin])
        wanted = self.excess[source] if end == self.pool else -self.excess[end]
        rows = min(self.excess[source], wanted, *map(self.room, path))
        for offer in path:
            self.send(offer, rows)
        return rows
