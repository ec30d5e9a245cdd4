"""The distinct points, in an order that does not depend on the input's."""

import struct

from .._types import Runtime
from .points import Points, collapse
from .rng import MASK, mix
from .vectors import Vector


def hash_row(row: Vector) -> int:
    state = 0
    for value in row:
        (bits,) = struct.unpack("<Q", struct.pack("<d", value))
        state = mix((state + bits + 1) & MASK)
    return state


def canonical(points: Points, runtime: Runtime) -> Points:
    """Sort by hash, which is quick and shuffles. Equal rows add their weights in rising order."""
    keyed = []
    for row, weight in zip(points.rows, points.weights, strict=True):
        runtime.checkpoint()
        row = [value + 0.0 for value in row]  # turns -0.0 into 0.0
        keyed.append((hash_row(row), row, weight))
    keyed.sort()
    return collapse(Points([key[1] for key in keyed], [key[2] for key in keyed]), runtime)
