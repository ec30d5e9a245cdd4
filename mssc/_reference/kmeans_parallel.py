"""The k-means|| start, or scalable k-means++ (Bahmani and others, 2012)."""

from .._types import Floats, Runtime
from . import kmeans_plus_plus
from .points import Points
from .rng import Rng
from .sampling import NearestCenters, block_totals
from .vectors import total

ROUNDS = 5
OVERSAMPLING = 2  # a round expects this many candidates per cluster


def start(points: Points, k: int, rng: Rng, runtime: Runtime) -> Floats:
    gaps = NearestCenters(points, runtime)
    gaps.add_sampled(rng)
    rounds = 0
    while rounds < ROUNDS or len(set(gaps.owners)) < k:
        if not sample_round(gaps, OVERSAMPLING * k, rng):
            break
        rounds += 1
    return kmeans_plus_plus.start(weighted_candidates(gaps), k, rng, runtime)


def sample_round(gaps: NearestCenters, expected: int, rng: Rng) -> bool:
    """Take each point independently by its share of the objective. Return False if that is zero."""
    chances = gaps.chances()
    objective = total(block_totals(chances))
    if objective == 0.0:
        return False
    for row, chance in zip(gaps.points.rows, chances, strict=True):
        if rng.uniform() * objective < expected * chance:
            gaps.add(row)
    return True


def weighted_candidates(gaps: NearestCenters) -> Points:
    """Give each candidate the weight of the points nearest to it, and drop repeats."""
    masses = [0.0] * len(gaps.centers)
    for owner, weight in zip(gaps.owners, gaps.points.weights, strict=True):
        masses[owner] += weight
    kept = [j for j, mass in enumerate(masses) if mass > 0.0]
    return Points([gaps.centers[j] for j in kept], [masses[j] for j in kept])
