from .._types import Individual, Recipe, Runtime
from .incomplete_rows import IncompleteRows
from .rng import Rng

class IncompleteBreeder:
    def __init__(self, points: IncompleteRows, k: int, runtime: Runtime) -> None: ...
    def breed(self, recipes: list[Recipe], cutoff: float, rng: Rng) -> list[Individual]: ...
