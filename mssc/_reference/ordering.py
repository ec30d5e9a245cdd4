"""The distinct points, in an order that does not depend on the input's."""

import struct

import numpy as np

from .._types import Floats, Labels, Runtime
from .points import Points
from .rng import MASK, mix
from .vectors import Vector


def hash_row(row: Vector) -> int:
    state = 0
    for value in row:
        (bits,) = struct.unpack("<Q", struct.pack("<d", value + 0.0))  # -0.0 becomes 0.0
        state = mix((state + bits + 1) & MASK)
    return state


def canonical_order(points: Points, runtime: Runtime) -> tuple[Labels, Floats]:
    """Return the index of each distinct row, and its total weight.

    The rows are sorted by hash, which is quick and shuffles them. Equal rows add their weights in
    rising order.
    """
    keyed = []
    for i, (row, weight) in enumerate(zip(points.rows, points.weights, strict=True)):
        runtime.checkpoint()
        keyed.append((hash_row(row), row, weight, i))
    indices: list[int] = []
    weights: list[float] = []
    for _, row, weight, i in sorted(keyed):
        if indices and row == points.rows[indices[-1]]:
            weights[-1] += weight
        else:
            indices.append(i)
            weights.append(weight)
    return np.array(indices, dtype=np.intp), np.array(weights)
