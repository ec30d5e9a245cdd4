"""The tuned engine. It may skip only work that provably cannot change the reference's answer."""

from .assignment import assign, relocate_empty
from .breeding import Breeder, find_twin
from .cells import summarise
from .ordering import canonical
from .partition import Partition
from .points import Points, collapse
from .rng import Rng

__all__ = [
    "Breeder",
    "Partition",
    "Points",
    "Rng",
    "assign",
    "canonical",
    "collapse",
    "find_twin",
    "relocate_empty",
    "summarise",
]
