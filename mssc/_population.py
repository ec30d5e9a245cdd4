"""The search's population: the best solutions that are not near twins."""

import bisect

import numpy as np

from ._engine import Engine, Rng
from ._types import Individual

# Both are shares of the objective.
SAME = 1e-9
TWIN_DISTANCE = 5e-3


class Population:
    def __init__(self, engine: Engine, size: int, residual: float) -> None:
        self.engine = engine
        self.size = size
        self.residual = residual  # the error inside the cells, which no solution changes
        self.members: list[Individual] = []

    @property
    def best(self) -> Individual:
        return self.members[0]

    def offer(self, child: Individual) -> None:
        """Let a child replace its twin if it has one, and else the worst member."""
        members, objective = self.members, child.objective
        if len(members) >= self.size and objective >= members[-1].objective:
            return
        if any(abs(objective - member.objective) <= SAME * objective for member in members):
            return
        if members:
            others = np.array([member.centers for member in members])
            twin = self.engine.find_twin(child, others, TWIN_DISTANCE * (objective + self.residual))
            if twin >= 0 and members[twin].objective < objective:
                return
            if twin >= 0:
                del members[twin]
        bisect.insort(members, child, key=lambda member: member.objective)
        del members[self.size :]

    def choose_parents(self, rng: Rng) -> tuple[Individual, Individual]:
        """Return the better of two random members, and another member if there is one."""
        count = len(self.members)
        first = min(rng.below(count), rng.below(count))
        second = (first + 1 + rng.below(count - 1)) % count if count > 1 else first
        return self.members[first], self.members[second]

    def cutoff(self) -> float:
        """Return the objective that a child must be able to reach: the median of a full house."""
        return self.members[min(len(self.members) - 1, self.size // 2)].objective
