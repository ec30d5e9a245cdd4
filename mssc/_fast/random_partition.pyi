from .._types import Floats, Runtime
from .points import Points
from .rng import Rng

def start(points: Points, k: int, rng: Rng, runtime: Runtime) -> Floats: ...
