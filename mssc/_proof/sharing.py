"""Divides the rows among groups. Where a few rows matter most, each stands in many groups.

Such a row gets several *copies*, each with a share of its weight. A group is then an importance
sample of the data, and has the far rows and the small clusters that a plain sample would lack.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.algebra import Algebra, total
from .._data.samples import Guide, sampling_chances
from .._types import Floats, Labels, index_range
from .anticlustering import anticluster
from .check import ULP

# Plain groups lose about as many times more than shared ones as n Σ importance² says. Up to this
# ratio the copies are not worth their work.
UNEVEN = 2.0
# So few groups are soon joined into one, which loses nothing.
FEW_GROUPS = 2


class Groups:
    """Neighbouring groups can be joined, and then still look like the whole."""

    def __init__(
        self,
        weights: Floats,
        centers: Floats,
        labels: Labels,
        sq_dists: Floats,
        count_for: Callable[[int], int],
    ) -> None:
        """`count_for` gives the number of groups for so many copies."""
        self.weights, self.clustering, n = weights, (centers, labels, sq_dists), len(weights)
        scaled = weights / weights.max()
        masses = np.bincount(labels, scaled, len(centers)).astype(np.float64)
        guide = Guide(centers, np.maximum(masses, 1e-300), total(scaled * sq_dists))
        importance = sampling_chances(sq_dists, scaled, labels, guide)
        self.copies, self.count = np.ones(n, np.intp), count_for(n)
        if self.count > FEW_GROUPS and n * total(importance * importance) > UNEVEN:
            wanted = np.maximum(n * importance, 1).astype(np.intp)
            self.count = count_for(int(np.minimum(wanted, self.count).sum()))
            self.copies = np.minimum(wanted, self.count)
        self.size = int(self.copies.sum())  # of all the groups together
        self.is_shared = self.size > n

    def deal(self, algebra: Algebra, rows: Any) -> None:
        centers, labels, sq_dists = self.clustering
        groups = anticluster(
            algebra, rows, self.weights, centers, labels, sq_dists, self.count, self.copies
        )
        if self.is_shared:  # a row's copies lie in neighbouring groups, which joining would merge
            groups = _far_apart(self.count)[groups]
        owners = np.repeat(index_range(len(self.copies)), self.copies)
        self.owners = owners[np.argsort(groups, kind="stable")]
        self.starts = np.append(0, np.bincount(groups).cumsum())

    def joined(self, first: int, count: int) -> tuple[Labels, Floats]:
        """Return the rows of some neighbouring groups, and each one's share of its weight."""
        owners = self.owners[self.starts[first] : self.starts[min(first + count, self.count)]]
        rows, held = np.unique(owners, return_counts=True)
        copies = self.copies[rows]
        # A little is left over, so that the rounded shares surely add up to less than the weight.
        return rows, np.where(held == copies, 1.0, held / copies * (1 - 4 * ULP * (copies + 2)))


def _far_apart(count: int) -> Labels:
    """Return the groups' new numbers. By reversed bits, new neighbours were far apart before."""
    numbers, width = index_range(count), count.bit_length()
    turned = np.sum([(numbers >> bit & 1) << (width - bit) for bit in range(width)], axis=0)
    return np.argsort(turned)
