"""The entry point: checks the call, and hands it to a driver."""

import os
import time
from collections.abc import Callable

from numpy.typing import ArrayLike

from .._core.combinations import Feature
from .._core.options import Options, check_integer, options_among
from .._data.stored import has_small_type
from .._input.containers import is_dask
from .._multistart.driver import multistart
from .._problem.result import Result
from .._problem.run import Driver, run
from .._problem.saved_model import SavedModel
from .._problem.tracker import Call
from .._search.driver import searching
from .._search.plan import EFFORTS
from . import refits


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
    init: ArrayLike | Result | SavedModel | None = None,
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
    previous: Result | SavedModel | str | os.PathLike[str] | None = None,
) -> Result:
    """Divide the rows of X into k clusters with the least sum of squared distances.

    That sum, from each row to the centre of its cluster, is called the objective. The same input
    and seed give the same bits on any number of threads and any supported machine, unless a time
    limit ends the call.

    Args:
        X: The data: n rows of d numbers. It may be an array, a list of rows, a pandas, polars or
            Arrow table, a SciPy sparse matrix, or a Dask array or data frame. A flat list is n rows
            of one column. A column of equally long lists, such as embeddings, counts as that many
            columns.
        k: The number of clusters, from 1 to n. It may be more with `init` and `improve="none"`.
        impl: "fast" runs the compiled engine. "reference" gives the same result from plain Python,
            slowly.
        method: "auto" runs the search, which is nearly always the best choice. Any other name is a
            way to place the first centres, called a start: "merging", "construction", "separation",
            "kmeans++", "kmeans||", "forgy" or "random-partition".
        effort: How much work the search does: "draft", "quick", "standard" (the default) or
            "thorough". A draft does a small, fixed amount, and need not converge.
        n_starts: How often a named `method` is run. The best run is returned. The default is 10, or
            as many as fit in `time_limit`.
        improve: How the centres of a named `method` or of `init` are improved: "lloyd+descent",
            "lloyd", "macqueen", "hartigan-wong", "descent" or "none". The default is
            "lloyd+descent" wherever the data and the other arguments allow it.
        alpha: How random the "merging" start is. It may choose a merge that costs up to `alpha`
            times the cheapest. The default is 1.5, and 1 gives Ward's method.
        init: k centres to start from. They are improved once and keep their order. If `effort` is
            given too, the search starts from them instead. The result is never worse than they are.
            With `improve="none"` they stay as given, and the rows only get labels. An earlier
            result or a saved model gives its centres.
        max_iter: The greatest number of passes of the improvement. By default it runs until it
            converges. A pass of "descent" is one move.
        sample_weight: One weight per row, by which its squared distance is multiplied. A row of
            weight zero gets a label and counts towards sizes, but moves no centre.
        seed: A whole number from 0 to 2**64 - 1 that fixes the random choices. None draws a fresh
            one, which the result reports.
        time_limit: The seconds after which the best clustering so far is returned. Without `effort`
            or `n_starts`, the search goes on for this long, unless X has one column and is solved
            exactly.
        n_threads: The number of threads. By default it is the number of CPUs that this process may
            use, within its container's quota, OMP_NUM_THREADS and any limit set with threadpoolctl.
        progress: Whether to draw a progress bar on standard error.
        callback: A function that gets the best `Result` so far, after each start or each generation
            of the search, in the calling thread. It returns True to stop the call.
        metric: "euclidean", or "cosine" to compare only the directions of the rows. The objective
            is then the sum of 1 - cos, and the centres have length 1.
        size_min: The least number of rows in a cluster: one number, or one per cluster. With any
            size limit, a row's label is not always its nearest centre.
        size_max: The greatest number of rows in a cluster, given in the same way.
        equal_sizes: Whether the sizes of the clusters must differ by at most one row. With
            `size_weight`, their loads then differ by at most the largest one of those.
        nan_policy: "raise" makes a missing value an error. "omit" keeps its row, and measures
            distances in the columns that the row has. NaN, None, masks and nulls all count as
            missing.
        size_weight: What each row counts towards the size limits, in place of 1. Those may then be
            fractional. It does not affect the objective.
        fixed_centers: Centres that must not move. They count towards k, and come first in the
            result.
        previous: An earlier result, a saved model or its path. The search is the same, and its
            clusters then get the earlier numbers and names, so that the most rows keep theirs.
            k may differ. Fixed centres and size limits per cluster keep their own numbers.

    Returns:
        The clustering, with its labels, centres and objective.

    Raises:
        ValueError: The data is not usable, or an argument does not apply or does not go with
            another. The message names the cause.

    Example:
        >>> result = mssc.solve([[0, 0], [1, 0], [10, 5], [11, 5]], 2)
        >>> result.labels.tolist(), result.objective
        ([0, 0, 1, 1], 1.0)
        >>> result.centers.tolist()
        [[0.5, 0.0], [10.5, 5.0]]
    """
    began = time.perf_counter()
    options = options_among(locals())
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function, got {callback!r}")
    earlier = None if previous is None else refits.as_earlier(previous, X, options)
    init = refits.as_init(init, X)
    result = dispatch(Call(X, k, options, began, init, sample_weight, progress, callback))
    return refits.carried_over(result, earlier, X, options)


def dispatch(call: Call) -> Result:
    """Solve any input."""
    if not is_dask(call.X):
        return run(driver_for(call.options), call._replace(is_sampled=_sees_a_sample(call)))
    call.options.check_with(Feature.DASK)
    from .. import _dask

    return _dask.solve(call)


def driver_for(options: Options) -> Driver:
    is_search = options.method == "auto" or options.sizes is not None
    return searching(EFFORTS[options.effort]) if is_search else multistart


def _sees_a_sample(call: Call) -> bool:
    """Return whether this is a draft that will sample an array of a small type."""
    options = call.options
    is_draft = options.method == "auto" and options.effort == "draft"
    if not (is_draft and options.features() <= {Feature.COSINE} and has_small_type(call.X)):
        return False
    (n, d), k = call.X.shape, check_integer("k", call.k, 1)
    return bool(k > 1 and d > 1 and 3 * EFFORTS["draft"].plan.rows_seen(n, d, k) <= 2 * n)
