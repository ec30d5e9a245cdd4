"""The estimator's `partial_fit`, and the fitted attributes that it leaves for later."""

import numbers
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_random_state

from .._core.combinations import Feature, check_combination
from .._core.engine import load_engine
from .._core.threads.runtime import open_runtime
from .._core.warn import holding_warnings
from .._data import stream
from .._input import as_clean_rows
from .._input.arguments import as_partial_weights, check_largest_weight
from .._input.checks import has_missing_values
from .._input.containers import unwrapped
from .._problem.matching import kept_numbers, overlaps
from .._problem.result import Result
from .._problem.saved_model import SavedModel
from .._types import Floats, Labels, index_range
from . import refits
from .estimator_input import validated
from .updating import lock_of, shallow_copy, updating

FROM_THE_SUMMARY = ("cluster_centers_", "n_iter_", "labels_", "inertia_")


class PartialFit:
    """A part of `KMeans`. Its `_stream` is the summary, and the last batch with its weights."""

    cluster_centers_: Floats
    labels_: Labels
    loads_: Floats | None
    prices_: Floats | None
    half_life: float | None
    _moves: Any
    _names: tuple[str, ...] | None
    _last_centers: Floats  # of the last answer, whose numbers the next one keeps
    _stream: tuple[stream.Summary, Any, Floats]

    def partial_fit(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Add a batch of rows to a summary of all the batches so far, and return this estimator.

        The summary is clustered when the centres are next needed, by default with `effort="quick"`.
        `labels_` and `inertia_` are then those of the last batch. After `fit`, the summary starts
        from the fitted centres. The clusters keep their numbers from one answer to the next. A bad
        batch or Ctrl-C leaves the model as it was, and calls from several threads act as if they
        had come in turn.

        Args:
            X: The batch, which may have as little as one row.
            y: It is ignored.
            sample_weight: One weight per row of the batch.

        Example:
            >>> model = mssc.KMeans(2).partial_fit([[0], [10]]).partial_fit([[1], [11]])
            >>> model.cluster_centers_.tolist()
            [[0.5], [10.5]]
        """
        with updating(self) as model:
            model._add_batch(X, sample_weight)
        return self

    def _add_batch(self, X: ArrayLike, sample_weight: ArrayLike | None) -> None:
        self._check_parameters()
        rows = validated(self, X, reset=not hasattr(self, "n_features_in_"))
        self._check_columns_of_centers()
        rows = as_clean_rows(rows, "X", self.nan_policy)
        weights = estimator_weights(sample_weight, rows.shape[0])
        self._check_batch(rows, weights)
        if self.previous is not None and not {"_stream", "cluster_centers_"} & vars(self).keys():
            options = self._options(0, self.effort, False, None)
            self._names = refits.as_earlier(self.previous, rows, options).names
        engine, k, held = load_engine(self.impl), int(self.n_clusters), vars(self)
        with open_runtime(self.n_threads) as runtime:
            if "_stream" in held:
                summary = self._stream[0]
            else:
                seed = self._seed(check_random_state(self.random_state))
                summary = stream.empty_summary(rows, seed, self.metric)
                if "cluster_centers_" in held:
                    centers = self._labeller().centers
                    masses = held.get("_masses", np.bincount(self.labels_, minlength=len(centers)))
                    summary = stream.added(summary, centers, masses * 1.0, k, engine, runtime)
            runtime = runtime.unlimited()
            summary = stream.added(summary, rows, weights, k, engine, runtime, self.half_life)
        if "cluster_centers_" in held:
            self._last_centers = self._labeller().centers
        for name in FROM_THE_SUMMARY:
            held.pop(name, None)
        self._stream = (summary, rows.copy(), weights.copy())
        self._n_features_out = k
        self.loads_ = self.prices_ = self._moves = None
        if len(held.get("_names") or ()) != k:  # names stay with their numbers
            self._names = None
        self._stream_parameters = {name: held[name] for name in held if name == name.strip("_")}

    def _check_batch(self, rows: Any, weights: Floats) -> None:
        if self.nan_policy == "omit" and has_missing_values(rows):
            check_combination({Feature.PARTIAL_FIT, Feature.MISSING})
        if self.n_clusters == "auto":
            check_combination({Feature.PARTIAL_FIT, Feature.CHOICE_OF_K})
        self._options(0, self.effort, False, self.size_weight).check_with(Feature.PARTIAL_FIT)
        if weights.any():
            check_largest_weight(weights.max())
        if "_stream" in vars(self) and self._stream[0]["metric"] != self.metric:
            raise ValueError(
                "metric has changed since the first batch; call fit, or clone the model"
            )

    def __getattr__(self, name: str) -> Any:
        """After `partial_fit`, the fitted attributes are made when they are first needed."""
        if name not in FROM_THE_SUMMARY or "_stream" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        with lock_of(self):
            if name not in vars(self):  # or else another thread has just made it
                self._answer(name)
            return vars(self)[name]

    def _answer(self, name: str) -> None:
        """Use the parameters of the last batch, since `set_params` changes no fitted model."""
        (summary, rows, weights), then = self._stream, shallow_copy(self)
        # Older pickles kept only that batch's k.
        vars(then).update(
            vars(self).get("_stream_parameters", {"n_clusters": self._n_features_out})
        )
        if "cluster_centers_" not in vars(self) or name == "n_iter_":
            result = then._solve_summary(summary)
            centers = then._in_earlier_order(result, summary)
            then.cluster_centers_ = vars(self).setdefault("cluster_centers_", centers)
            self.n_iter_ = max(1, result.n_iter)
        if name in ("labels_", "inertia_"):
            self.labels_, self.inertia_ = then._labeller().assign(rows, weights)

    def _in_earlier_order(self, result: Result, summary: stream.Summary) -> Floats:
        """Number the centres so that most of the summary's weight keeps its number."""
        k = len(result.centers)
        points, weights = stream.weighted_points(summary, k)
        options = self._options(0, self.effort, False, None)
        if "_last_centers" in vars(self):
            earlier = SavedModel(centers=self._last_centers, metric=self.metric)
        elif self.previous is not None:
            earlier = refits.as_model(self.previous, "previous")
        else:
            return result.centers
        labels = refits.as_earlier(earlier, points, options).labels
        shared = overlaps(labels, result.predict(points), weights / weights.max())
        return result.centers[np.argsort(kept_numbers(shared, refits.kinds_of(options, k)))]

    def _solve_summary(self, summary: stream.Summary) -> Result:
        if not summary["count"]:
            raise NotFittedError("no batch so far has had a row with weight, or with a direction")
        points, weights = stream.weighted_points(summary, k := int(self.n_clusters))
        if len(weights) < k:  # some centres then repeat, as they do for too few distinct rows
            repeated = index_range(k) % len(weights)
            points, weights = points[repeated], weights[repeated] / np.bincount(repeated)[repeated]
        effort = self.effort or ("quick" if self.method == "auto" and not self.time_limit else None)
        seed, generator = summary["seed"], np.random.RandomState(summary["seed"] % 2**32)
        with holding_warnings():  # they would be about the summary, and not about the user's rows
            result: Result = self._solve(
                points, weights / weights.max(), seed, generator, effort, None
            )
        return result


def estimator_weights(sample_weight: ArrayLike | None, n: int) -> Floats:
    """As in scikit-learn, one number stands for all. The weights may all be zero."""
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(n, sample_weight)
    elif sample_weight is not None:
        sample_weight = np.asanyarray(unwrapped(sample_weight, "sample_weight"))  # with any mask
    return as_partial_weights(sample_weight, n, "sample_weight")
