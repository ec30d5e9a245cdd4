"""Each row's nearest centre with its distance, and the clusters that it could join most cheaply."""

import numpy as np

from ..._types import MAX_VALUE, Floats, Labels, Runtime, check_labels
from .assignment import nearest_labels
from .points import Points
from .vectors import Vector, lane_total, squared_distance

LANES = 16


def lane_distance(a: Vector, b: Vector) -> float:
    return lane_total([(x - y) * (x - y) for x, y in zip(a, b, strict=True)], LANES)


def joining_cost(row: Vector, weight: float, center: Vector, mass: float) -> float:
    """Theorem 1, per unit of the row's weight. With an infinite mass it is the squared distance."""
    return lane_distance(row, center) / (1.0 + weight / mass)


def by_cost(row: Vector, weight: float, centers: list[Vector], masses: list[float]) -> list[int]:
    """Return all clusters, the cheapest to join first."""
    costs = [joining_cost(row, weight, *cluster) for cluster in zip(centers, masses, strict=True)]
    return sorted(range(len(centers)), key=costs.__getitem__)


def nearest_in_dense(points: Points, centers: Floats, runtime: Runtime) -> tuple[Labels, Floats]:
    """Return each point's nearest centre, and the squared distance to it."""
    labels = np.array(nearest_labels(points, centers.tolist(), runtime), dtype=np.intp)
    return labels, sq_dists_to_own(points, centers, labels, runtime)


def several_nearest(
    points: Points, centers: Floats, count: int, runtime: Runtime
) -> tuple[Labels, Floats]:
    """Return each point's `count` nearest centres in order, and the squared distances to them."""
    labels, sq_dists = [], []
    for row in points.rows:
        runtime.checkpoint()
        distances = [squared_distance(row, center) for center in centers.tolist()]
        labels.append(sorted(range(len(centers)), key=distances.__getitem__)[:count])
        sq_dists.append([distances[j] for j in labels[-1]])
    return np.array(labels, dtype=np.intp), np.array(sq_dists)


def sq_dists_to_own(points: Points, centers: Floats, labels: Labels, runtime: Runtime) -> Floats:
    check_labels(labels, len(points), len(centers))
    pairs = zip(points.rows, centers[labels].tolist(), strict=True)
    return np.array([squared_distance(row, center) for row, center in pairs])


def label_unchecked(points: Points, centers: Floats, runtime: Runtime) -> Labels | None:
    """Return each point's nearest centre, or None if a value is not finite or is too large.

    The fast twin learns that on the way, which saves a pass over the points.
    """
    if not all(abs(value) <= MAX_VALUE for row in points.rows for value in row):
        return None
    return np.array(nearest_labels(points, centers.tolist(), runtime), dtype=np.intp)


def cheapest_partners(centers: Floats, masses: Floats, runtime: Runtime) -> tuple[Labels, Floats]:
    """Return each of two or more clusters' cheapest partner, and the cost of that merge."""
    clusters, partners, costs = Points(centers, masses), [], []
    for i, (center, mass) in enumerate(zip(clusters.rows, clusters.weights, strict=True)):
        runtime.checkpoint()
        j = next(j for j in by_cost(center, mass, clusters.rows, clusters.weights) if j != i)
        partners.append(j)
        costs.append(mass * joining_cost(center, mass, clusters.rows[j], clusters.weights[j]))
    return np.array(partners, dtype=np.intp), np.array(costs)
