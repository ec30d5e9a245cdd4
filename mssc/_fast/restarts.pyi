from .._types import Floats, Runtime
from .points import Points
from .rng import Rng

def best_of_starts(
    points: Points, k: int, count: int, rng: Rng, runtime: Runtime
) -> tuple[Floats, bool]: ...
