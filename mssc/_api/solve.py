"""The entry point: checks the call, and hands it to a driver."""

import time
from collections.abc import Callable

from numpy.typing import ArrayLike

from .._core.options import Options, check_options
from .._data.arrays import is_dask
from .._multistart.driver import multistart
from .._problem.result import Result
from .._problem.run import Driver, run
from .._search.driver import searching
from .._search.plan import EFFORTS


def solve(
    X: ArrayLike,
    k: int,
    *,
    impl: str = "fast",
    method: str = "auto",
    effort: str | None = None,
    n_starts: int | None = None,
    improve: str | None = None,
    alpha: float | None = None,
    init: ArrayLike | None = None,
    max_iter: int | None = None,
    sample_weight: ArrayLike | None = None,
    seed: int | None = 0,
    time_limit: float | None = None,
    n_threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Result], object] | None = None,
    metric: str = "euclidean",
    size_min: float | ArrayLike | None = None,
    size_max: float | ArrayLike | None = None,
    equal_sizes: bool = False,
    nan_policy: str = "raise",
    size_weight: ArrayLike | None = None,
    fixed_centers: ArrayLike | None = None,
) -> Result:
    """Divide the rows of X into k clusters with the least sum of squared distances.

    The same input and seed give the same bits on any engine, thread count and instruction set.
    An argument that does not apply to the chosen method is an error.

    Args:
        X: n x d numbers: an array, a list of rows, a data frame or a SciPy sparse matrix. A 1-D
            input is n points. A Dask collection is never gathered, and gets lazy labels.
        k: The number of clusters, from 1 to n.
        impl: "fast", or "reference" for the same result from slow, plain Python.
        method: "auto", or a start to run `n_starts` times: "merging", "construction",
            "separation", "kmeans++", "kmeans||", "forgy" or "random-partition".
        effort: For "auto": "quick", "standard" (the default) or "thorough". "draft" does a small,
            fixed amount of work, and need not converge.
        n_starts: For a named start. 10 if neither it nor `time_limit` is given.
        improve: For a named start or `init`: "lloyd+descent" (the default), "lloyd", "macqueen",
            "hartigan-wong", "descent" or "none".
        alpha: Merging's GRASP factor. 1.5 by default; 1 is greedy.
        init: k x d centres to improve once, keeping their order. With `effort` they seed the
            search.
        max_iter: A cap on the improvement's passes. None runs it to convergence.
        sample_weight: One weight per row. A row of weight zero only gets a label.
        seed: From 0 to 2**64 - 1. None draws a fresh one, which the result reports.
        time_limit: Seconds after which the best so far is returned. Without `effort` or
            `n_starts`, the search goes on for this long.
        n_threads: None uses the CPUs that this process may run on, within its container's quota,
            OMP_NUM_THREADS and any limit from threadpoolctl.
        progress: Whether to draw a progress bar on standard error.
        callback: Gets the best `Result` so far after each start or generation, in the calling
            thread. It returns True to stop.
        metric: "cosine" compares directions: the objective is the weighted sum of 1 - cos, and
            the centres have length 1. A row of zeros gets the label 0, and adds its weight.
        size_min, size_max: The least and the greatest number of rows in a cluster: one number,
            or one per cluster. They count rows, whatever their weights. A row's label is then not
            always its nearest centre.
        equal_sizes: Sets both limits, so that the sizes differ by at most one.
        nan_policy: "raise" makes a missing value an error. "omit" keeps its row, and adds up the
            squares of only the values that are there. NaN, masks and nulls all count as missing.
        size_weight: What each row counts towards `size_min` and `size_max`, which may then be
            fractional. It does not weigh in the objective.
        fixed_centers: Centres that must not move. k counts them too, and they come first.
    """
    began = time.perf_counter()
    options = check_options(
        impl=impl,
        method=method,
        effort=effort,
        n_starts=n_starts,
        improve=improve,
        alpha=alpha,
        has_init=init is not None,
        max_iter=max_iter,
        seed=seed,
        time_limit=time_limit,
        n_threads=n_threads,
        metric=metric,
        size_min=size_min,
        size_max=size_max,
        equal_sizes=equal_sizes,
        nan_policy=nan_policy,
        size_weight=size_weight,
        fixed_centers=fixed_centers,
    )
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function, got {callback!r}")
    return dispatch(X, k, options, began, init, sample_weight, progress, callback)


def dispatch(
    X: ArrayLike,
    k: int,
    options: Options,
    began: float,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    progress: bool = False,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Solve any input, with options that have been checked."""
    if is_dask(X):
        if options.sizes is not None:
            raise ValueError("size limits do not apply to Dask input; pass X.compute()")
        if options.nan_policy == "omit":
            raise ValueError("nan_policy='omit' does not apply to Dask input; pass X.compute()")
        if options.fixed is not None:
            raise ValueError("fixed_centers does not apply to Dask input; pass X.compute()")
        from .. import _dask

        return _dask.solve(X, k, options, began, init, sample_weight, progress, callback)
    return run(driver_for(options), X, k, options, began, init, sample_weight, progress, callback)


def driver_for(options: Options) -> Driver:
    is_search = options.method == "auto" or options.sizes is not None
    return searching(EFFORTS[options.effort]) if is_search else multistart
