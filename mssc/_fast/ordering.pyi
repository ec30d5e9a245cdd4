from .._types import Runtime
from .points import Points

def canonical(points: Points, runtime: Runtime) -> Points: ...
