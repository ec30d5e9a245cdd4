"""The scikit-learn estimator. `import mssc` loads this module only when KMeans is asked for."""

import numbers
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.engine import load_engine
from .._core.options import (
    DEFAULT_STARTS,
    NAN_POLICIES,
    Options,
    check_choice,
    check_integer,
    check_options,
)
from .._core.threads.runtime import open_runtime
from .._core.warn import warn
from .._data.arrays import (
    Incomplete,
    as_any_rows,
    as_any_table,
    as_rows,
    check_largest_weight,
)
from .._data.cosine import check_directions, unit_rows
from .._data.frames import column_names, is_frame, unwrapped
from .._data.matrices import OMIT, check_structure, is_sparse
from .._problem.labels import (
    FEW_ROWS,
    assign,
    check_metric_takes_missing_values,
    label,
    label_in_one_pass,
)
from .._problem.result import Result
from .._types import Floats, Labels
from . import choice
from .distances import cosine_distances, distances, observed_distances, sparse_distances
from .partial_fit import PartialFit, estimator_weights
from .solve import dispatch


class KMeans(
    PartialFit, ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator  # type: ignore[misc]
):  # fmt: skip
    """A replacement for `sklearn.cluster.KMeans` that searches for the best clustering.

    Args:
        n_clusters: The number of clusters, or "auto" for the `best_k` of `mssc.sweep`.
        init: "k-means++" and "random" leave the starts to `method`. Centres, or a function
            `init(X, n_clusters, random_state=...)` that makes them, are improved by Lloyd's
            algorithm as in scikit-learn; with `effort` the best result seeds the search.
        n_init: The number of starts of a named `method` or of a function as `init`; "auto" is
            10. The search sets its own.
        max_iter: Caps Lloyd's algorithm from given centres. All else runs to convergence.
        tol: Has no effect: convergence is exact.
        verbose: Draws a progress bar.
        random_state: An integer is the seed of `mssc.solve`. From None or a RandomState, one is
            drawn.
        copy_x: Has no effect: X is never written to.
        algorithm: Has no effect: "lloyd" and "elkan" give the same answer.
        effort, method, time_limit, n_threads, impl, metric, nan_policy: As in `mssc.solve`.
        fixed_centers: As in `mssc.solve`.
        size_weight: As in `mssc.solve`. `fit` also takes it, which suits cross-validation.
        size_min, size_max, equal_sizes: As in `mssc.solve`. They limit `labels_` and
            `fit_predict`, and not `predict` or `score`, which take the nearest centres.

    Attributes:
        cluster_centers_, labels_, inertia_, n_features_in_, feature_names_in_: As in scikit-learn.
        n_clusters_: The number of clusters, as given or as chosen.
        loads_: The sum of `size_weight` in each cluster, or None.
        n_iter_: The passes of the last improvement, at least 1. From given centres they are
            counted as in scikit-learn.
    """

    __module__ = "mssc"  # as for the other public classes
    # For older pickles, which lack them.
    metric, equal_sizes, nan_policy = "euclidean", False, "raise"
    size_min: float | ArrayLike | None = None
    size_max: float | ArrayLike | None = None
    size_weight: ArrayLike | None = None
    fixed_centers: ArrayLike | None = None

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

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        size_weight: ArrayLike | None = None,
    ) -> Self:
        """Cluster X, and forget any earlier rows. `y` is ignored."""
        self._check_parameters()
        rows = self._validated(X, reset=True)
        n, is_any_k = rows.shape[0], self.n_clusters == "auto" or self.fixed_centers is not None
        if not is_any_k and n < int(self.n_clusters):
            raise ValueError(f"n_samples={n} should be >= n_clusters={self.n_clusters}.")
        weights, generator = (
            estimator_weights(sample_weight, n),
            check_random_state(self.random_state),
        )
        check_largest_weight(weights.max())
        demands = self.size_weight if size_weight is None else size_weight
        result = self._solve(rows, weights, self._seed(generator), generator, self.effort, demands)
        self.__dict__.pop("_stream", None)
        self.cluster_centers_, self.labels_ = result.centers, result.labels
        self.inertia_, self.n_iter_ = result.objective, max(1, result.n_iter)
        self._n_features_out, self.loads_ = len(result.centers), result.loads
        self._masses = np.bincount(result.labels, weights, len(result.centers))
        return self

    @property
    def n_clusters_(self) -> int:
        return len(self.cluster_centers_)

    def fit_predict(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        size_weight: ArrayLike | None = None,
    ) -> Labels:
        """Cluster X, and return its labels."""
        return self.fit(X, sample_weight=sample_weight, size_weight=size_weight).labels_

    def fit_transform(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        size_weight: ArrayLike | None = None,
    ) -> NDArray[np.floating[Any]]:
        """Cluster X, and return its distances to the centres."""
        return self.fit(X, sample_weight=sample_weight, size_weight=size_weight).transform(X)

    def predict(self, X: ArrayLike) -> Labels:
        """Return the nearest centre of each row."""
        check_is_fitted(self)
        arguments = self._centers(), self.impl, self.n_threads, self.metric
        names = getattr(self, "feature_names_in_", None)
        # Checking the input takes longer than labelling a few rows. Any doubt leads to the checks.
        if names is None:
            labels = label_in_one_pass(X, *arguments)
        elif is_frame(X) and column_names(X) == tuple(names) and np.shape(X)[0] <= FEW_ROWS:
            labels = label_in_one_pass(np.ascontiguousarray(X), *arguments)
        else:
            labels = None
        return label(self._new_rows(X, arguments[0]), *arguments) if labels is None else labels

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return minus the objective of the centres on X."""
        check_is_fitted(self)
        rows = self._new_rows(X, centers := self._centers())
        weights = estimator_weights(sample_weight, rows.shape[0])
        check_largest_weight(weights.max())
        return -assign(rows, weights, centers, self.impl, self.n_threads, self.metric)[1]

    def transform(self, X: ArrayLike) -> NDArray[np.floating[Any]]:
        """Return the distance from each row to each centre, which for cosines is 1 - cos."""
        check_is_fitted(self)
        given, centers = self._validated(X, reset=False), self._centers()
        if self.nan_policy == "omit" and isinstance(
            rows := as_any_table(given, "X", "omit"), Incomplete
        ):
            check_metric_takes_missing_values(self.metric, "X")
            table = observed_distances(rows.values, centers)
        elif self.metric == "cosine":
            table = cosine_distances(self._unit_rows(as_any_rows(given, "X")), centers)
        elif is_sparse(given):
            table = sparse_distances(as_any_rows(given, "X"), centers)
        else:
            return distances(given, centers)
        return table.astype(given.dtype, copy=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        tags.input_tags.sparse, tags.input_tags.allow_nan = True, self.nan_policy == "omit"
        return tags

    def _validated(self, X: ArrayLike, reset: bool) -> Any:
        try:
            return self._as_scikit_learn_reads(X, reset)
        except ValueError as error:
            if "contains NaN" not in str(error):
                raise
            raise ValueError(
                f"Input X contains NaN; to keep rows with missing values, pass {OMIT}"
            ) from None

    def _as_scikit_learn_reads(self, X: Any, reset: bool) -> Any:
        options: dict[str, Any] = {
            "accept_sparse": ["csr", "csc", "coo"],
            "dtype": [np.float64, np.float32],
        }
        if omits := self.nan_policy == "omit":
            options["ensure_all_finite"] = "allow-nan"
        if is_sparse(X):
            check_structure(X, "X")
        elif np.ma.is_masked(X):  # scikit-learn would drop the mask
            X = as_any_rows(X, "X", "omit" if omits else "raise").values
        table = X if is_sparse(X) else unwrapped(X, "X")
        if table is X or not is_frame(X):
            return validate_data(self, table, reset=reset, order="C", **options)
        # The names are those of the frame, in which a column of lists stands for many.
        validate_data(self, X, reset=reset, skip_check_array=True, ensure_2d=False)
        rows = check_array(table, order="C", estimator=self, input_name="X", **options)
        if reset:
            self.n_features_in_ = rows.shape[1]
        elif rows.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {rows.shape[1]} features, but KMeans is expecting"
                f" {self.n_features_in_} features as input."
            )
        return rows

    def _centers(self) -> Floats:
        centers = as_rows(self.cluster_centers_, "cluster_centers_")  # users do assign to it
        if self.metric != "cosine" or np.allclose(
            np.einsum("ij,ij->i", centers, centers), 1, 1e-9, 0
        ):
            return centers
        check_directions(centers, "cluster_centers_")
        return cast(Floats, self._unit_rows(centers))

    def _unit_rows(self, rows: Any) -> Any:
        with open_runtime(self.n_threads) as runtime:
            return unit_rows(load_engine(self.impl), rows, runtime)[0]

    def _new_rows(self, X: ArrayLike, centers: Floats) -> Any:
        rows = as_any_rows(self._validated(X, reset=False), "X", self.nan_policy)
        if centers.shape[1] != rows.shape[1]:
            raise ValueError(f"cluster_centers_ must have {rows.shape[1]} columns, like X")
        return rows

    def _check_parameters(self) -> None:
        check_choice("nan_policy", self.nan_policy, NAN_POLICIES)
        if not (isinstance(self.n_clusters, str) and self.n_clusters == "auto"):
            check_integer("n_clusters", self.n_clusters, 1)
        elif not (isinstance(self.init, str) or callable(self.init)):
            raise ValueError("n_clusters='auto' does not apply to centres as init, which settle k")
        check_integer("max_iter", self.max_iter, 1)
        check_choice("algorithm", self.algorithm, ["lloyd", "elkan"])
        if isinstance(self.init, str):
            check_choice("init", self.init, ["k-means++", "random"])
        if self.n_init != "auto":
            check_integer("n_init", self.n_init, 1)
            if self.n_init != 1 and not (isinstance(self.init, str) or callable(self.init)):
                warn(
                    f"n_init={self.n_init} has no effect, as init gives the one start",
                    RuntimeWarning,
                )
        if not isinstance(self.tol, numbers.Real) or not self.tol >= 0:
            raise ValueError(f"tol must be a number of at least 0, got tol={self.tol!r}")

    def _seed(self, generator: Any) -> int:
        is_given = isinstance(self.random_state, numbers.Integral)
        return int(cast(int, self.random_state) if is_given else generator.randint(2**31 - 1))

    def _solve(
        self,
        rows: Any,
        weights: Floats,
        seed: int,
        generator: Any,
        effort: str | None,
        demands: Any,
    ) -> Result:
        began = time.perf_counter()
        if self.n_clusters == "auto":
            options = self._options(seed, effort, False, demands)
            k = choice.best_k(choice.survey(rows, weights, options, began))
        else:
            k = int(self.n_clusters)

        def run(init: Any, effort: str | None) -> Result:
            options = self._options(seed, effort, init is not None, demands)
            result = dispatch(rows, k, options, began, init, weights, bool(self.verbose))
            if options.method == "init" and result.converged and result.n_iter:
                # scikit-learn also counts the pass that finds the labels unchanged.
                has_moved = not np.allclose(result.centers, as_rows(init, "init"), 1e-14, 0)
                return replace(result, n_iter=result.n_iter + has_moved)
            return result

        if not callable(self.init):
            return run(None if isinstance(self.init, str) else self.init, effort)
        results = []
        for _ in range(DEFAULT_STARTS if self.n_init == "auto" else int(self.n_init)):
            results.append(run(self.init(rows, k, random_state=generator), None))
            if results[-1].stop_reason == "time_limit" or results[-1].objective == 0:
                break
        best = min(results, key=lambda result: result.objective)
        return best if effort is None else run(best.centers, effort)

    def _options(self, seed: Any, effort: str | None, has_init: bool, demands: Any) -> Options:
        is_lloyd = has_init and effort is None
        options = check_options(
            impl=self.impl,
            method=self.method,
            effort=effort,
            seed=seed,
            time_limit=self.time_limit,
            n_threads=self.n_threads,
            has_init=has_init,
            metric=self.metric,
            size_min=self.size_min,
            size_max=self.size_max,
            equal_sizes=self.equal_sizes,
            nan_policy=self.nan_policy,
            size_weight=demands,
            fixed_centers=self.fixed_centers,
            improve="lloyd" if is_lloyd else None,
            max_iter=self.max_iter if is_lloyd else None,
            n_starts=None if "auto" in (self.method, self.n_init) else int(self.n_init),
        )
        return replace(options, few_points_warning=ConvergenceWarning)
