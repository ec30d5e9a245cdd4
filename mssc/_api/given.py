"""Makes a `Result` of the clustering that `certify` is given, and checks that it fits the data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.options import Options
from .._data.matrices import is_sparse
from .._input import as_rows
from .._input.arguments import as_centers
from .._input.columns import Names, column_names, is_frame
from .._input.containers import as_table
from .._problem.result import Result
from .._proof.subject import Subject
from .._types import Floats, Labels, index_range
from .solve import solve


def metric_of(given: Any) -> str:
    is_cosine = "cosine" in (getattr(given, "_metric", None), getattr(given, "metric", None))
    return "cosine" if is_cosine else "euclidean"


def columns_of(given: Any) -> Names:
    """Return the columns that a result, or an estimator of any library, was fitted on."""
    if is_frame(given):  # whose attributes may be its columns
        return None
    names = getattr(given, "feature_names_in_", None)
    return getattr(given, "_columns", None) or (None if names is None else tuple(names))


def as_limited_result(
    X: ArrayLike, given: Any, subject: Subject, options: Options
) -> Result | None:
    """Return a clustering that has size limits, whose labels need not be the nearest centres."""
    rows, weights = subject.rows, subject.given_weights
    if hasattr(given, "labels_") and _has_size_limits(given):
        centers = as_rows(given.cluster_centers_, "result")
        labels = np.asarray(given.labels_, np.intp)
        given = replace(
            evaluate(X, centers, weights, options),
            labels=labels,
            centers=centers,
            objective=float(given.inertia_),
            sizes=np.bincount(labels, minlength=len(centers)),
            _is_limited=True,
        )
    if not (isinstance(given, Result) and given._is_limited):
        return None
    fits = rows.shape == (len(given.labels), given.centers.shape[1])
    if not (
        fits
        and is_its_objective(
            given.objective,
            objective_of(subject, given.centers, given.labels),
            subject,
            given.centers,
        )
    ):
        raise ValueError(
            "result has size limits, and is not a clustering of this X with this sample_weight."
            " Pass what it was solved with, or pass its centres."
        )
    return given


def objective_of(subject: Subject, centers: Floats, labels: Labels) -> float:
    """Under cosine distance, the centres must have length 1."""
    squares = math.fsum(subject.weights * _sq_distances(subject.rows, centers, labels))
    return squares / 2 + math.fsum(subject.zero_weights) if subject.is_cosine else squares


def is_its_objective(claimed: float, found: float, subject: Subject, centers: Floats) -> bool:
    """Distances of sparse rows come from dot products, and of unit rows from rounded centres."""
    sizes = 1e-14 * np.square(centers).sum(axis=1).max() * is_sparse(subject.rows)
    rounding = (sizes + 1e-20 * subject.is_cosine) * subject.given_weights.sum()
    return math.isclose(claimed, found, rel_tol=1e-9, abs_tol=rounding)


def _sq_distances(rows: Any, centers: Floats, labels: Labels) -> Any:
    if not is_sparse(rows):
        return np.square(rows - centers[labels]).sum(axis=1)
    owners = np.repeat(index_range(len(labels)), np.diff(rows.indptr))
    changes = rows.data * (rows.data - 2 * centers[labels[owners], rows.indices])
    return np.square(centers).sum(axis=1)[labels] + np.bincount(owners, changes, len(labels))


def _has_size_limits(model: Any) -> bool:
    limits = [getattr(model, name, None) for name in ("size_min", "size_max", "fixed_centers")]
    return any(limit is not None for limit in limits) or bool(getattr(model, "equal_sizes", False))


def as_result(X: ArrayLike, given: Any, weights: Floats, options: Options) -> Result:
    """Return the given result if it is one for these data, and else evaluate its centres."""
    if isinstance(given, Result):
        centers = given.centers
    elif hasattr(given, "fit"):
        if not hasattr(given, "cluster_centers_"):
            raise ValueError(
                f"result is a {type(given).__name__} without cluster_centers_; fit it first"
            )
        centers = given.cluster_centers_
    else:
        centers = as_centers(given, "result", column_names(X))
        is_flat_and_whole = np.ndim(given) == 1 and np.array_equal(centers, centers.round())
        if is_flat_and_whole and len(np.unique(centers)) < len(centers) == len(weights):
            raise ValueError(
                "result looks like labels. Pass a Result, a fitted KMeans, or the centres, which"
                " are the means of the rows with each label."
            )
    evaluated = evaluate(X, as_rows(centers, "result"), weights, options)
    if not isinstance(given, Result):
        return evaluated
    # Under cosine distance the centres have been scaled again, which may change their last bits.
    rounding = 1e-20 * weights.sum() * (options.metric == "cosine")
    if len(given.labels) != len(weights) or not math.isclose(
        given.objective, evaluated.objective, rel_tol=1e-9, abs_tol=rounding
    ):
        raise ValueError(
            f"result has the objective {given.objective:.9g}, but on this X and sample_weight its"
            f" centres have {evaluated.objective:.9g}. Pass what it was solved with, or pass"
            " result.centers."
        )
    return given


def evaluate(X: ArrayLike, centers: Floats, weights: Floats, options: Options) -> Result:
    if centers.shape[1] != (d := as_table(X, "X").shape[1]):
        raise ValueError(f"result has centres of {centers.shape[1]} columns, but X has {d}")
    return solve(
        X,
        len(centers),
        init=centers,
        improve="none",
        sample_weight=weights,
        metric=options.metric,
        impl=options.impl,
        n_threads=options.n_threads,
    )


def on_all_rows(X: ArrayLike, found: Result, weights: Floats, options: Options) -> Result:
    """Add the labels of the rows without weight, and the names of the columns."""
    whole = evaluate(X, found.centers, weights, options)
    return replace(found, labels=whole.labels, sizes=whole.sizes, _columns=whole._columns)
