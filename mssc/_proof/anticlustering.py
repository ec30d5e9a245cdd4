"""Anticlustering: divides the rows into groups that each look like the whole.

The groups' optima add up to a lower bound (Croella, Piccialli and Sudoso). It loses what each group
gains by centres of its own, so each gets its share of every cluster, with nearly the same mean.
"""

from typing import Any

import numpy as np

from .._core.algebra import Algebra
from .._data.matrices import is_sparse
from .._types import Floats, Labels, index_range

# A row chooses among CHOICES groups. More would match the means a little better, and cost more.
CHOICES = 32


def anticluster(
    algebra: Algebra,
    rows: Any,
    weights: Floats,
    centers: Floats,
    labels: Labels,
    sq_dists: Floats,
    count: int,
    copies: Labels,
) -> Labels:
    """Return the group of each copy of each row. No group gets two copies of one row.

    Sparse rows differ in too many columns for their means to match.
    """
    owners, weights = np.repeat(index_range(len(labels)), copies), weights / copies
    order, n = np.lexsort(((-weights * sq_dists)[owners], labels[owners])), len(owners)
    turns, shares, dealt = index_range(n) % count, weights / weights.max(), owners[order]
    if count > 1 and not is_sparse(rows):
        is_first = np.diff(labels[dealt], prepend=-1) != 0
        starts = np.flatnonzero(is_first | (turns % CHOICES == 0)).tolist()
        for start, stop in zip(starts, [*starts[1:], n], strict=True):
            if is_first[start]:
                sums = np.zeros((count, rows.shape[1]))
            batch, receivers = dealt[start:stop], turns[start:stop]
            offsets = (rows[batch] - centers[labels[batch[0]]]) * shares[batch, None]
            if copies[batch].max() == 1:
                receivers[:] = receivers[
                    cheapest_in_turn(algebra.product(offsets, sums[receivers]))
                ]
            sums[receivers] += offsets
    groups = np.empty(n, dtype=np.intp)
    groups[order] = turns
    return groups


def cheapest_in_turn(costs: Floats) -> list[int]:
    """Each row takes the cheapest column that is left."""
    left, taken = list(range(len(costs))), []
    for row in costs.tolist():
        taken.append(min(left, key=row.__getitem__))
        left.remove(taken[-1])
    return taken
