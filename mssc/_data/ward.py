"""Ward's method for many clusters in many columns, in a few passes of dot products.

NumPy only does elementwise arithmetic and running sums here, so all machines get the same bits.
"""

import numpy as np

from .._core.algebra import total
from .._core.engine import Engine
from .._core.threads.runtime import Runtime
from .._types import Floats, Labels, index_range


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
