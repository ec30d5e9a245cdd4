"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_rows, is_dask
from ._engine import load_engine
from ._runtime import open_runtime
from ._types import Floats, Labels

StopReason = Literal["completed", "max_iter", "time_limit", "callback"]


class HistoryEntry(NamedTuple):
    """One start, or one generation of the search."""

    objective: float
    best: float
    seconds: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A clustering.

    Attributes:
        labels: For each row, the number of its nearest centre. Lazy, for Dask input.
        centers: The k x d centres, in lexicographic order unless they came from `init`.
        objective: The weighted sum of squared distances from the rows to their centres.
        sizes: How many rows carry each label.
        history: Per start or generation, its objective, the best so far, and the seconds since
            the call began.
        seed: The seed that reproduces this result.
        converged: Whether the improvement ran to its end. The centres are then the means of
            their clusters.
        stop_reason: "completed", "max_iter", "time_limit" or "callback". None in the result that
            a callback gets, as the run has not stopped.
        n_iter: The passes that the improvement of this solution took.
    """

    labels: Labels
    centers: Floats
    objective: float
    sizes: Labels
    history: tuple[HistoryEntry, ...]
    seed: int
    converged: bool
    stop_reason: StopReason | None
    n_iter: int
    _impl: str = field(default="fast")
    _n_threads: int | None = field(default=None)

    def predict(self, Y: ArrayLike) -> Labels:
        """Return the number of the nearest centre for each row of Y, lazily for Dask."""
        if is_dask(Y):
            from ._dask import lazy_labels

            return cast(Labels, lazy_labels(Y, self.centers, self._impl))
        rows = as_rows(Y, "Y")
        if rows.shape[1] != self.centers.shape[1]:
            width = self.centers.shape[1]
            hint = " Pass one point as [point]." if np.ndim(Y) == 1 else ""
            raise ValueError(f"Y has {rows.shape[1]} columns, but the centres have {width}.{hint}")
        return assign(rows, np.ones(len(rows)), self.centers, self._impl, self._n_threads)[0]

    def __repr__(self) -> str:
        k, d = self.centers.shape
        return (
            f"Result(n={len(self.labels)}, d={d}, k={k}, objective={self.objective:.9g},"
            f" converged={self.converged}, stop_reason={self.stop_reason!r}, seed={self.seed})"
        )


def assign(
    rows: Floats, weights: Floats, centers: Floats, impl: str, n_threads: int | None
) -> tuple[Labels, float]:
    """Return the nearest centre of each clean row, and the objective."""
    engine = load_engine(impl)
    with open_runtime(n_threads) as runtime:
        return engine.assign(engine.Points(rows, weights), centers, runtime.unlimited())
