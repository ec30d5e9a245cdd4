"""The coordinates of points along some directions."""

import numpy as np

from .._types import Floats, Runtime
from .points import Points
from .vectors import total


def project(points: Points, origin: Floats, directions: Floats, runtime: Runtime) -> Floats:
    """Return (points - origin) @ directions.T, with each sum in the order of the columns."""
    coordinates, vectors = [], directions.tolist()
    for row in points.rows:
        runtime.checkpoint()
        offset = [x - o for x, o in zip(row, origin.tolist(), strict=True)]
        coordinates.append(
            [total([x * v for x, v in zip(offset, vector, strict=True)]) for vector in vectors]
        )
    return np.array(coordinates)
