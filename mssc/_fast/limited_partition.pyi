from .._types import Floats, Individual, Labels, Limits, Runtime
from .points import Points
from .sparse import SparseRows

class LimitedPartition:
    def __init__(
        self,
        points: Points,
        counts: Labels,
        limits: Limits,
        runtime: Runtime,
        pinned: Individual | None = None,
    ) -> None: ...
    def step(self, probes: Floats, prices: Floats, boldness: float) -> Individual: ...
    def fill(self, probes: Floats, prices: Floats) -> Individual: ...
    def costs(self, probes: Floats, boldness: float) -> Floats: ...
    def place(self, probes: Floats, prices: Floats, labels: Labels) -> Individual: ...
    def shares(self) -> tuple[Labels, Labels]: ...
    def margins(self) -> Floats: ...
    def pin(self, free: Labels) -> Individual: ...

class SparseLimitedPartition(LimitedPartition):
    def __init__(
        self,
        points: SparseRows,
        counts: Labels,
        limits: Limits,
        runtime: Runtime,
        pinned: Individual | None = None,
    ) -> None: ...
