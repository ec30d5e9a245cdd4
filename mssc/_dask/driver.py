"""Summarise the blocks, search the summary, and refine the centres in passes over the blocks."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._arrays import as_centers, check_largest_weight
from .._options import Options, check_integer, check_k
from .._problem import Solution, lexicographic_order
from .._result import Result, StopReason
from .._tracker import Recorder
from .._types import Floats, Tally
from . import tasks
from .blocks import Blocks

# The summary holds this many coordinates, within limits on its number of cells.
SUMMARY_VALUES, MAX_CELLS, MIN_CELLS_PER_CLUSTER = 2**22, 2**17, 40
# Together, the blocks' own summaries are this many times as large.
BLOCK_SURPLUS = 4
MOMENTUM = 0.7
# Refining ends when a pass gains less than this share of the objective.
SMALL_GAIN = 1e-5
# Centres are their clusters' means if moving them there would gain only this share.
AT_THE_MEANS = 1e-22
SEARCH_TIME_SHARE = 0.5

Search = Callable[[Floats, int, Options, float, Any, Floats], Result]


def run(
    X: Any,
    k: int,
    options: Options,
    began: float,
    init: Any,
    sample_weight: Any,
    progress: bool,
    callback: Callable[[Result], object] | None,
    search: Search,
) -> Result:
    """`search` solves the summary, in memory."""
    if options.method != "auto":
        what = "init without effort" if options.method == "init" else f"method={options.method!r}"
        raise ValueError(f"{what} does not apply to Dask input, which only the search can take")
    blocks = Blocks(X, sample_weight, "X", options.impl)
    k = check_integer("k", k, 1)
    init = None if init is None else as_centers(init, k, blocks.width)
    with closing(Recorder(options, began, callback)) as recorder:
        if progress:
            recorder.show_progress("passes")
        summary = _summarise(blocks, k, options.impl)
        now = time.perf_counter()
        seconds = SEARCH_TIME_SHARE * (began + options.time_limit - now)
        # Repeating a cell with no weight lets the search itself report too few distinct points.
        padding = np.minimum(np.arange(max(k, len(summary.cells))), len(summary.cells) - 1)
        masses = np.append(summary.masses, np.zeros(len(padding) - len(summary.masses)))
        effort = options.effort
        if not summary.is_lossless:
            effort = effort.for_summary(sum(summary.block_rows) / len(summary.cells))
        on_summary = replace(options, effort=effort, time_limit=seconds)
        found = search(summary.cells[padding], k, on_summary, now, init, masses)
        refinery = _Refinery(blocks, summary, options, recorder)
        return refinery.refine(found, init)


def _summarise(blocks: Blocks, k: int, impl: str) -> tasks.Summary:
    least = MIN_CELLS_PER_CLUSTER * k
    size = max(least, min(MAX_CELLS, SUMMARY_VALUES // blocks.width))
    block_size = min(size, max(least, BLOCK_SURPLUS * size // len(blocks.parts)))
    join = partial(tasks.join_summaries, size=size, impl=impl)
    summary: tasks.Summary = blocks.reduce(tasks.summarise, block_size, join)
    if sum(summary.block_rows) == 0:
        raise ValueError("X has no rows: all its blocks are empty")
    check_k(k, sum(summary.block_rows))
    check_largest_weight(summary.largest_weight)
    return summary


class _Refinery:
    """Lloyd's algorithm with momentum. Each pass gives the exact objective of the centres tried."""

    def __init__(
        self, blocks: Blocks, summary: tasks.Summary, options: Options, recorder: Recorder
    ) -> None:
        self.blocks, self.summary, self.options, self.recorder = blocks, summary, options, recorder
        self.tried: list[tuple[Floats, Tally]] = []  # the best so far, with its centres in order
        self.passes = 0
        self.pass_seconds = 0.0

    def refine(self, found: Result, init: Floats | None) -> Result:
        if init is not None:
            self.measure(init)
        centers, tally = self.measure(found.centers)
        means, last, exact = None, math.inf, self.summary.is_lossless and found.converged
        while not self.recorder.note(tally.objective, partial(self.result, None, False)):
            gain = last - tally.objective
            if exact or _is_at_the_means(tally) or 0 <= gain <= SMALL_GAIN * tally.objective:
                return self.result(found.stop_reason, self.has_converged(found))
            if self.passes >= self.options.effort.block_passes:
                return self.result(found.stop_reason, False)
            deadline = self.recorder.began + self.options.time_limit
            if time.perf_counter() + self.pass_seconds > deadline:
                return self.result("time_limit", False)
            means, previous, last = centers + _shifts(tally), means, tally.objective
            push = MOMENTUM * (means - previous) if previous is not None and gain > 0 else 0.0
            centers, tally = self.measure(means + push)
        return self.result("callback", False)

    def measure(self, centers: Floats) -> tuple[Floats, Tally]:
        """Pass over the blocks, and again for each empty cluster that has to be moved."""
        while True:
            began, order = time.perf_counter(), lexicographic_order(centers)
            tally = self.blocks.reduce(tasks.tally, centers[order], tasks.join_tallies)
            self.passes, self.pass_seconds = self.passes + 1, time.perf_counter() - began
            if tally.masses.all() or tally.widest_gap == 0:
                break
            centers = centers.copy()
            centers[order[np.argmin(tally.masses)]] = tally.farthest
        self.tried = [
            min([*self.tried, (centers[order], tally)], key=lambda each: each[1].objective)
        ]
        back = np.argsort(order)  # momentum needs each centre to keep its place
        return centers, tally._replace(offsets=tally.offsets[back], masses=tally.masses[back])

    def has_converged(self, found: Result) -> bool:
        """Return whether the best centres are means that no single move improves on."""
        [(centers, tally)] = self.tried
        if self.summary.is_lossless and np.array_equal(centers, found.centers):
            return found.converged
        return (
            _is_at_the_means(tally)
            and bool(tally.masses.all())
            and not self.blocks.reduce(tasks.any_move_gains, (centers, tally.masses), any)
        )

    def result(self, stop_reason: StopReason | None, converged: bool) -> Result:
        [(centers, tally)] = self.tried
        labels = self.blocks.labels(centers, self.summary.block_rows)
        solution = Solution(centers, labels, tally.objective, converged, self.passes)
        return self.recorder.package(solution, labels, tally.sizes.copy(), stop_reason)


def _shifts(tally: Tally) -> Floats:
    """Return the way from each centre to its cluster's mean."""
    return tally.offsets / np.where(tally.masses > 0, tally.masses, 1.0)[:, np.newaxis]


def _is_at_the_means(tally: Tally) -> bool:
    gain = math.fsum((tally.masses[:, np.newaxis] * np.square(_shifts(tally))).ravel())
    return gain <= AT_THE_MEANS * tally.objective
