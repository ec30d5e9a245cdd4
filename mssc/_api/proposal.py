"""Proposes a usable k, also for data without clusters, by what holds up under resampling.

A cluster's *stability* is its mean Jaccard overlap with its best match among the clusters of
bootstrap samples (Hennig, 2007).
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.algebra import total
from .._core.options import Options
from .._core.threads.runtime import open_runtime
from .._core.warn import holding_warnings
from .._data.sparse import mixed
from .._input.dataset import as_dataset
from .._problem.result import Result
from .._types import Floats, Labels, index_range
from . import choice
from .many import solve_many

USUAL_KS = range(2, 11)
SAMPLE_ROWS, ROWS_PER_CLUSTER, RESAMPLES = 3000, 50, 8
# Hennig calls a cluster stable from this overlap on.
STABLE = 0.75
# A smaller share of the rows is too few to act on. Clear clusters need only CLEAR_SIZE of the mean.
LEAST_SHARE, CLEAR_SIZE = 0.02, 0.1
# Below this silhouette, clear clusters yield to a finer division that scores higher.
DISTINCT = 1 / 3
# Another k is good if it is stable, and has this share of the best score.
GOOD_SHARE = 0.75


class Candidate(NamedTuple):
    """The figures by which one k is judged."""

    k: int
    silhouette: float
    smallest: float  # the share of the weight in the smallest cluster
    stability: float | None = None  # of the least stable cluster; None if it could not matter

    @property
    def score(self) -> float:
        """Doubt discounts the silhouette gradually. A cut at STABLE would let chance decide."""
        return self.silhouette * (self.stability or 0.0)

    def holds_up(self, least_share: float = LEAST_SHARE) -> bool:
        return (self.stability or 0.0) >= STABLE and self.smallest >= least_share


class Proposal(NamedTuple):
    k: int
    candidates: list[Candidate]

    def others(self, k: int) -> list[int]:
        """Return the good values of k, but for this one."""
        least = GOOD_SHARE * max((each.score for each in self.candidates), default=0.0)
        return [
            each.k
            for each in self.candidates
            if each.k != k and (each.k == self.k or (each.holds_up() and each.score >= least))
        ]


class Resampler:
    """Clusters a sample of some clean rows, and bootstrap samples of that."""

    def __init__(self, rows: Any, weights: Floats, options: Options, largest_k: int = 0) -> None:
        places, size = np.flatnonzero(weights), max(SAMPLE_ROWS, ROWS_PER_CLUSTER * largest_k)
        if len(places) > size:
            edges = index_range(size + 1) * len(places) // size
            places = places[edges[:-1] + _draws(options.seed, 0, np.diff(edges))]
        self.places, self.rows, self.weights = places, rows[places], weights[places]
        self.options, self.deadline = options, math.inf
        self.solved: dict[tuple[int, bool], list[Result]] = {}

    def is_late(self) -> bool:
        return time.perf_counter() >= self.deadline

    def result(self, k: int) -> Result:
        return self._solved(k, is_resampled=False)[0]

    def _solved(self, k: int, is_resampled: bool) -> list[Result]:
        if (k, is_resampled) not in self.solved:
            shared = ("impl", "seed", "n_threads", "metric", "nan_policy")
            n, streams = len(self.places), range(1, 1 + RESAMPLES * is_resampled)
            drawn = (_draws(self.options.seed, stream, np.full(n, n)) for stream in streams)
            counts = [np.bincount(each, minlength=n) for each in drawn] or [np.ones(n, np.intp)]
            left = (self.deadline - time.perf_counter()) / RESAMPLES
            with holding_warnings():  # they are not about the user's rows
                self.solved[k, is_resampled] = solve_many(
                    [self.rows] * len(counts),
                    k,
                    effort="quick",
                    sample_weight=[self.weights / self.weights.max() * each for each in counts],
                    time_limit=max(left, 1e-9) if math.isfinite(left) else None,
                    **{name: getattr(self.options, name) for name in shared},
                )
        return self.solved[k, is_resampled]

    def stability(self, labels: Labels, k: int) -> Floats:
        """Judge the clusters that these labels of the sample's rows make."""
        overlaps, masses = np.zeros(k), np.bincount(labels, self.weights, k)
        for result in self._solved(min(k, len(labels)), is_resampled=True):
            pairs, which = np.unique(labels * k + result.labels, return_inverse=True)
            shared, (own, other) = np.bincount(which, self.weights), np.divmod(pairs, k)
            either = masses[own] + np.bincount(result.labels, self.weights)[other] - shared
            np.maximum.at(best := np.zeros(k), own, shared / either)
            overlaps += best
        return overlaps / RESAMPLES

    def candidate(self, k: int) -> Candidate:
        """The silhouette takes a row's root-mean-square distance to the other rows of a cluster."""
        labels, weights = self.result(k).labels, self.weights
        masses, own = np.bincount(labels, weights, k), (labels, index_range(len(labels)))
        if not masses.all():  # there are fewer distinct rows
            return Candidate(k, 0.0, 0.0)
        with open_runtime(self.options.n_threads) as runtime:
            data = as_dataset(self.rows, weights, self.options, runtime).everyone
            centers = self.result(k).centers[:, np.newaxis]
            table = np.array([data.nearest(center, runtime)[1] for center in centers])
        table += (np.bincount(labels, weights * table[own]) / masses)[:, np.newaxis]
        others = masses[labels] - weights
        inner = np.sqrt(table[own] * masses[labels] / np.where(others > 0, others, np.inf))
        table[own] = np.inf
        outer = np.sqrt(table.min(axis=0))
        widths = (outer - inner) / np.maximum(np.maximum(inner, outer), 1e-300) * (others > 0)
        mass = total(weights)
        return Candidate(k, total(widths * weights) / mass, float(masses.min() / mass))


def _draws(seed: int, stream: int, bounds: Labels) -> Labels:
    """Return a whole number below each bound."""
    places = index_range(len(bounds)).astype(np.uint64) + np.uint64(stream << 40)
    return np.asarray(mixed(mixed(places) ^ np.uint64(seed)) % bounds.astype(np.uint64), np.intp)


def clear_k(tried: choice.Survey) -> int | None:
    """Return the best k by valleys, if they leave no doubt."""
    best = tried.best_k
    is_clear = best > 1 and tried.share_separated(best) > choice.SETTLED_SHARE
    return best if is_clear else None


def propose(sample: Resampler, ks: Sequence[int], clear: int | None) -> Proposal:
    """Clear clusters win if they hold up. Otherwise the best score among usable k does."""
    waiting: list[Candidate] = []
    for k in dict.fromkeys([clear or 1, *ks]):
        if 1 < k <= len(sample.weights) and not (waiting and sample.is_late()):
            waiting.append(sample.candidate(k))
    judged: list[Candidate] = []
    for each in sorted(waiting, key=lambda each: (each.k != clear, -each.silhouette, each.k)):
        usable = [
            other.score for other in judged if other.smallest >= LEAST_SHARE and other.k in ks
        ]
        may_matter = each.silhouette >= GOOD_SHARE * max(usable, default=-1.0)
        if may_matter and not (judged and sample.is_late()):
            overlaps = sample.stability(sample.result(each.k).labels, each.k)
            each = each._replace(stability=float(overlaps.min()))
        judged.append(each)
    if not judged:
        return Proposal(1, [])
    best = max(judged, key=lambda c: (c.k in ks, c.smallest >= LEAST_SHARE, c.score, -c.k))
    first = judged[0]
    is_outdone = best.k > first.k and best.score > first.score and first.silhouette < DISTINCT
    if first.k == clear and first.holds_up(CLEAR_SIZE / first.k) and not is_outdone:
        best = first
    return Proposal(best.k, sorted(judged))


def later(
    rows: Any, weights: Floats, options: Options, ks: Sequence[int], tried: choice.Survey
) -> Callable[[], int]:
    """Return a way to the proposed k that holds only a sample of the rows."""
    sample = Resampler(rows, weights, options)
    usual = [k for k in ks if k in USUAL_KS] or [k for k in ks if k > 1][: len(USUAL_KS)]
    clear = clear_k(tried)
    return lambda: propose(sample, usual, clear if clear in ks else None).k
