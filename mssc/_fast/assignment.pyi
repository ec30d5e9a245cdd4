from .._types import Floats, Labels, Runtime
from .points import Points

def assign(
    points: Points, centers: Floats, runtime: Runtime, earlier: float = 0.0
) -> tuple[Labels, float]: ...
def relocate_empty(points: Points, centers: Floats, labels: Labels, runtime: Runtime) -> Floats: ...
