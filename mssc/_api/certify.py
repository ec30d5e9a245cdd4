"""Proves how close to optimal a clustering is, and checks such a proof again."""

import math
import numbers
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._core.engine import load_engine
from .._core.options import Options, check_options
from .._core.threads.runtime import OutOfTimeError, Runtime, open_runtime
from .._data.arrays import as_rows, as_table, as_weights
from .._data.frames import check_column_names, column_names
from .._problem.result import Result
from .._problem.run import run
from .._problem.tracker import progress_bar
from .._proof import check
from .._proof.driver import prove
from .._proof.record import Reason, Record
from .._search.driver import searching
from .._search.plan import EFFORTS
from .._types import Floats
from .solve import solve

EXPLANATIONS: dict[Reason, str] = {
    "gap": "The gap is as small as was asked for.",
    "stalled": "The bound stopped rising. What is left is the relaxation's own gap, rounding, or"
    " room for a better clustering.",
    "dimensions": "The data vary in too many directions for a close bound at this k. The"
    " clustering may be much nearer to the optimum than the gap says.",
    "work_limit": "The bound was still rising when the work allowed for this size was spent.",
    "time_limit": "The time ran out before the bound had stopped rising.",
}
IGNORES_LIMITS = (
    "The bound ignores the size limits. It holds with them too, but the gap includes what they"
    " cost."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Proof:
    """A lower bound on the objective, with the evidence for it.

    Attributes:
        lower_bound: No clustering of X into k clusters has a lower objective.
        gap: 1 - lower_bound / result.objective.
        result: The given clustering, or a better one that was found on the way. A
            clustering with size limits is never replaced, and the bound ignores its limits.
        stop_reason: "gap", "stalled", "dimensions", "work_limit" or "time_limit".
        prices: One per row of X. `mssc.verify` derives the bound from them again.
    """

    lower_bound: float
    gap: float
    result: Result
    stop_reason: Reason
    prices: Floats
    # Plain values, so that pickles name no private class.
    _frame: tuple[Floats | None, Floats | None, Floats]
    _limits: tuple[float, float, float]

    @property
    def explanation(self) -> str:
        """Why the gap is not smaller, in words."""
        if not self.result._is_limited:
            return EXPLANATIONS[self.stop_reason]
        return IGNORES_LIMITS + f" {EXPLANATIONS[self.stop_reason]}" * (self.stop_reason != "gap")

    def __repr__(self) -> str:
        return (
            f"Proof(lower_bound={self.lower_bound:.9g}, objective={self.result.objective:.9g},"
            f" gap={self.gap:.3g}, stop_reason={self.stop_reason!r}"
            f"{', ignoring the size limits' * self.result._is_limited})"
        )


def certify(
    X: ArrayLike,
    result: Any,
    gap: float = 1e-4,
    time_limit: float | None = None,
    sample_weight: ArrayLike | None = None,
    *,
    impl: str = "fast",
    n_threads: int | None = None,
    progress: bool = False,
) -> Proof:
    """Prove a lower bound on the objective of any clustering of X into as many clusters.

    The bound is valid whenever the call stops. It is close for data that vary in few directions.

    Args:
        X: The data, as for `solve`, but in memory.
        result: A `Result`, a fitted `KMeans` of any library, or k x d centres.
        gap: It stops once 1 - bound / objective is at most this.
        time_limit: Seconds after which the best bound so far is returned.
        sample_weight: The weights that the clustering was made with.
        impl, n_threads, progress: As for `solve`.
    """
    began = time.perf_counter()
    options = check_options(
        impl=impl, effort="standard", seed=0, time_limit=time_limit, n_threads=n_threads
    )
    if isinstance(gap, bool) or not isinstance(gap, numbers.Real) or not 0 <= float(gap) < 1:
        raise ValueError(f"gap must be a share from 0 to below 1, such as 1e-4; got gap={gap!r}")
    rows = as_rows(X, "X")
    weights = as_weights(sample_weight, len(rows))
    limited = _as_limited_result(X, result, rows, weights, options)
    given = _as_result(X, limited.centers if limited else result, weights, options)
    has_weight, reason = weights > 0, None
    kept = rows if has_weight.all() else rows[has_weight]

    with ExitStack() as stack:
        runtime = stack.enter_context(open_runtime(n_threads, began + options.time_limit))
        search = _Searcher(options, runtime)
        record = Record(
            load_engine(impl), kept, weights[has_weight], given, float(gap), search, runtime
        )
        if progress:
            bar = stack.enter_context(progress_bar(None, "bounds"))
            record.on_progress = lambda: _show(bar, record)
        with suppress(OutOfTimeError):
            reason = prove(record)

    best = limited or (
        given if record.best is given else _on_all_rows(X, record.best, weights, options)
    )
    prices = np.zeros(len(rows))
    prices[has_weight] = record.certificate.prices
    return Proof(
        lower_bound=record.bound,
        gap=_gap(record.bound, best.objective),
        result=best,
        stop_reason=reason or "time_limit",
        prices=prices,
        _frame=(*record.certificate.frame,),
        _limits=record.certificate.limits,
    )


def verify(
    X: ArrayLike,
    proof: Proof,
    sample_weight: ArrayLike | None = None,
    *,
    impl: str = "fast",
    n_threads: int | None = None,
) -> float:
    """Return the lower bound that a proof's prices give for X, without any search.

    It trusts nothing else that the proof claims. For the same data it is `proof.lower_bound`. For
    other data or altered prices it is some other valid bound, at worst 0.
    """
    check_options(impl=impl, effort=None, seed=0, time_limit=None, n_threads=n_threads)
    if not isinstance(proof, Proof):
        raise TypeError(f"proof must come from mssc.certify, got {type(proof).__name__}")
    rows, prices = as_rows(X, "X"), np.asarray(proof.prices, dtype=np.float64)
    weights = as_weights(sample_weight, len(rows))
    if prices.shape != (len(rows),):
        raise ValueError(f"the proof has {prices.size} prices, but X has {len(rows)} rows")
    kept, k = weights > 0, len(proof.result.centers)
    certificate = check.Certificate(check.Frame(*proof._frame), prices[kept], proof._limits)
    with open_runtime(n_threads) as runtime:
        return check.lower_bound(
            load_engine(impl), rows[kept], weights[kept], k, certificate, runtime
        )


def _gap(bound: float, objective: float) -> float:
    return max(1 - bound / objective, 0.0) if objective else 0.0


def _show(bar: Any, record: Record) -> None:
    bar.set_postfix_str(f"gap {_gap(record.bound, record.best.objective):.4%}", refresh=False)
    bar.update()


def _as_limited_result(
    X: ArrayLike, given: Any, rows: Floats, weights: Floats, options: Options
) -> Result | None:
    """Return a clustering that has size limits, whose labels need not be the nearest centres."""
    if isinstance(given, Result) and given._is_limited:
        check_column_names(column_names(X), given._columns, "X")
    elif hasattr(given, "labels_") and _has_size_limits(given):
        free = _evaluate(X, as_rows(given.cluster_centers_, "result"), weights, options)
        labels, k = np.asarray(given.labels_, np.intp), len(free.centers)
        given = replace(
            free,
            labels=labels,
            centers=as_rows(given.cluster_centers_, "result"),
            objective=float(given.inertia_),
            sizes=np.bincount(labels, minlength=k),
            _is_limited=True,
        )
    else:
        return None
    objective = math.nan
    if rows.shape == (len(given.labels), given.centers.shape[1]):
        objective = math.fsum(weights * np.square(rows - given.centers[given.labels]).sum(axis=1))
    if not math.isclose(given.objective, objective, rel_tol=1e-9):
        raise ValueError(
            "result has size limits, and is not a clustering of this X with this sample_weight."
            " Pass what it was solved with, or pass its centres."
        )
    return cast(Result, given)


def _has_size_limits(model: Any) -> bool:
    limits = getattr(model, "size_min", None), getattr(model, "size_max", None)
    return any(limit is not None for limit in limits) or bool(getattr(model, "equal_sizes", False))


def _as_result(X: ArrayLike, given: Any, weights: Floats, options: Options) -> Result:
    """Return the given result if it is one for these data, and else evaluate its centres."""
    if "cosine" in (getattr(given, "_metric", None), getattr(given, "metric", None)):
        raise ValueError(
            "certify bounds squared Euclidean distances, and this result is for metric='cosine'"
        )
    if isinstance(given, Result):
        check_column_names(column_names(X), given._columns, "X")
        centers = given.centers
    elif hasattr(given, "fit"):
        if not hasattr(given, "cluster_centers_"):
            raise ValueError(
                f"result is a {type(given).__name__} without cluster_centers_; fit it first"
            )
        centers = given.cluster_centers_
    else:
        centers = given
    evaluated = _evaluate(X, as_rows(centers, "result"), weights, options)
    if not isinstance(given, Result):
        return evaluated
    if len(given.labels) != len(weights) or not math.isclose(
        given.objective, evaluated.objective, rel_tol=1e-9
    ):
        raise ValueError(
            f"result has the objective {given.objective:.9g}, but on this X and sample_weight its"
            f" centres have {evaluated.objective:.9g}. Pass what it was solved with, or pass"
            " result.centers."
        )
    return given


def _evaluate(X: ArrayLike, centers: Floats, weights: Floats, options: Options) -> Result:
    if centers.shape[1] != (d := as_table(X, "X").shape[1]):
        raise ValueError(f"result has centres of {centers.shape[1]} columns, but X has {d}")
    return solve(
        X,
        len(centers),
        init=centers,
        improve="none",
        sample_weight=weights,
        impl=options.impl,
        n_threads=options.n_threads,
    )


def _on_all_rows(X: ArrayLike, found: Result, weights: Floats, options: Options) -> Result:
    """Add the labels of the rows without weight, and the names of the columns."""
    whole = _evaluate(X, found.centers, weights, options)
    return replace(found, labels=whole.labels, sizes=whole.sizes, _columns=whole._columns)


class _Searcher:
    def __init__(self, options: Options, runtime: Runtime) -> None:
        self.options, self.runtime = options, runtime

    def __call__(
        self, rows: Floats, weights: Floats, k: int, effort: str, init: Floats | None
    ) -> Result:
        """Leave most of a time limit to the bound."""
        self.runtime.checkpoint()
        now = time.perf_counter()
        options = replace(self.options, time_limit=(self.runtime.deadline - now) / 4)
        plan = EFFORTS[effort].with_at_most(3)
        return run(searching(plan), rows, k, options, now, init, weights)
