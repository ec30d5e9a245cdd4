from .._types import Floats, Labels, Runtime
from .points import Points

def canonical_order(points: Points, runtime: Runtime) -> tuple[Labels, Floats]: ...
