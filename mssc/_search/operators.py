"""Which operator makes the next child. The shares follow k, and then the run's own record."""

from bisect import bisect_left
from itertools import accumulate

from .plans import MANY_CLUSTERS

# Each operator starts as if one of so many children had joined the population.
PRIOR_TRIES = 6


def first_shares(k: int) -> dict[str, float]:
    """Breathing pays at any k. Crossover takes over from jitter as k grows.

    With many clusters, two parents are each better in some region, and a shift of all the centres
    is nearly sure to spoil one.
    """
    many = k / (k + MANY_CLUSTERS)
    return {"breathe": 0.4, "jitter": 0.6 * (1 - many), "crossover": 0.6 * many}


class Operators:
    def __init__(self, first_shares: dict[str, float]) -> None:
        """Crossover comes last, as it needs a mate."""
        self.first_shares = first_shares
        self.wins = dict.fromkeys(self.first_shares, 1)
        self.tries = dict.fromkeys(self.first_shares, PRIOR_TRIES)
        self.shares = {name: share / PRIOR_TRIES for name, share in self.first_shares.items()}
        self.names = list(first_shares)

    def choose(self, uniform: float, has_mate: bool) -> str:
        ends = list(accumulate(self.shares.values()))
        return self.names[bisect_left(ends, uniform * ends[-1 if has_mate else -2])]

    def note(self, name: str, joined: bool) -> None:
        self.wins[name] += joined
        self.tries[name] += 1
        self.shares[name] = self.first_shares[name] * self.wins[name] / self.tries[name]
