"""What `solve` returns."""

import os
from copy import deepcopy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from numpy.typing import ArrayLike

from .._core.options import NAN_POLICIES, check_choice
from .._input.columns import Names, check_column_names, column_names, stored_names
from .._input.containers import is_dask
from .._types import Floats, Labels
from .labels import Labeller
from .matching import Overlaps
from .predict import predict, predict_series
from .saved_model import SavedModel

StopReason = Literal["completed", "max_iter", "time_limit", "callback"]


class HistoryEntry(NamedTuple):
    """One step in `Result.history`: a start of a named method, or a generation of the search.

    The search works mostly on summaries of the data, so its objectives are upper bounds, except the
    last one.

    Attributes:
        objective: The objective that this step reached.
        best: The lowest objective up to and including this step.
        seconds: The time since the call began.

    Example:
        >>> result = mssc.solve([0, 1, 10, 11], 2, method="merging", n_starts=3)
        >>> [entry.best for entry in result.history]
        [1.0, 1.0, 1.0]
    """

    objective: float
    best: float
    seconds: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A clustering. `solve` returns one.

    Attributes:
        labels: For each row, the number of its cluster, from 0. That is its nearest centre, except
            under size limits. For Dask input the labels are a lazy array, which a pickle leaves
            out.
        centers: The centres, as k rows of d numbers. They are sorted by their first column, then by
            their second, and so on. Centres from `init` that were improved once keep their order,
            fixed centres come first, and cluster j has the j-th size limits. With `previous`, they
            follow its numbers.
        objective: The weighted sum of the squared distances from the rows to their centres. Under
            cosine distance it is the weighted sum of 1 - cos.
        sizes: The number of rows in each cluster.
        history: One `HistoryEntry` for each start, or for each generation of the search.
        seed: The seed that reproduces this result.
        converged: Whether the last improvement ran to its end. The centres are then the means of
            their clusters.
        stop_reason: Why the call ended: "completed", "max_iter", "time_limit" or "callback". It is
            None in the result that a callback gets, since the call is still running.
        n_iter: The number of passes that the last improvement took.
        loads: The sum of `size_weight` in each cluster, or None without that argument.
        prices: Under size limits, what each cluster adds to a row's squared distance, or to its
            1 - cos, so that the rows choose clusters of the right sizes. The lowest is 0. Without
            size limits it is None.
        names: The clusters' names, if `previous` had any, or None. A new cluster is named by its
            number.

    Example:
        >>> result = mssc.solve([0, 1, 10, 11, 12], 2)
        >>> result.sizes.tolist(), result.converged
        ([2, 3], True)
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
    prices: Floats | None = field(default=None)
    _columns: Names = field(default=None)
    _metric: str = field(default="euclidean")
    _is_limited: bool = field(default=False)  # by size limits or by fixed centres
    _nan_policy: str = field(default="raise")
    names: tuple[str, ...] | None = field(default=None)
    # The earlier k, and the fields of the `Overlaps` with the earlier clusters.
    _moves: tuple[int, Labels, Labels, Labels] | None = field(default=None)

    @property
    def moves(self) -> Labels | None:
        """With `previous`, a table whose entry (i, j) counts the rows that went from i to j.

        A row's earlier cluster is the one that `previous` predicts for it.
        """
        if self._moves is None:
            return None
        return Overlaps(*self._moves[1:]).table(self._moves[0], len(self.centers))

    def predict(
        self, Y: ArrayLike, *, nan_policy: str | None = None, use_prices: bool = False
    ) -> Labels:
        """Return the number of the nearest centre for each row of Y.

        By default it ignores size limits, so with those it may differ from `labels`.

        Args:
            Y: New rows, in any form that `solve` takes. Dask input gets lazy labels. If both X and
                Y have named columns, the names and their order must be the same.
            nan_policy: "raise" or "omit", as in `solve`. By default it is the one that the result
                was solved with.
            use_prices: Whether to add each cluster's price to the squared distance. New rows like
                those of X then fill the clusters about as X did, though no limit is enforced.

        Example:
            >>> mssc.solve([0, 1, 10, 11], 2).predict([2, 9]).tolist()
            [0, 1]
        """
        return predict(self._labeller(nan_policy, use_prices), Y)

    def predict_series(
        self, frame: Any, *, nan_policy: str | None = None, use_prices: bool = False
    ) -> Any:
        """Return the labels of `predict` as a series on the index of a data frame.

        With Dask, the series is computed together with the data frame. Each label therefore stays
        with its row, even if the rows come in another order each time, as they do after a merge.

        Args:
            frame: A pandas or Dask data frame with the columns of X.
            nan_policy: As in `predict`.
            use_prices: As in `predict`.

        Example:
            >>> shops = pd.DataFrame({"staff": [2, 3, 20]}, index=["a", "b", "c"])
            >>> mssc.solve(shops, 2).predict_series(shops).to_dict()
            {'a': 0, 'b': 0, 'c': 1}
        """
        return predict_series(self._labeller(nan_policy, use_prices), frame)

    def distances(self, Y: ArrayLike, *, nan_policy: str | None = None) -> Floats:
        """Return each row's distance to its nearest centre. A large one marks an unusual row.

        Under cosine distance it is 1 - cos. A row without any value has none, so it gets NaN.

        Args:
            Y: New rows, as in `predict`, but in memory.
            nan_policy: As in `predict`.

        Example:
            >>> mssc.solve([[0, 0], [10, 0]], 2).distances([[3, 4]]).tolist()
            [5.0]
        """
        check_column_names(column_names(Y), self._columns, "Y")
        return self._labeller(nan_policy, False).distances(Y)

    def nearest(
        self, Y: ArrayLike, n: int = 1, *, nan_policy: str | None = None
    ) -> tuple[Labels, Floats]:
        """Return each row's n nearest centres, the nearest first, and the distances to them.

        Both arrays have n columns. No table of all the distances is made.

        Args:
            Y: New rows, as in `distances`.
            n: How many centres to return, from 1 to k.
            nan_policy: As in `predict`.

        Example:
            >>> numbers, distances = mssc.solve([0, 10, 15], 3).nearest([9], 2)
            >>> numbers.tolist(), distances.tolist()
            ([[1, 2]], [[1.0, 6.0]])
        """
        check_column_names(column_names(Y), self._columns, "Y")
        return self._labeller(nan_policy, False).several_nearest(Y, n)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        shift: ArrayLike | None = None,
        scale: ArrayLike | None = None,
    ) -> None:
        """Write what is needed to label new rows to a file, which `load` reads.

        Args:
            path: A name that ends in .json, or in .npz for a compact file.
            shift: One number for each column, if you clustered `(rows - shift) / scale`. The loaded
                model then takes rows in their own units.
            scale: The divisor of each column in that formula.

        Example:
            >>> mssc.solve([0, 1, 10, 11], 2).save("model.json")
            >>> mssc.load("model.json").centers.tolist()
            [[0.5], [10.5]]
        """
        self._saved_model()._scaled(shift, scale, self._columns).save(path)

    def _saved_model(self) -> SavedModel:
        return SavedModel(
            centers=self.centers,
            prices=self.prices,
            metric=self._metric,
            columns=stored_names(self._columns),
            nan_policy=self._nan_policy,
            names=self.names,
        )

    def _labeller(self, nan_policy: str | None, use_prices: bool) -> Labeller:
        if nan_policy is not None:
            check_choice("nan_policy", nan_policy, NAN_POLICIES)
        policy = nan_policy or self._nan_policy
        return Labeller(
            self.centers, self._impl, self._n_threads, self._metric, policy, self._columns
        ).priced(self.prices, use_prices)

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
