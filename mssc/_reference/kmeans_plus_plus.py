"""The k-means++ start (Arthur and Vassilvitskii, 2007), with one draw per centre."""

import numpy as np

from .._types import Floats, Runtime
from .points import Points
from .rng import Rng
from .sampling import NearestCenters


def start(points: Points, k: int, rng: Rng, runtime: Runtime) -> Floats:
    gaps = NearestCenters(points, runtime)
    for _ in range(k):
        gaps.add_sampled(rng)
    return np.array(gaps.centers)
