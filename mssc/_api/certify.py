"""Proves how close to optimal a clustering is."""

import math
import numbers
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.engine import load_engine
from .._core.options import Options, options_among
from .._core.threads.runtime import OutOfTimeError, Runtime, open_runtime
from .._input.columns import check_column_names, column_names
from .._problem.result import Result
from .._problem.tracker import Call, progress_bar
from .._proof.driver import prove
from .._proof.record import MOST_WORK, Reason, Record
from .._proof.subject import Subject
from .._search.driver import search
from .._search.plan import EFFORTS
from .._types import Floats, Group
from .given import as_limited_result, as_result, columns_of, evaluate, metric_of, on_all_rows
from .proof import Proof
from .verification import gap_between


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
    """Prove how much lower than a given clustering the objective of any other could be.

    It finds a lower bound: a value that no clustering of X into as many clusters can beat. The
    bound is valid whenever the call stops. It is closest for data that vary in few directions, and
    mostly within a few percent for others.

    Args:
        X: The data, as for `solve`, but in memory and without missing values.
        result: The clustering: a `Result`, a fitted `KMeans` of any library, or an array of
            centres. A `Result` or an `mssc.KMeans` brings its metric.
        gap: The call stops once the gap, 1 - bound / objective, is at most this.
        time_limit: The seconds after which the best bound so far is returned. On more than four
            columns, it replaces the usual cap on the work, so that more time proves more.
        sample_weight: The weights that the clustering was made with.
        impl: "fast" runs the compiled engine. "reference" gives the same result from plain Python,
            slowly.
        n_threads: The number of threads, as in `solve`.
        progress: Whether to draw a progress bar on standard error.

    Returns:
        The bound, its gap, and the evidence from which `verify` derives it again.

    Example:
        >>> X = [[0, 0], [1, 0], [10, 5], [11, 5]]
        >>> proof = mssc.certify(X, mssc.solve(X, 2))
        >>> proof.gap <= 1e-4, proof.stop_reason
        (True, 'gap')
    """
    began = time.perf_counter()
    options = options_among(locals(), effort="standard", seed=0, metric=metric_of(result))
    if isinstance(gap, bool) or not isinstance(gap, numbers.Real) or not 0 <= float(gap) < 1:
        raise ValueError(f"gap must be a share from 0 to below 1, such as 1e-4; got gap={gap!r}")
    with (
        open_runtime(n_threads, began + options.time_limit) as runtime,
        progress_bar(progress, None, "bounds") as advance,
    ):
        engine, plain = load_engine(impl), replace(options, metric="euclidean")
        subject = Subject(engine, X, sample_weight, options.metric, runtime)
        weights, kept = subject.given_weights, subject.with_weight()
        check_column_names(column_names(X), columns_of(result), "X")
        limited = as_limited_result(X, result, subject, options)
        best = given = as_result(X, limited.centers if limited else result, weights, options)
        start = evaluate(kept[0], given.centers, kept[1], plain) if subject.is_cosine else given
        record = Record(engine, *kept, start, float(gap), partial(_search, plain, runtime), runtime)
        record.on_progress = lambda: advance(_remark(subject, record, limited or best))
        reason: Reason = "time_limit"
        with suppress(OutOfTimeError):
            if subject.is_cosine and not limited and (k := len(given.centers)) <= len(weights):
                found = _search(options, runtime, X, weights, k, "standard", given.centers)
                best = found if found.objective < (1 - 1e-12) * given.objective else given
            reason = prove(record)

    if not subject.is_cosine and record.best is not given:
        best = on_all_rows(X, record.best, weights, options)
    return _as_proof(subject, record, limited or best, reason)


def _as_proof(subject: Subject, record: Record, best: Result, reason: Reason) -> Proof:
    bound, prices = subject.in_its_metric(record.bound), np.zeros(len(subject.weights))
    groups: list[Group] = [
        {**part.group, "rows": subject.kept[part.group["rows"]]} for part in record.parts
    ]
    for group, part in zip(groups, record.parts, strict=True):
        prices[group["rows"]] += part.prices * group.get("shares", 1.0)
    if not groups:
        prices[subject.kept] = record.certificate.prices
    gap = gap_between(bound, best.objective)
    if subject.is_cosine:  # the work has gone by the gap of the squared distances
        reason = "gap" if gap <= record.gap else "stalled" if reason == "gap" else reason
    return Proof(
        lower_bound=bound,
        gap=gap,
        result=best,
        stop_reason=reason,
        prices=prices,
        frame=(None, None, np.ones(0)) if groups else (*record.certificate.basis,),
        check_limits=(0.0, 0.0, 0.0) if groups else record.certificate.limits,
        groups=tuple(groups),
        metric="cosine" if subject.is_cosine else "euclidean",
    )


def _remark(subject: Subject, record: Record, best: Result) -> str:
    objective = (best if subject.is_cosine else record.best).objective
    spent = f", {1 - record.work_left / MOST_WORK:.0%} of the work limit" * math.isfinite(
        record.work_left
    )
    return f"gap {gap_between(subject.in_its_metric(record.bound), objective):.4%}{spent}"


def _search(
    options: Options, runtime: Runtime, rows: Any, weights: Floats, k: int, effort: str, init: Any
) -> Result:
    """Leave most of a time limit to the bound."""
    runtime.checkpoint()
    now = time.perf_counter()
    options = replace(options, time_limit=(runtime.deadline - now) / 4)
    return search(EFFORTS[effort].with_at_most(3), Call(rows, k, options, now, init, weights))
