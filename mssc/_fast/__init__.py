"""The tuned engine. It may skip only work that provably cannot change the reference's answer."""

from .assignment import assign, relocate_empty
from .partition import Partition
from .points import Points, collapse
from .rng import Rng

__all__ = ["Partition", "Points", "Rng", "assign", "collapse", "relocate_empty"]
