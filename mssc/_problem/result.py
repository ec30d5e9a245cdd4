"""What `solve` returns."""

import os
from copy import deepcopy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from numpy.typing import ArrayLike

from .._core.options import NAN_POLICIES, check_choice
from .._data.arrays import is_dask
from .._data.frames import Names, check_column_order
from .._types import Floats, Labels
from .labeller import Labeller
from .saved_model import SavedModel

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
        centers: The k x d centres, in lexicographic order unless they came from `init`. Fixed
            ones come first, and a cluster with size limits of its own stands where those do.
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
        loads: The sum of `size_weight` in each cluster, or None without that argument.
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
    loads: Floats | None = field(default=None)
    _columns: Names = field(default=None)
    _metric: str = field(default="euclidean")
    _is_limited: bool = field(default=False)  # by size limits or by fixed centres
    _nan_policy: str = field(default="raise")

    def predict(self, Y: ArrayLike, *, nan_policy: str | None = None) -> Labels:
        """Return the number of the nearest centre for each row of Y, lazily for Dask.

        It knows nothing of size limits, so it may differ from `labels` on the same rows.
        `nan_policy` is by default the one that the result was solved with.
        """
        return self._labeller(nan_policy).predict(Y)

    def predict_series(self, frame: Any, *, nan_policy: str | None = None) -> Any:
        """Return `predict(frame)` as a series on the index of a pandas or Dask frame.

        With Dask it is computed together with the frame, so each label stays with its row even
        if the rows come in another order each time, as they do after a merge.
        """
        return self._labeller(nan_policy).predict_series(frame)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        shift: ArrayLike | None = None,
        scale: ArrayLike | None = None,
    ) -> None:
        """Write what is needed to label new rows to a file that `mssc.load` reads.

        Args:
            path: A name that ends in .json, or in .npz for a compact file.
            shift, scale: One number for each column, if you clustered `(rows - shift) / scale`.
                The loaded model then takes rows in their own units.
        """
        given = {"shift": shift, "scale": scale}
        for name, values in given.items():
            if hasattr(values, "iloc"):
                check_column_order(tuple(cast(Any, values).index), self._columns, name)
        names = self._columns or ()
        are_names = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
        SavedModel(
            centers=self.centers,
            metric=self._metric,
            columns=self._columns if are_names else None,
            nan_policy=self._nan_policy,
            **cast(Any, given),
        ).save(path)

    def _labeller(self, nan_policy: str | None) -> Labeller:
        if nan_policy is not None:
            check_choice("nan_policy", nan_policy, NAN_POLICIES)
        policy = nan_policy or self._nan_policy
        return Labeller(
            self.centers, self._impl, self._n_threads, self._metric, self._columns, policy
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
