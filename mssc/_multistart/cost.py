"""Warns before a named method sets out on hours of work."""

import math

from .._core.options import Options
from .._core.warn import warn
from .._problem.problem import Problem

WARNING_SECONDS = 3600
# Orders of magnitude: one dimension of one distance, in each engine.
SECONDS_PER_TERM = {"fast": 2e-10, "reference": 1e-7}


def warn_if_slow(options: Options, problem: Problem, n_threads: int) -> None:
    data, (n, d, k) = problem.data, (problem.data.n, problem.data.d, problem.k)
    if data.is_spherical or not data.has_points or options.time_limit <= WARNING_SECONDS:
        return
    pruned = options.impl == "fast"
    terms = _start_terms(options.method, n, d, k, pruned) + _improvement_terms(options, n, d, k)
    starts = (options.n_starts or 1) if math.isinf(options.time_limit) else 1
    rounds = math.ceil(starts / n_threads) if pruned else starts
    seconds = rounds * terms * SECONDS_PER_TERM[options.impl]
    if seconds > WARNING_SECONDS:
        what = "init" if options.method == "init" else f"method={options.method!r}"
        warn(
            f"{what} with improve={options.improve!r} and impl={options.impl!r} may take hours"
            f" (roughly {seconds / 3600:.0f}) on {n:,} x {d} points at k={k}."
            ' method="auto" is made for data of this size; or set time_limit.',
            RuntimeWarning,
        )


def _start_terms(method: str, n: int, d: int, k: int, pruned: bool) -> float:
    if method == "merging":
        # The clusters that one search visits in a k-d tree double about every dimension.
        visited = min(n, 1000 + 10 * 2.0 ** min(d, 64)) if pruned else n
        return 2.0 * n * visited * d
    if method in ("construction", "separation"):
        return (d + 20) * (n**1.6 + 2.0 * n * k) if pruned else n * n * (d + k) / 2
    return (10.0 if method == "kmeans||" else 5.0) * n * k * d


def _improvement_terms(options: Options, n: int, d: int, k: int) -> float:
    if options.improve == "none":
        return 0.0
    if "descent" not in options.improve:
        return min(options.max_passes or math.inf, 100.0) * n * k * d
    moves = min(options.max_passes or math.inf, n / 5)
    return moves * n * (0.02 * (d + 10) if options.impl == "fast" else k * d)
