"""The best clustering and the best certificate so far."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from .._core.algebra import Algebra
from .._core.engine import Engine
from .._core.threads.runtime import Runtime
from .._core.warn import holding_warnings
from .._problem.result import Result
from .._types import Floats, Group
from .check import Basis, Certificate, Reduced, priced_bound
from .groups import sum_of_bounds

Reason = Literal["gap", "stalled", "dimensions", "clusters", "work_limit", "time_limit"]
# Takes rows, weights, k, an effort and perhaps centres to start from.
Search = Callable[[Any, Floats, int, str, Floats | None], Result]
# Without a time limit, all the work of a proof. It is counted in seconds of one fast thread, as
# estimated from the operations. A clock would make proofs vary.
MOST_WORK = 110.0


class Checked(NamedTuple):
    priced: float  # the bound on the priced axes, or 0 if the budget ran out
    peaks: Floats
    work: float


class Part(NamedTuple):
    """What one group of rows proves."""

    group: Group
    prices: Floats
    bound: float


class Record:
    """Whenever the work is stopped, `bound` comes from the `parts` or, if there are none, from the
    `certificate`. The rows are dense or sparse.
    """

    def __init__(
        self,
        engine: Engine,
        rows: Any,
        weights: Floats,
        best: Result,
        gap: float,
        search: Search,
        runtime: Runtime,
    ) -> None:
        self.engine, self.rows, self.weights, self.runtime = engine, rows, weights, runtime
        self.best, self.k, self.gap, self.search = best, len(best.centers), gap, search
        self.bound, nothing = 0.0, Basis(None, None, np.ones(0))
        self.certificate = Certificate(nothing, np.zeros(len(weights)), (0.0, 0.0, 0.0))
        self.parts: tuple[Part, ...] = ()
        self.work_left = math.inf if math.isfinite(runtime.deadline) else MOST_WORK
        self.on_progress: Callable[[], None] = lambda: None

    def is_done(self) -> bool:
        return self.bound >= (1 - self.gap) * self.best.objective

    def proven_gap(self) -> float:
        return 1 - self.bound / self.best.objective

    def search_from(self, centers: Floats, effort: str) -> None:
        found = self.search(self.rows, self.weights, self.k, effort, centers)
        if found.objective < (1 - 1e-12) * self.best.objective:
            self.best = found

    def least_objective(self, rows: Any, weights: Floats) -> float:
        """Return about the optimum of some of the rows."""
        heaviest, k = float(weights.max()), min(self.k, len(weights))
        # They may have few distinct points, or scales beyond the limits on input.
        with holding_warnings(), suppress(ValueError):
            return heaviest * self.search(rows, weights / heaviest, k, "quick", None).objective
        return 0.0

    def offer(self, parts: tuple[Part, ...]) -> None:
        """Keep some groups' evidence if it proves more."""
        if (bound := sum_of_bounds(part.bound for part in parts)) > self.bound:
            self.parts, self.bound = parts, bound
        self.on_progress()

    def reduced(self, basis: Basis) -> Reduced:
        return Reduced(Algebra(self.engine, self.runtime), self.rows, self.weights, self.k, basis)

    def check(self, reduced: Reduced, certificate: Certificate) -> Checked:
        """Keep a certificate if it proves more."""
        priced, found = priced_bound(self.engine, reduced, *certificate[1:], self.runtime)
        if (bound := reduced.lower_bound(priced)) > self.bound:
            self.certificate, self.parts, self.bound = certificate, (), bound
            self.on_progress()
        return Checked(
            priced,
            np.array([each.center for each in found]),
            math.fsum(each.work for each in found),
        )
