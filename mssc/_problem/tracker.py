"""A call, and its history, which goes to the progress bar and the callback as it grows."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.options import Options
from .._core.threads.runtime import Runtime
from .._core.warn import warn
from .._input.columns import Names, column_names
from .._input.dataset import Dataset
from .._types import Labels
from .problem import Solution
from .result import HistoryEntry, Result, StopReason


class Call(NamedTuple):
    """The arguments of one solve. Only the options have been checked."""

    X: Any
    k: int
    options: Options
    began: float  # the time from which the limit counts
    init: Any = None
    sample_weight: Any = None
    progress: bool = False
    callback: Callable[[Result], object] | None = None
    is_sampled: bool = False  # the search will see only a sample, so X may stay as it is stored


@contextmanager
def progress_bar(is_shown: bool, total: int | None, unit: str) -> Iterator[Callable[[str], None]]:
    """Provide a function that counts one step, and takes a remark to show beside the bar."""
    if not is_shown:
        yield lambda remark: None
        return
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # tqdm's monitor thread would outlive the call

        def advance(self, remark: str) -> None:
            self.set_postfix_str(remark, refresh=False)
            self.update()

    Bar.set_lock(threading.RLock())  # tqdm's own lock would fix multiprocessing's start method
    with Bar(total=total, unit=f" {unit}", desc="mssc") as bar:
        yield bar.advance


class Recorder:
    def __init__(self, call: Call, columns: Names, advance: Callable[[str], None]) -> None:
        self.options, self.began, self.callback = call.options, call.began, call.callback
        self.columns, self.advance = columns, advance
        self.history: list[HistoryEntry] = []
        self.best = math.inf
        self.zero_mass = 0.0  # of the rows without direction, under cosine distance

    def in_its_metric(self, squares: float) -> float:
        """Drivers add squared distances, which between unit vectors are twice 1 - cos."""
        return squares / 2 + self.zero_mass if self.options.metric == "cosine" else squares

    def note(self, objective: float, best_result: Callable[[], Result]) -> bool:
        """Note one start, generation or pass, and return whether the callback asks to stop."""
        objective = self.in_its_metric(objective)
        self.best = min(self.best, objective)
        self.history.append(HistoryEntry(objective, self.best, time.perf_counter() - self.began))
        self.advance(f"best {self.best:.9g}")
        return self.callback is not None and bool(self.callback(best_result()))

    def package(
        self, solution: Solution, labels: Labels, sizes: Labels, stop_reason: StopReason | None
    ) -> Result:
        demands = self.options.sizes and self.options.sizes.demands
        squares_per_unit = 2 if self.options.metric == "cosine" else 1
        return Result(
            labels=labels.copy() if self.callback else labels,  # which may write to what it gets
            centers=solution.centers.copy(),
            objective=self.in_its_metric(solution.objective),
            sizes=sizes,
            history=tuple(self.history),
            seed=self.options.seed,
            converged=solution.converged,
            stop_reason=stop_reason,
            n_iter=solution.passes,
            loads=None
            if demands is None
            else np.bincount(labels, demands, len(sizes)).astype(np.float64),
            prices=None if solution.prices is None else solution.prices / squares_per_unit,
            _impl=self.options.impl,
            _n_threads=self.options.n_threads,
            _columns=self.columns,
            _metric=self.options.metric,
            _nan_policy=self.options.nan_policy,
            _is_limited=self.options.sizes is not None or self.options.fixed is not None,
        )


class Tracker(Recorder):
    """Records the solutions of a problem that is in memory."""

    def __init__(
        self, call: Call, dataset: Dataset, runtime: Runtime, advance: Callable[[str], None]
    ) -> None:
        super().__init__(call, column_names(call.X), advance)
        self.dataset, self.runtime, self.zero_mass = dataset, runtime, dataset.zero_mass

    def record(self, objective: float, best_solution: Callable[[], Solution]) -> bool:
        return self.note(objective, lambda: self.result(best_solution(), None))

    def result(self, solution: Solution, stop_reason: StopReason | None) -> Result:
        data, runtime = self.dataset.data, self.runtime.unlimited()
        if solution.converged and not data.resolves(solution.objective):
            warn(
                "the clusters of the sparse X are so tight, beside their distance from zero, that"
                " rounding hides which moves gain. Rescale its columns, or pass X.toarray().",
                RuntimeWarning,
            )
            solution = replace(solution, converged=False)
        labels = self.dataset.all_labels(solution.labels, solution.centers, runtime)
        sizes = np.bincount(labels, minlength=len(solution.centers))
        return self.package(solution, labels, sizes, stop_reason)
