"""The distinct points, in an order that does not depend on the input's."""

import struct

import numpy as np

from .._types import WIDE, Floats, Labels, Runtime
from .points import Points
from .rng import MASK, mix
from .vectors import Vector

HALF = 2**32


def hash_row(row: Vector) -> int:
    """Mix each value into the last, or for wide rows add up products that need not wait."""
    state = 0
    for axis, value in enumerate(row):
        (bits,) = struct.unpack("<Q", struct.pack("<d", value + 0.0))  # -0.0 becomes 0.0
        if len(row) < WIDE:
            state = mix((state + bits + 1) & MASK)
        else:
            high, low = divmod((bits + mix(axis + 1)) & MASK, HALF)
            state = (state + high * low) & MASK
    return state if len(row) < WIDE else mix(state)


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
