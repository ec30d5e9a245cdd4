"""The best clustering and the best certificate so far."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from .._core.algebra import Algebra
from .._core.engine import Engine
from .._core.threads.runtime import Runtime
from .._problem.result import Result
from .._types import Floats
from .check import Certificate, Frame, Reduced, priced_bound

Reason = Literal["gap", "stalled", "dimensions", "work_limit", "time_limit"]
# Takes rows, weights, k, an effort and perhaps centres to start from.
Search = Callable[[Floats, Floats, int, str, Floats | None], Result]


class Checked(NamedTuple):
    priced: float  # the bound on the priced axes, or 0 if the budget ran out
    peaks: Floats
    work: float


class Record:
    """`certificate` and `bound` always belong together, whenever the work is stopped."""

    def __init__(
        self,
        engine: Engine,
        rows: Floats,
        weights: Floats,
        best: Result,
        gap: float,
        search: Search,
        runtime: Runtime,
    ) -> None:
        self.engine, self.rows, self.weights, self.runtime = engine, rows, weights, runtime
        self.best, self.k, self.gap, self.search = best, len(best.centers), gap, search
        self.bound, nothing = 0.0, Frame(None, None, np.ones(0))
        self.certificate = Certificate(nothing, np.zeros(len(rows)), (0.0, 0.0, 0.0))
        self.on_progress: Callable[[], None] = lambda: None

    def is_done(self) -> bool:
        return self.bound >= (1 - self.gap) * self.best.objective

    def search_from(self, centers: Floats, effort: str) -> None:
        found = self.search(self.rows, self.weights, self.k, effort, centers)
        if found.objective < (1 - 1e-12) * self.best.objective:
            self.best = found

    def reduced(self, frame: Frame) -> Reduced:
        return Reduced(Algebra(self.engine, self.runtime), self.rows, self.weights, self.k, frame)

    def check(self, reduced: Reduced, certificate: Certificate) -> Checked:
        """Keep a certificate if it proves more."""
        priced, found = priced_bound(self.engine, reduced, *certificate[1:], self.runtime)
        if (bound := reduced.lower_bound(priced)) > self.bound:
            self.certificate, self.bound = certificate, bound
            self.on_progress()
        return Checked(
            priced,
            np.array([each.center for each in found]),
            math.fsum(each.work for each in found),
        )
