from .._types import Floats, Runtime
from .points import Rows

def project(points: Rows, origin: Floats, directions: Floats, runtime: Runtime) -> Floats: ...
