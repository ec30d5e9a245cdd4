"""Solves a range of k, where the solution for each k seeds those of its neighbours."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.engine import load_engine
from .._core.options import Options, check_k, options_among
from .._core.threads.runtime import open_runtime
from .._data.samples import GOLDEN_RATIO
from .._data.ward import merge_down
from .._input import as_clean_rows
from .._input.arguments import as_weights
from .._input.columns import column_names
from .._input.dataset import as_dataset
from .._problem.result import Result
from .._problem.tracker import Call, progress_bar
from .._search.driver import search
from .._search.plan import EFFORTS, NO_ROUNDS
from .._types import Floats, Labels, index_range
from . import choice, proposal
from .scores import Scorer
from .valleys import Valleys, Verdict

# A search that is seeded by its neighbour gets this share of the effort.
HELPED_SHARE = 0.5
# Of a time limit. The rest is for passing solutions from larger to smaller k.
SEARCH_SHARE = 0.9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep:
    """The clusterings of some data for a range of k. `sweep` returns one.

    Index it by k to get that `Result`. Print it to see a table of the scores, and the reason for
    `best_k`.

    Attributes:
        ks: The values of k, in rising order. The other attributes follow this order.
        results: The clustering for each k.
        objectives: Their objectives, which never rise with k.
        calinski_harabasz: The variance between the clusters, relative to that within them. Higher
            is better, and it is NaN for k = 1. Whole-number weights count as repeated rows.
        silhouette: How much nearer the rows are to their own cluster than to the next, from -1 to
            1. It is the weighted mean over a sample of up to 1,000 rows, and NaN for k = 1.

    Example:
        >>> sweep = mssc.sweep([0, 1, 10, 11], [1, 2, 3])
        >>> sweep.objectives.tolist()
        [101.0, 1.0, 0.5]
        >>> sweep[2].labels.tolist()
        [0, 0, 1, 1]
    """

    ks: Labels
    results: tuple[Result, ...]
    objectives: Floats
    calinski_harabasz: Floats
    silhouette: Floats
    # These have defaults, since older pickles lack them.
    _separated: dict[int, int] | None = field(default=None)
    _far: dict[int, int] | None = field(default=None)
    _is_cut_short: bool = field(default=False)
    _single: Result | None = field(default=None)
    _proposal: Callable[[], int] | int | None = field(default=None)

    __iter__ = None  # or Python would iterate by trying k = 0, 1, ...

    @property
    def best_k(self) -> int:
        """The chosen number of clusters, or 1 if the data shows no clusters.

        In that case `sweep[1]` exists, even if `ks` lacks 1.
        """
        return self._survey().best_k if self._separated else self._best_by(self.silhouette)

    @property
    def proposed_k(self) -> int:
        """A usable number of clusters from 2 up, also if the data shows none, as `segment` has it.

        It is one of `ks`, and takes some resampling when it is first asked for.
        """
        if callable(self._proposal):
            vars(self)["_proposal"] = self._proposal()
        return self._proposal if isinstance(self._proposal, int) else self._best_by(self.silhouette)

    def __getstate__(self) -> dict[str, Any]:
        """The way to the proposal holds some of the rows, which a pickle should not."""
        return vars(self) | {"_proposal": self.proposed_k}

    def _survey(self) -> choice.Survey:
        separated, far = self._separated or {}, self._far or {}
        verdicts = {k: Verdict(count, far.get(k, 0)) for k, count in separated.items()}
        return choice.Survey(verdicts, self._is_cut_short)

    def __getitem__(self, k: int) -> Result:
        results = dict(zip(self.ks.tolist(), self.results, strict=True))
        return self._single if k == 1 and self._single else results[k]

    def __repr__(self) -> str:
        columns = self.ks, self.objectives, self.calinski_harabasz, self.silhouette
        titles = f"{'k':>5} {'objective':>16} {'Calinski-Harabasz':>18} {'silhouette':>11}"
        lines = [titles + f" {'separated':>10}" * bool(self._separated)]
        for k, objective, ratio, width in zip(*columns, strict=True):
            count = f" {self._separated[k]:10}" if self._separated else ""
            lines.append(f"{k:5} {objective:16.9g} {ratio:18.6g} {width:11.3f}{count}")
        if not self._separated:
            return "\n".join([*lines, f"The best k by the silhouette is {self.best_k}."])
        survey = self._survey()
        lines.append(survey.reason(survey.far_rows(self[survey.best_k]), counted_from=0))
        if survey.best_k == 1 < self.proposed_k:
            lines.append(f"To divide the rows all the same, the proposed k is {self.proposed_k}.")
        if (by_width := self._best_by(self.silhouette)) > 1:
            by_ratio = self._best_by(self.calinski_harabasz)
            lines.append(
                f"Of the k listed, the silhouette prefers {by_width} and Calinski-Harabasz"
                f" {by_ratio}. Neither can prefer 1."
            )
        return "\n".join(lines)

    def _best_by(self, scores: Floats) -> int:
        return 1 if np.isnan(scores).all() else int(self.ks[np.nanargmax(scores)])


def sweep(
    X: ArrayLike,
    ks: Iterable[int] | None = None,
    *,
    impl: str = "fast",
    effort: str | None = None,
    sample_weight: ArrayLike | None = None,
    seed: int | None = 0,
    time_limit: float | None = None,
    n_threads: int | None = None,
    progress: bool = False,
    metric: str = "euclidean",
    nan_policy: str = "raise",
) -> Sweep:
    """Cluster X for many values of k, and choose one of them.

    The solution for each k helps to find those of its neighbours, so this is quicker than separate
    calls of `solve`. The arguments that are not listed here are those of `solve`.

    Args:
        X: The data, as for `solve`, but in memory.
        ks: The values of k to solve, such as `range(2, 11)`. By default, many k are first tried on
            a sample, and those up to a little beyond the best are then solved.
        time_limit: The seconds for the whole sweep.

    Returns:
        The clusterings with their scores, and the choice as `best_k`.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = rng.normal(size=(600, 3)) + 10 * np.eye(3)[rng.integers(3, size=600)]
        >>> mssc.sweep(X).best_k
        3
    """
    began = time.perf_counter()
    options = options_among(locals())
    rows = as_clean_rows(X, "X", nan_policy)
    weights = as_weights(sample_weight, rows.shape[0])
    tried = None
    if ks is None:
        ks = _worth_showing(tried := choice.survey(rows, weights, options, began))
    if not isinstance(ks, Iterable) or not (ks := sorted({check_k(k, rows.shape[0]) for k in ks})):
        raise ValueError(f"ks must hold the values of k, such as range(2, 11); got {ks!r}")
    neighbours = _Neighbours(rows, weights, options, began)
    with progress_bar(progress, len(ks), "values of k") as advance:
        for k in ks:
            neighbours.search(k, still_to_do=len(ks) - len(neighbours.results))
            advance("")
    neighbours.exchange()
    scorer, columns, single = Scorer(rows, weights, options), column_names(X), None
    results = [replace(neighbours.results[k], _columns=columns) for k in ks]
    if tried is None:
        valleys = Valleys(rows, weights, options)
        tried = choice.Survey({k: valleys.judge(neighbours.results[k].centers) for k in ks})
        tried.is_cut_short = 1 < tried.best_k == ks[-1] and results[-1].objective > 0
    if tried.best_k not in ks:
        call = Call(rows, 1, replace(options, time_limit=math.inf), began, None, weights)
        single = replace(search(NO_ROUNDS, call), _columns=columns)
    return Sweep(
        ks=np.array(ks, dtype=np.intp),
        results=tuple(results),
        objectives=np.array([result.objective for result in results]),
        calinski_harabasz=np.array(
            [scorer.calinski_harabasz(r.objective, len(r.centers)) for r in results]
        ),
        silhouette=np.array([scorer.silhouette(result.labels) for result in results]),
        _separated={k: verdict.separated for k, verdict in tried.verdicts.items()},
        _far={k: verdict.far for k, verdict in tried.verdicts.items()},
        _is_cut_short=tried.is_cut_short,
        _single=single,
        _proposal=proposal.later(rows, weights, options, ks, tried),
    )


def _worth_showing(tried: choice.Survey) -> list[int]:
    """Return the k that draw the elbow, and the best with its neighbours and its runners-up."""
    best, ks = tried.best_k, [0]
    close = {best - 1, best, best + 1, *tried.runners_up()}
    for k in tried.verdicts:
        if k <= choice.EVERY_K or k in close or 3 * ks[-1] <= 2 * k <= 4 * best:
            ks.append(k)
    return ks[1:]


class _Neighbours:
    def __init__(self, rows: Any, weights: Floats, options: Options, began: float) -> None:
        self.rows, self.weights, self.options, self.began = rows, weights, options, began
        self.effort = EFFORTS[options.effort]
        self.results: dict[int, Result] = {}

    def search(self, k: int, still_to_do: int) -> None:
        """Solve k, seeded by the largest k so far."""
        now = time.perf_counter()
        seconds = (self.began + SEARCH_SHARE * self.options.time_limit - now) / still_to_do
        options, effort, init = replace(self.options, time_limit=seconds), self.effort, None
        if self.results:
            effort = effort.changed(lambda plan: plan.scaled(HELPED_SHARE))
            init = self.grown(self.results[max(self.results)], k)
        self.results[k] = search(effort, Call(self.rows, k, options, now, init, self.weights))

    def exchange(self) -> None:
        """Offer each k the next larger solution, merged down. Then mend any rise with k."""
        pairs = list(pairwise(self.results))
        for k, larger in reversed(pairs):
            if time.perf_counter() >= self.began + self.options.time_limit:
                break
            if self.results[larger].objective > 0 and self.results[larger].sizes.all():
                self.offer(k, self.merged(self.results[larger], k))
        for smaller, k in pairs:
            if self.results[k].objective > self.results[smaller].objective:
                self.offer(k, self.grown(self.results[smaller], k))

    def merged(self, result: Result, k: int) -> Floats:
        masses = np.bincount(result.labels, self.weights).astype(np.float64)
        with open_runtime(self.options.n_threads) as runtime:
            engine = load_engine(self.options.impl)
            return merge_down(engine, result.centers, masses, k, runtime.unlimited())

    def offer(self, k: int, centers: Floats) -> None:
        call = Call(self.rows, k, self.options, self.began, centers, self.weights)
        result = search(replace(self.effort, rounds=0), call)
        if result.objective < self.results[k].objective:
            earlier = self.results[k].history
            last = result.history[-1]._replace(seconds=earlier[-1].seconds)
            self.results[k] = replace(result, history=(*earlier, last))

    def grown(self, result: Result, k: int) -> Floats:
        """Repeat a centre. The repair of empty clusters moves the copies to the farthest rows.

        That takes several passes. When time is short, the copies move to ordinary rows instead.
        """
        count = len(result.centers)
        centers = result.centers[np.minimum(index_range(k), count - 1)]
        if result.stop_reason == "time_limit":
            with open_runtime(self.options.n_threads) as runtime:
                data = as_dataset(self.rows, self.weights, self.options, runtime).data
            spread = index_range(count, k) * GOLDEN_RATIO % 1 * data.n
            centers[count:] = data.take(spread.astype(np.intp))
        return centers
