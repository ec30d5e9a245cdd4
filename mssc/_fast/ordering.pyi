from .._types import Floats, Labels, Runtime
from .points import Rows

def canonical_order(points: Rows, runtime: Runtime) -> tuple[Labels, Floats]: ...
