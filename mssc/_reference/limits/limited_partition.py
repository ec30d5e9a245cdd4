"""One pass of k-means under size limits: the cheapest assignment, and then the means."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from ..._types import (
    WIDE,
    Floats,
    Individual,
    KernelInputError,
    Labels,
    Limits,
    Runtime,
    check_counts,
    check_labels,
    needs_auction,
)
from ..base.neighbours import lane_distance
from ..base.points import Points
from ..base.vectors import Vector, first_least, squared_distance, total
from ..rows.sparse import SparseRows
from .auction import AuctionTransport
from .packing import PointCosts
from .paths import PathTransport
from .transport import Transport

# An error that is this share of the squares about the anchor has lost too many bits. Each recount
# brings the anchor 16 digits nearer.
CANCELLED, MAX_RECOUNTS = 2.0**-10, 16

Member = tuple[Vector, float]
Measures = tuple[Vector, float, float]
AnyPoints = TypeVar("AnyPoints", Points, SparseRows)


def moments(members: list[Member], anchor: Vector) -> tuple[Vector, Vector]:
    sums, squares = [0.0] * len(anchor), [0.0] * len(anchor)
    for row, mass in members:
        for axis, origin in enumerate(anchor):
            offset = row[axis] - origin
            sums[axis] += mass * offset
            squares[axis] += mass * offset * offset
    return sums, squares


def measure(members: list[Member], vacant: Vector) -> Measures:
    """Return the mean, the mass and the error, which depend on nothing but the members."""
    if not members:
        return vacant, 0.0, 0.0
    mean, mass = members[0][0], total([mass for _, mass in members])
    for _ in range(MAX_RECOUNTS):
        anchor = mean
        sums, squares = moments(members, anchor)
        mean = [a + s / mass for a, s in zip(anchor, sums, strict=True)]
        shifts = [c - a for c, a in zip(mean, anchor, strict=True)]
        savings = [x * (2.0 * s - mass * x) for x, s in zip(shifts, sums, strict=True)]
        error = total(squares) - total(savings)
        if error >= CANCELLED * total(squares):
            break
    return mean, mass, error


class TransportPartition(ABC, Generic[AnyPoints]):
    """Point i represents counts[i] identical rows, which may go to different clusters.

    weights[i] is the weight of one of them, and may be 0.
    `pinned` gives each cluster the mean and the mass of further rows, which cannot leave it.
    """

    transport: Transport
    first_prices: Vector

    def __init__(
        self,
        points: AnyPoints,
        counts: Labels,
        limits: Limits,
        runtime: Runtime,
        pinned: Individual | None = None,
    ) -> None:
        check_counts(counts, len(points))
        self.points: AnyPoints = points
        self.has_room = limits.can_hold(int(counts.sum()))
        self.counts, self.runtime = counts.tolist(), runtime
        self.lower, self.upper = limits.lower.tolist(), limits.upper.tolist()
        self.pinned, self.k = pinned, len(self.lower)
        self.homes = [-1] * len(points)  # the cluster of each point that is whole
        self.masses = [0.0] * self.k

    def step(self, centers: Floats, prices: Floats, correction: float) -> Individual:
        """Assign the rows to the centers at the least cost.

        A centre follows a row that joins it and leaves one that goes, so an exchange gains more
        than the distances say. Hartigan's `correction` allows for that: a home gets dearer.
        """
        self.check_room()
        self.start(centers, prices, correction)
        return self.update(self.transport.solve(self.prices, self.runtime))

    def fill(self, centers: Floats, prices: Floats) -> Individual:
        """Find some assignment within the limits, in one pass. It need not be the cheapest."""
        self.check_room()
        self.start(centers, prices, 0.0)
        self.transport.fill(self.first_prices)
        return self.update(self.first_prices)

    def costs(self, centers: Floats, correction: float) -> PointCosts:
        """Return what all the rows of each point cost in each cluster, until the next call."""
        self.start(centers, np.zeros(self.k + 1), correction)
        pairs = zip(self.transport.costs, self.counts, strict=True)
        return PointCosts([[cost * count for cost in costs] for costs, count in pairs])

    def place(self, centers: Floats, prices: Floats, labels: Labels) -> Individual:
        """Put each point whole where its label says. An empty cluster stays at its center."""
        check_labels(labels, len(self.points), self.k)
        self.start(centers, prices, 0.0)
        for i, j in enumerate(labels.tolist()):
            self.transport.shares[j][i] = self.counts[i]
        return self.update(self.first_prices)

    def check_room(self) -> None:
        if not self.has_room:
            raise KernelInputError("size limits that its rows cannot meet")

    def start(self, centers: Floats, prices: Floats, correction: float) -> None:
        self.centers, self.first_prices = centers.tolist(), prices.tolist()
        self.prices = prices.tolist()  # which the transport problem changes in place
        costs = []
        for i, (sq_dists, weight) in enumerate(
            zip(self.distances(), self.points.weights, strict=True)
        ):
            self.runtime.checkpoint()
            costs.append([weight * each for each in sq_dists])
            if correction and weight and (home := self.homes[i]) >= 0:
                costs[i][home] *= 1.0 + correction * (weight * self.counts[i] / self.masses[home])
        dense_columns = centers.shape[1] * isinstance(self.points, Points)
        kind = AuctionTransport if needs_auction(self.k, dense_columns) else PathTransport
        self.transport = kind(costs, self.counts, self.lower, self.upper)

    def update(self, prices: Vector) -> Individual:
        self.homes = [-1] * len(self.points)
        for j, share in enumerate(self.transport.shares):
            for i in share:
                if share[i] == self.counts[i]:
                    self.homes[i] = j
        objective, means, masses, errors = self.measure_all([True] * len(self.points))
        self.masses = masses.tolist()
        # Only differences of prices matter, and the tightest cluster needs the most digits.
        base = prices[first_least(errors)]
        return Individual(objective, means, masses, np.array([price - base for price in prices]))

    @abstractmethod
    def distances(self) -> Iterator[Vector]:
        """Yield each point's squared distances to the centers."""

    @abstractmethod
    def measure_cluster(self, j: int, members: list[tuple[int, float]]) -> Measures:
        """Return the mean, the mass and the error of some points, each with its mass here."""

    def members(self, j: int, counted: list[bool]) -> list[tuple[int, float]]:
        shares = self.transport.shares[j]
        return [(i, self.points.weights[i] * shares[i]) for i in sorted(shares) if counted[i]]

    def measure_all(self, counted: list[bool]) -> tuple[float, Floats, Floats, Vector]:
        clusters = [self.measure_cluster(j, self.members(j, counted)) for j in range(self.k)]
        means, masses, errors = map(list, zip(*clusters, strict=True))
        constant = 0.0 if self.pinned is None else self.pinned.objective
        return constant + total(errors), np.array(means), np.array(masses), errors

    def shares(self) -> tuple[Labels, Labels]:
        """Return each point's home or -1, and (point, cluster, rows) for each other share."""
        parts = [
            (i, j, rows)
            for j, share in enumerate(self.transport.shares)
            for i, rows in share.items()
            if self.homes[i] < 0
        ]
        return np.array(self.homes, np.intp), np.array(sorted(parts), np.intp).reshape(-1, 3)

    def prices_so_far(self) -> Floats:
        """Return the prices that a step had reached when a deadline ended it."""
        return np.array(self.prices)

    def margins(self) -> Floats:
        """Return by what share of its cost each point preferred its home. It is 0 if it moved."""
        margins = []
        for i, home in enumerate(self.homes):
            reduced_costs: Vector = self.transport.reduced_costs(i, self.first_prices)
            if home != first_least(reduced_costs) or not self.points.weights[i]:
                margins.append(0.0)
            else:
                least, second = sorted([*reduced_costs, math.inf])[:2]
                cost = least - self.first_prices[home]
                margins.append((second - least) / cost if cost > 0.0 else math.inf)
        return np.array(margins)

    def pin(self, free: Labels) -> Individual:
        """Sum up all the points but some, as `pinned` for a partition of those."""
        listed = set(free.tolist())
        return Individual(*self.measure_all([i not in listed for i in range(len(self.points))])[:3])


class LimitedPartition(TransportPartition[Points]):
    def distances(self) -> Iterator[Vector]:
        d = len(self.centers[0])
        distance = lane_distance if d >= WIDE and needs_auction(self.k, d) else squared_distance
        for row in self.points.rows:
            yield [distance(row, center) for center in self.centers]

    def measure_cluster(self, j: int, members: list[tuple[int, float]]) -> Measures:
        rows = [(self.points.rows[i], mass) for i, mass in members]
        if self.pinned is not None:
            rows.insert(0, (self.pinned.centers[j].tolist(), float(self.pinned.masses[j])))
        return measure([(row, mass) for row, mass in rows if mass > 0.0], self.centers[j])


class SparseLimitedPartition(TransportPartition[SparseRows]):
    """Distances and errors come from dot products, so a row costs only its nonzeros."""

    def offsets(self, center: Vector) -> tuple[Vector, float]:
        """Return a centre as seen from the points' origin, and its squared length from there."""
        offsets = [c - o for c, o in zip(center, self.points.origin, strict=True)]
        return offsets, total([x * x for x in offsets])

    def distances(self) -> Iterator[Vector]:
        centers = [self.offsets(center) for center in self.centers]
        for i, own in enumerate(self.points.norms):
            yield [max(own + norm - self.points.dot(i, c) * 2.0, 0.0) for c, norm in centers]

    def measure_cluster(self, j: int, members: list[tuple[int, float]]) -> Measures:
        sums, mass, squares = [0.0] * len(self.points.origin), 0.0, 0.0
        if self.pinned is not None and self.pinned.masses[j] > 0.0:
            mass = float(self.pinned.masses[j])
            offsets, norm = self.offsets(self.pinned.centers[j].tolist())
            sums, squares = [mass * x for x in offsets], mass * norm
        for i, added in members:
            for column, x in self.points.offsets[i]:
                sums[column] += added * x
            mass, squares = mass + added, squares + added * self.points.norms[i]
        if mass == 0.0:
            return self.centers[j], 0.0, 0.0
        offsets = [s / mass for s in sums]
        mean = [o + x for o, x in zip(self.points.origin, offsets, strict=True)]
        return mean, mass, max(squares - mass * total([x * x for x in offsets]), 0.0)
