"""The specification: every algorithm in plain Python.

Floats are added in written-out loops. Built-in ``sum`` is compensated from Python 3.12 and NumPy
picks its own order, so neither could be mirrored bit for bit.
"""

from .assignment import assign, relocate_empty
from .breeding import Breeder, find_duplicate
from .cells import summarise
from .ordering import canonical_order
from .partition import Partition
from .points import Points, collapse
from .rng import Rng
from .tallies import any_move_gains, tally

__all__ = [
    "Breeder",
    "Partition",
    "Points",
    "Rng",
    "any_move_gains",
    "assign",
    "canonical_order",
    "collapse",
    "find_duplicate",
    "relocate_empty",
    "summarise",
    "tally",
]
