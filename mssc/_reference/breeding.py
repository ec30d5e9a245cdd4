"""Makes the search's individuals, and tells which are nearly the same."""

import math

import numpy as np

from .._types import Floats, Individual, Runtime
from . import variation
from .local_search import optimise
from .partition import Partition
from .points import Points
from .rng import Rng
from .sampling import NearestCenters, draw
from .vectors import Vector, squared_distance

BATCH_DIVISOR = 10


class Breeder:
    """For one thread at a time, on more than k distinct points, with k at least 2."""

    def __init__(self, points: Points, k: int, runtime: Runtime) -> None:
        self.points = points
        self.k = k
        self.runtime = runtime

    def make_founder(self, count: int, rng: Rng) -> Individual:
        """Start from k to 3 k centres of k-means++, merged down to k.

        Many centres are drawn a batch at a time, which saves passes over the points.
        """
        gaps = NearestCenters(self.points, self.runtime)
        while (drawn := len(gaps.centers)) < count:
            chances = gaps.chances()
            for _ in range(min(1 + drawn // BATCH_DIVISOR, count - drawn)):
                gaps.add(self.points.rows[draw(chances, rng)])
        centers = gaps.centers
        if count > self.k:
            centers = variation.shrink(self.points, centers, self.k, rng, self.runtime)
        return self.refine(centers)

    def breed(
        self, operator: str, first: Individual, second: Individual, cutoff: float, rng: Rng
    ) -> Individual:
        centers = first.centers.tolist()
        if operator == "crossover":
            both = Points(centers + second.centers.tolist(), [*first.masses, *second.masses])
            centers = variation.merge_to_k(both, self.k, rng, self.runtime)
        elif operator == "breathe":
            centers = variation.breathe(self.points, centers, rng, self.runtime)
        else:
            centers = variation.jitter(self.points, centers, rng)
        return self.refine(centers, cutoff)

    def refine(self, centers: Floats | list[Vector], cutoff: float = math.inf) -> Individual:
        partition = Partition(self.points, centers, self.runtime)
        objective = optimise(partition, cutoff)
        masses = [cluster.mass for cluster in partition.clusters]
        return Individual(objective, np.array(partition.centers), np.array(masses))


def find_duplicate(child: Individual, others: Floats, limit: float) -> int:
    """Return the first of some sets of centres that lies within `limit` of the child, or -1.

    The measure is the cost of moving each of the child's clusters to the nearest centre of the set.
    """
    for index, other in enumerate(others.tolist()):
        cost = 0.0
        for center, mass in zip(child.centers.tolist(), child.masses.tolist(), strict=True):
            cost += mass * min(squared_distance(center, c) for c in other)
        if cost < limit:
            return index
    return -1
