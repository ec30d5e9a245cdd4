from ..._types import Floats, Labels, Limits, Runtime
from ..base.rng import Rng

class PointCosts:
    def row(self, i: int) -> Floats: ...

def pack(
    costs: PointCosts,
    demands: Labels,
    labels: Labels,
    limits: Limits,
    prices: Floats,
    schedule: tuple[float, int],
    rng: Rng,
    runtime: Runtime,
) -> Labels | None: ...
