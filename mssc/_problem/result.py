"""What `solve` returns."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import as_any_rows, is_dask
from .._data.frames import Names, check_column_names, column_names
from .._types import Floats, Labels
from .labels import label, label_in_one_pass
from .lazy import LazyRows, as_series, lazy_series, lazy_width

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
        labels: For each row, the number of its nearest centre, or under size limits of the
            cluster that holds it. For Dask input they are lazy, and a pickle leaves them out.
        centers: The k x d centres, in lexicographic order unless they came from `init`. A
            cluster with size limits of its own stands where those do.
        objective: The weighted sum of squared distances from the rows to their centres, or
            of 1 - cos under cosine distance.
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
    # These have defaults, since older pickles lack them.
    _columns: Names = field(default=None)
    _metric: str = field(default="euclidean")
    _is_limited: bool = field(default=False)

    def predict(self, Y: ArrayLike) -> Labels:
        """Return the number of the nearest centre for each row of Y, lazily for Dask.

        It knows nothing of size limits, so it may differ from `labels` on the same rows.
        """
        check_column_names(column_names(Y), self._columns, "Y")
        if is_dask(Y):
            lazy = LazyRows(Y, "Y", self._impl, self._metric)
            self._check_width(lazy.width)
            return cast(Labels, lazy.labels(self.centers, lazy.known_rows))
        labels = label_in_one_pass(Y, self.centers, self._impl, self._n_threads, self._metric)
        if labels is not None:
            return labels
        rows = as_any_rows(Y, "Y")
        self._check_width(rows.shape[1], " Pass one point as [point]." * (np.ndim(Y) == 1))
        return label(rows, self.centers, self._impl, self._n_threads, self._metric)

    def predict_series(self, frame: Any) -> Any:
        """Return `predict(frame)` as a series on the index of a pandas or Dask frame.

        With Dask it is computed together with the frame, so each label stays with its row even
        if the rows come in another order each time, as they do after a merge.
        """
        if not hasattr(frame, "index") or not hasattr(frame, "loc"):
            raise TypeError(
                f"predict_series needs a pandas or Dask frame, got {type(frame).__name__};"
                " use predict for other data"
            )
        if not is_dask(frame):
            return as_series(self.predict(frame), frame)
        check_column_names(column_names(frame), self._columns, "frame")
        self._check_width(lazy_width(frame, "frame"))
        return lazy_series(frame, self.centers, self._impl, self._metric)

    def _check_width(self, width: int, hint: str = "") -> None:
        if width != self.centers.shape[1]:
            raise ValueError(
                f"Y has {width} columns, but the centres have {self.centers.shape[1]}.{hint}"
            )

    def __getstate__(self) -> dict[str, Any]:
        """Lazy labels hold the whole input, and the functions that made it."""
        return {name: value for name, value in vars(self).items() if not is_dask(value)}

    def __copy__(self) -> "Result":
        return _with_attributes(vars(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Result":
        return _with_attributes(deepcopy(vars(self), memo))

    if not TYPE_CHECKING:  # or else any misspelt attribute would pass

        def __getattr__(self, name: str) -> Any:
            hint = ": a pickle leaves out lazy labels; use predict(X)" * (name == "labels")
            raise AttributeError(f"'Result' object has no attribute {name!r}{hint}")

    def __repr__(self) -> str:
        k, d = self.centers.shape
        return (
            f"Result(n={self.sizes.sum()}, d={d}, k={k}, objective={self.objective:.9g},"
            f" converged={self.converged}, stop_reason={self.stop_reason!r}, seed={self.seed})"
        )


def _with_attributes(attributes: dict[str, Any]) -> Result:
    """Copies keep the lazy labels that pickles leave out."""
    result = object.__new__(Result)
    vars(result).update(attributes)
    return result
