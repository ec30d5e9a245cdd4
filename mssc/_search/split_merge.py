"""Ways to more centres and back to k, for wide data, each in a few passes of dot products.

NumPy only does elementwise arithmetic and running sums here, so all machines get the same bits.
"""

from typing import NamedTuple

import numpy as np

from .._core.algebra import total
from .._core.dataset import WideDataset
from .._core.engine import Engine, Rng, Rows
from .._core.runtime import Runtime
from .._types import Floats, Labels, index_range
from .samples import draw_indices, shares

# A new centre starts this share of the way to a member, which cuts the cluster nearly in half.
SPLIT_STEP = 0.1


class Subset(NamedTuple):
    """Some distinct rows of the data, with weights."""

    indices: Labels
    weights: Floats
    rows: Rows


def seed_centers(
    data: WideDataset, subset: Subset, count: int, rng: Rng, runtime: Runtime
) -> Floats:
    """k-means++ in batches that double. There are fewer centres if no other row differs."""
    chances, gaps = subset.weights, np.full(len(subset.weights), np.inf)
    centers = np.empty((0, data.d))
    while len(centers) < count and chances.any():
        size = min(max(1, len(centers)), count - len(centers))
        drawn = draw_indices(chances, shares(chances), size, rng.uniform())[0][:size]
        batch = data.take(subset.indices[drawn if len(drawn) else [np.argmax(chances)]])
        centers = np.concatenate([centers, batch])
        if len(centers) < count:
            gaps = np.minimum(gaps, data.engine.nearest_gaps(subset.rows, batch, runtime)[1])
            chances = subset.weights * gaps
    return centers


def split(
    data: WideDataset,
    indices: Labels,
    chances: Floats,
    centers: Floats,
    labels: Labels,
    chosen: Labels,
    rng: Rng,
) -> Floats:
    """Add a centre beside each of the chosen ones, toward one of its members."""
    by_cluster = np.argsort(labels, kind="stable")
    ends, sizes = chances[by_cluster].cumsum(), np.bincount(labels)
    last = sizes.cumsum()[chosen] - 1
    first = last + 1 - sizes[chosen]
    low = ends[first] - chances[by_cluster[first]]
    draws = low + (ends[last] - low) * np.array([rng.uniform() for _ in chosen])
    members = data.take(indices[by_cluster[np.clip(np.searchsorted(ends, draws), first, last)]])
    return np.concatenate([centers, centers[chosen] + SPLIT_STEP * (members - centers[chosen])])


def merge_down(engine: Engine, centers: Floats, masses: Floats, k: int, runtime: Runtime) -> Floats:
    """Ward's method in rounds, each of which makes many of the cheapest merges."""
    centers, masses = centers.copy(), masses.copy()
    while (surplus := len(centers) - k) > 0:
        partners, costs = engine.cheapest_partners(centers, masses, runtime)
        cheapest = np.argsort(costs, kind="stable")[:surplus]
        limit = costs[cheapest[len(cheapest) // 2]]
        has_grown, is_gone = np.zeros((2, len(centers)), dtype=bool)
        for i, j in zip(cheapest.tolist(), partners[cheapest].tolist(), strict=True):
            if has_grown[i] or is_gone[j]:
                continue
            offset = centers[i] - centers[j]
            # Many clusters can have one partner, which takes them while they stay cheap.
            if has_grown[j] and total(offset * offset) / (1 / masses[i] + 1 / masses[j]) > limit:
                continue
            masses[j] += masses[i]
            centers[j] += offset * (masses[i] / masses[j])
            has_grown[j] = is_gone[i] = True
        centers, masses = centers[~is_gone], masses[~is_gone]
    return centers


def merge_by_products(products: Floats, masses: Floats, k: int, runtime: Runtime) -> Labels:
    """Ward's method on the centres' dot products. Returns the cluster that each one ends in.

    A merge makes no other pair cheaper, so an old cost is a lower bound, and is renewed only when
    it is the least.
    """
    products, masses, owners = products.copy(), masses.copy(), index_range(len(masses))
    norms, bounds = products.diagonal().copy(), np.full(len(masses), -np.inf)
    for _ in range(len(masses) - k):
        runtime.checkpoint()
        while True:
            i = int(bounds.argmin())
            costs = (norms + norms[i] - 2 * products[i]) / (1 / masses + 1 / masses[i])
            costs[i] = np.inf
            if costs[j := int(costs.argmin())] <= bounds[i]:
                break
            bounds[i] = costs[j]
        own, share = masses[[j, i]] / (masses[i] + masses[j])
        norms[j] = own * own * norms[j] + share * (2 * own * products[i, j] + share * norms[i])
        products[j] = products[:, j] = own * products[j] + share * products[i]
        masses[j] += masses[i]
        norms[i] = bounds[i] = np.inf
        owners[owners == i] = j
    return np.unique(owners, return_inverse=True)[1]
