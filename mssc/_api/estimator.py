"""The scikit-learn estimator. `import mssc` loads this module only when KMeans is asked for."""

import os
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._data.cosine import as_unit_rows, check_directions
from .._data.stored import has_small_type
from .._input import as_clean_rows, as_rows
from .._input.arguments import check_largest_weight
from .._input.columns import check_column_order, column_names, stored_names
from .._problem.labels import FEW_ROWS, Labeller
from .._problem.matching import Overlaps
from .._problem.saved_model import SavedModel
from .._types import Labels
from . import refits
from .distances import distance_table
from .estimator_fit import Fitting
from .estimator_input import is_in_memory_frame, validated
from .given import columns_of
from .partial_fit import estimator_weights
from .updating import updating


class KMeans(
    Fitting, ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator  # type: ignore[misc]
):  # fmt: skip
    """A replacement for `sklearn.cluster.KMeans` that searches for the best clustering.

    It needs scikit-learn, and works in its pipelines and model selection.

    Args:
        n_clusters: The number of clusters, or "auto" to choose it as `sweep` does.
        init: "k-means++" and "random" have no effect, since `method` makes the starts. An array of
            centres is improved by Lloyd's algorithm, as in scikit-learn. So are the centres from a
            function `init(X, n_clusters, random_state=...)`. If `effort` is given too, the search
            goes on from there. An earlier result or a saved model gives its centres.
        n_init: The number of starts of a named `method`, or of a function as `init`. "auto" means
            10. The search chooses its own number.
        max_iter: The greatest number of passes of Lloyd's algorithm from given centres. Everything
            else runs until it converges.
        tol: It has no effect, since convergence is exact.
        verbose: Whether to draw a progress bar.
        random_state: A whole number is used as the `seed` of `solve`. With None or a RandomState, a
            seed is drawn.
        copy_x: It has no effect, since X is never written to.
        algorithm: It has no effect, since "lloyd" and "elkan" give the same answer.
        effort: How much work the search does, as in `solve`.
        method: The search or a named start, as in `solve`.
        time_limit: The seconds for each fit, as in `solve`.
        n_threads: The number of threads, as in `solve`.
        impl: "fast" runs the compiled engine. "reference" gives the same result from plain Python,
            slowly.
        metric: "euclidean" or "cosine".
        size_min: The least size of a cluster, as in `solve`. Size limits hold for `labels_` and
            `fit_predict`. They do not hold for `predict` and `score`, which by default use the
            nearest centres.
        size_max: The greatest size of a cluster, as in `solve`.
        equal_sizes: Whether the sizes of the clusters must differ by at most one row.
        nan_policy: "raise" or "omit", as in `solve`.
        size_weight: What each row counts towards the size limits. For cross-validation, pass it to
            `fit` instead.
        fixed_centers: Centres that must not move, as in `solve`.
        previous: An earlier result, a saved model or its path, whose numbers the clusters get, as
            in `solve`.
        half_life: For `partial_fit`, the number of later rows after which a row has half of its
            weight. The centres then follow a drift. By default a stream forgets nothing.

    Attributes:
        cluster_centers_: The centres, always in float64, and ordered as in `Result`.
        labels_: The cluster of each row.
        inertia_: The objective.
        loads_: The sum of `size_weight` in each cluster, or None.
        prices_: The clusters' prices under size limits, as in `Result`, or None.
        moves_: After `fit` with `previous`, the table `Result.moves`, and otherwise None.
        n_iter_: The number of passes of the last improvement, at least 1. From given centres, the
            passes are counted as in scikit-learn.
        n_features_in_: The number of columns.
        feature_names_in_: Their names, if X had any.

    Example:
        >>> model = mssc.KMeans(2, random_state=0).fit([[0, 0], [1, 0], [10, 5], [11, 5]])
        >>> model.labels_.tolist(), model.inertia_
        ([0, 0, 1, 1], 1.0)
    """

    __module__ = "mssc"  # as for the other public classes
    # For older pickles, which lack them.
    metric, equal_sizes, nan_policy = "euclidean", False, "raise"
    size_min: float | ArrayLike | None = None
    size_max: float | ArrayLike | None = None
    size_weight: ArrayLike | None = None
    fixed_centers: ArrayLike | None = None
    previous: Any = None
    half_life: float | None = None

    def __init__(
        self,
        n_clusters: int | str = 8,
        *,
        init: str | ArrayLike | Callable[..., ArrayLike] = "k-means++",
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-4,
        verbose: int = 0,
        random_state: int | np.random.RandomState | None = None,
        copy_x: bool = True,
        algorithm: str = "lloyd",
        effort: str | None = None,
        method: str = "auto",
        time_limit: float | None = None,
        n_threads: int | None = None,
        impl: str = "fast",
        metric: str = "euclidean",
        size_min: float | ArrayLike | None = None,
        size_max: float | ArrayLike | None = None,
        equal_sizes: bool = False,
        nan_policy: str = "raise",
        size_weight: ArrayLike | None = None,
        fixed_centers: ArrayLike | None = None,
        previous: Any = None,
        half_life: float | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.verbose = verbose
        self.random_state = random_state
        self.copy_x = copy_x
        self.algorithm = algorithm
        self.effort = effort
        self.method = method
        self.time_limit = time_limit
        self.n_threads = n_threads
        self.impl = impl
        self.metric = metric
        self.size_min = size_min
        self.size_max = size_max
        self.equal_sizes = equal_sizes
        self.nan_policy = nan_policy
        self.size_weight = size_weight
        self.fixed_centers = fixed_centers
        self.previous = previous
        self.half_life = half_life

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        size_weight: ArrayLike | None = None,
    ) -> Self:
        """Cluster X, forgetting any earlier rows, and return this estimator.

        Args:
            X: The data: an array, a data frame or a sparse matrix.
            y: It is ignored, and is there for scikit-learn's pipelines.
            sample_weight: One weight per row.
            size_weight: What each row counts towards the size limits. It replaces the
                constructor's.

        Example:
            >>> mssc.KMeans(2).fit([[0], [1], [10], [11]]).cluster_centers_.tolist()
            [[0.5], [10.5]]
        """
        with updating(self) as model:
            model._fit(X, sample_weight, size_weight)
        return self

    def _fit(self, X: Any, sample_weight: ArrayLike | None, size_weight: ArrayLike | None) -> None:
        self._check_parameters()
        rows = validated(self, X, reset=True, keeps_small_type=self.effort == "draft")
        self._check_columns_of_centers()
        n, is_any_k = rows.shape[0], self.n_clusters == "auto" or self.fixed_centers is not None
        if not is_any_k and n < int(self.n_clusters):
            raise ValueError(f"n_samples={n} should be >= n_clusters={self.n_clusters}.")
        weights = estimator_weights(sample_weight, n)
        generator = check_random_state(self.random_state)
        check_largest_weight(weights.max())
        demands = self.size_weight if size_weight is None else size_weight
        options, earlier = self._options(0, self.effort, False, demands), None
        if self.previous is not None:
            earlier = refits.as_earlier(
                self.previous, X if is_in_memory_frame(X) else rows, options
            )
        result = self._solve(rows, weights, self._seed(generator), generator, self.effort, demands)
        result = refits.carried_over(result, earlier, rows, options)
        for name in ("_stream", "_stream_parameters", "_last_centers"):
            self.__dict__.pop(name, None)
        self.cluster_centers_, self.labels_ = result.centers, result.labels
        self.inertia_, self.n_iter_ = result.objective, max(1, result.n_iter)
        self._n_features_out, self.loads_ = len(result.centers), result.loads
        self._masses = np.bincount(result.labels, weights, len(result.centers))
        self.prices_, self._moves, self._names = result.prices, result._moves, result.names

    @property
    def moves_(self) -> Labels | None:
        k, moves = self.n_clusters_, getattr(self, "_moves", None)
        return moves and Overlaps(*moves[1:]).table(moves[0], k)

    @property
    def n_clusters_(self) -> int:
        """The number of clusters, as it was given or chosen."""
        return len(self.cluster_centers_)

    def fit_predict(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        size_weight: ArrayLike | None = None,
    ) -> Labels:
        """Cluster X, and return its labels. The arguments are those of `fit`.

        Example:
            >>> mssc.KMeans(2).fit_predict([[0], [1], [10], [11]]).tolist()
            [0, 0, 1, 1]
        """
        return self.fit(X, sample_weight=sample_weight, size_weight=size_weight).labels_

    def fit_transform(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        size_weight: ArrayLike | None = None,
    ) -> NDArray[np.floating[Any]]:
        """Cluster X, and return `transform(X)`. The arguments are those of `fit`.

        Example:
            >>> mssc.KMeans(2).fit_transform([[0], [2], [10]]).tolist()
            [[1.0, 10.0], [1.0, 8.0], [9.0, 0.0]]
        """
        return self.fit(X, sample_weight=sample_weight, size_weight=size_weight).transform(X)

    def predict(self, X: ArrayLike, *, use_prices: bool = False) -> Labels:
        """Return the number of the nearest centre for each row.

        Args:
            X: New rows, with the columns that were fitted.
            use_prices: Whether to add each cluster's price, as in `Result.predict`.

        Example:
            >>> mssc.KMeans(2).fit([[0], [2], [10]]).predict([[3], [8]]).tolist()
            [0, 1]
        """
        check_is_fitted(self)
        labeller = self._labeller().priced(getattr(self, "prices_", None), use_prices)
        if labeller.prices is not None and len(labeller.prices) != len(labeller.centers):
            raise ValueError("prices_ must hold one number for each row of cluster_centers_")
        names, labels = getattr(self, "feature_names_in_", None), None
        # Checking the input takes longer than labelling a few rows. Any doubt leads to the checks.
        if names is None:
            labels = labeller.label_unchecked(X)
        elif (
            is_in_memory_frame(X) and column_names(X) == tuple(names) and np.shape(X)[0] <= FEW_ROWS
        ):
            labels = labeller.label_unchecked(np.ascontiguousarray(X))
        if has_small_type(X):
            return labeller.label_given(validated(self, X, reset=False, keeps_small_type=True), "X")
        return labeller.label(self._new_rows(X, labeller)) if labels is None else labels

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return minus the objective of the centres on X, so that higher is better.

        Args:
            X: New rows, with the columns that were fitted.
            y: It is ignored.
            sample_weight: One weight per row.

        Example:
            >>> mssc.KMeans(2).fit([[0], [2], [10]]).score([[3], [8]])
            -8.0
        """
        check_is_fitted(self)
        rows = self._new_rows(X, labeller := self._labeller())
        weights = estimator_weights(sample_weight, rows.shape[0])
        check_largest_weight(weights.max())
        return -labeller.assign(rows, weights)[1]

    def transform(self, X: ArrayLike) -> NDArray[np.floating[Any]]:
        """Return the distance from each row to each centre. Under cosine distance it is 1 - cos.

        A row without any value has no distances, so it gets NaN.

        Args:
            X: New rows, with the columns that were fitted.

        Example:
            >>> mssc.KMeans(2).fit([[0], [2], [10]]).transform([[3]]).tolist()
            [[2.0, 7.0]]
        """
        check_is_fitted(self)
        given, labeller = validated(self, X, reset=False), self._labeller()
        return distance_table(given, labeller).astype(given.dtype, copy=False)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        shift: ArrayLike | None = None,
        scale: ArrayLike | None = None,
    ) -> None:
        """Write the centres to a file, which `load` reads. It holds no stream, as a pickle does.

        Args:
            path: A name that ends in .json, or in .npz for a compact file.
            shift: As in `Result.save`, such as the `mean_` of a StandardScaler.
            scale: As in `Result.save`, such as its `scale_`.

        Example:
            >>> mssc.KMeans(2).fit([[0], [2], [10]]).save("model.json")
            >>> mssc.load("model.json").centers.tolist()
            [[1.0], [10.0]]
        """
        self._saved_model()._scaled(shift, scale, columns_of(self)).save(path)

    def _saved_model(self) -> SavedModel:
        check_is_fitted(self)
        return SavedModel(
            centers=self._labeller().centers,
            metric=self.metric,
            columns=stored_names(columns_of(self)),
            nan_policy=self.nan_policy,
            prices=getattr(self, "prices_", None),
            names=getattr(self, "_names", None),
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        tags.input_tags.sparse, tags.input_tags.allow_nan = True, self.nan_policy == "omit"
        return tags

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the columns of `transform`.

        Args:
            input_features: The names of the columns that were fitted. They are only checked.

        Example:
            >>> mssc.KMeans(2).fit([[0], [2], [10]]).get_feature_names_out().tolist()
            ['kmeans0', 'kmeans1']
        """
        # scikit-learn would expect one name for each number in a column of lists.
        is_fitted_list = input_features is not None and tuple(input_features) == columns_of(self)
        return super().get_feature_names_out(None if is_fitted_list else input_features)

    def _check_columns_of_centers(self) -> None:
        for name in ("init", "fixed_centers"):
            given = getattr(self, name)
            is_clustering = refits.is_clustering(given)
            names = refits.as_model(given, name).columns if is_clustering else column_names(given)
            check_column_order(names, columns_of(self), name)

    def _labeller(self) -> Labeller:
        centers = as_rows(self.cluster_centers_, "cluster_centers_")  # users do assign to it
        if self.metric == "cosine" and not np.allclose(
            np.einsum("ij,ij->i", centers, centers), 1, 1e-9, 0
        ):
            check_directions(centers, "cluster_centers_")
            centers = as_unit_rows(centers, self.impl, self.n_threads)
        return Labeller(centers, self.impl, self.n_threads, self.metric, self.nan_policy)

    def _new_rows(self, X: ArrayLike, labeller: Labeller) -> Any:
        rows = as_clean_rows(validated(self, X, reset=False), "X", self.nan_policy)
        if labeller.centers.shape[1] != rows.shape[1]:
            raise ValueError(f"cluster_centers_ must have {rows.shape[1]} columns, like X")
        return rows
