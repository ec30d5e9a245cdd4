"""Passes that compare each point with every centre, as far as bounds do not rule it out.

The engine's breeder makes a whole batch of children in one call, so a population is affordable.
"""

import sys
from typing import NamedTuple

from ..._core.engine import load_final_improvement
from ..._core.engine.objects import Breeder, Rng
from ..._core.threads.runtime import OutOfTimeError, Runtime
from ..._data.data import Data
from ..._types import Floats, Individual
from ..level import Optimiser
from ..plan import MANY_CLUSTERS, child_work


class Converged(NamedTuple):
    centers: Floats
    converged: bool
    passes: int


class Passes(Optimiser):
    founders: tuple[str, ...] = ("merging", "k-means++")
    finish_share = 0.1

    def __init__(self, data: Data, k: int, runtime: Runtime) -> None:
        self.data, self.k, self.runtime = data, k, runtime
        self.work = child_work(data.n, data.d, k)

    def first_shares(self) -> dict[str, float]:
        """Breathing pays at any k. Crossover takes over from jitter as k grows.

        With many clusters, two parents are each better in some region, and a shift of all the
        centres is nearly sure to spoil one.
        """
        many = self.k / (self.k + MANY_CLUSTERS)
        return {"breathe": 0.4, "jitter": 0.6 * (1 - many), "crossover": 0.6 * many}

    def breeder(self, runtime: Runtime) -> Breeder[Rng]:
        return self.data.engine.Breeder(self.data.points(self.runtime), self.k, runtime)

    def converge(self, start: Individual, max_passes: int | None) -> Converged:
        """Improve until no single move gains, as far as `max_passes` and the deadline allow."""
        points = self.data.points(self.runtime)
        partition = self.data.engine.Partition(points, start.centers, self.runtime)
        improve = load_final_improvement(self.data.engine)
        try:
            converged = improve(partition, sys.maxsize if max_passes is None else max_passes)
        except OutOfTimeError:
            converged = False
        return Converged(partition.arrays()[0], converged, partition.passes)
