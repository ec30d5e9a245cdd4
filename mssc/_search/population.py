"""The search's population: the best solutions that are not near duplicates."""

import bisect

import numpy as np

from .._core.engine import Engine, Rng
from .._types import Floats, Individual

# Both are shares of the objective.
SAME = 1e-9
DUPLICATE_DISTANCE = 5e-3


class Population:
    def __init__(self, engine: Engine, size: int, residual: float) -> None:
        self.engine = engine
        self.size = size
        self.residual = residual  # the error inside the cells, which no solution changes
        self.members: list[Individual] = []
        # The members' objectives and centres again, as `offer` holds the GIL against the threads.
        self.objectives: list[float] = []
        self.centers: Floats = np.empty(0)

    @property
    def best(self) -> Individual:
        return self.members[0]

    def offer(self, child: Individual) -> None:
        """Let a child replace its duplicate if it has one, and else the worst member."""
        members, objective = self.members, child.objective
        if len(members) >= self.size and objective >= members[-1].objective:
            return
        place = bisect.bisect(self.objectives, objective)
        for neighbour in self.objectives[max(place - 1, 0) : place + 1]:
            if abs(objective - neighbour) <= SAME * objective:
                return
        if not members:
            self.centers = np.empty((self.size, *child.centers.shape))
        limit = DUPLICATE_DISTANCE * (objective + self.residual)
        duplicate = self.engine.find_duplicate(child, self.centers[: len(members)], limit)
        if 0 <= duplicate < place:
            return
        leaver = duplicate if duplicate >= 0 else min(len(members), self.size - 1)
        members[place : leaver + 1] = [child, *members[place:leaver]]
        self.objectives[place : leaver + 1] = [objective, *self.objectives[place:leaver]]
        self.centers[place + 1 : leaver + 1] = self.centers[place:leaver]
        self.centers[place] = child.centers

    def choose_parents(self, rng: Rng) -> tuple[Individual, Individual]:
        """Return the better of two random members, and another member if there is one."""
        count = len(self.members)
        first = min(rng.below(count), rng.below(count))
        second = (first + 1 + rng.below(count - 1)) % count if count > 1 else first
        return self.members[first], self.members[second]

    def cutoff(self) -> float:
        """Return the objective that a child must be able to reach: the median of a full house."""
        return self.members[min(len(self.members) - 1, self.size // 2)].objective
