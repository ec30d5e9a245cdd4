"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats, Labels
from .arrays import as_rows, is_dask
from .labels import LazyRows, assign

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
            lazy = LazyRows(Y, "Y", self._impl)
            self._check_width(lazy.width)
            return cast(Labels, lazy.labels(self.centers, lazy.known_rows))
        rows = as_rows(Y, "Y")
        self._check_width(rows.shape[1], " Pass one point as [point]." * (np.ndim(Y) == 1))
        return assign(rows, np.ones(len(rows)), self.centers, self._impl, self._n_threads)[0]

    def _check_width(self, width: int, hint: str = "") -> None:
        if width != self.centers.shape[1]:
            raise ValueError(
                f"Y has {width} columns, but the centres have {self.centers.shape[1]}.{hint}"
            )

    def __repr__(self) -> str:
        k, d = self.centers.shape
        return (
            f"Result(n={len(self.labels)}, d={d}, k={k}, objective={self.objective:.9g},"
            f" converged={self.converged}, stop_reason={self.stop_reason!r}, seed={self.seed})"
        )
