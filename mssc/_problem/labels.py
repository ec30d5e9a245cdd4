"""The nearest centres of new rows in memory."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.combinations import Feature, check_combination
from .._core.engine import load_engine
from .._core.options import check_integer
from .._core.threads.runtime import Runtime, open_runtime
from .._data.data import Data
from .._data.dense import is_plain_array
from .._data.stored import has_small_type, spans_of
from .._input import as_clean_rows
from .._input.columns import Names
from .._input.dataset import Dataset
from .._input.scaling import Scaling
from .._types import WIDE, Floats, Labels, Limits, index_range

# For up to FEW_ROWS, preparing the centres for a fast pass takes longer than a plain pass.
FEW_ROWS = 4
# With prices, the rows are labelled in parts, as each needs a few hundred bytes.
PRICED_AT_ONCE = 2**17


class Labeller(NamedTuple):
    """Centres, and the way in which a result, a saved model or an estimator reads new rows."""

    centers: Floats
    impl: str
    n_threads: int | None
    metric: str
    nan_policy: str
    columns: Names = None
    scaling: Scaling | None = None
    prices: Floats | None = None  # if they are to be used

    def priced(self, prices: Floats | None, use_prices: bool) -> "Labeller":
        if not isinstance(use_prices, bool | np.bool_):
            raise ValueError(f"use_prices must be True or False, got use_prices={use_prices!r}")
        if use_prices and prices is None:
            raise ValueError(
                "use_prices needs prices, and these centres have none. They come from solving with"
                " size limits, and results of earlier versions of mssc lack them."
            )
        return self._replace(prices=prices) if use_prices else self

    def rows(self, given: Any, name: str = "Y") -> Any:
        """Return clean rows in the centres' units."""
        rows = as_clean_rows(given, name, self.nan_policy)
        hint = " Pass one point as [point]." * (np.ndim(given) == 1)
        self.check_width(rows.shape[1], name, hint)
        return self.scaling.applied(rows, name, self.nan_policy) if self.scaling else rows

    def in_parts(
        self, answer: Callable[[Any], tuple[Any, ...]], given: Any, name: str = "Y"
    ) -> Any:
        """Return the arrays that `answer` makes of clean rows. Small types go in parts."""
        if not (has_small_type(given) and given.size):
            return answer(self.rows(given, name))
        whole: list[Any] = []
        for span in spans_of(given):
            part = f"the part from row {span.start} of " * (span.start > 0) + name
            self.check_width(given.shape[1], name)
            found = answer(self.rows(np.ascontiguousarray(given[span], np.float32), part))
            whole = whole or [np.empty((len(given), *each.shape[1:]), each.dtype) for each in found]
            for array, each in zip(whole, found, strict=True):
                array[span] = each
        return tuple(whole)

    def label_given(self, given: Any, name: str = "Y") -> Labels:
        if (labels := self.label_unchecked(given)) is None:
            [labels] = self.in_parts(lambda rows: (self.label(rows),), given, name)
        return labels

    def distances(self, given: Any) -> Floats:
        return cast(Floats, self.in_parts(lambda rows: self.nearest(rows)[1:], given)[0])

    def several_nearest(self, given: Any, n: int) -> tuple[Labels, Floats]:
        n = check_integer("n", n, 1, len(self.centers))

        def answer(rows: Any) -> tuple[Labels, Floats]:
            with open_runtime(self.n_threads) as runtime:
                dataset = self._dataset(rows, np.ones(rows.shape[0]), runtime)
                labels, sq_dists = dataset.everyone.several_nearest(
                    self.centers, n, runtime.unlimited()
                )
            labels[dataset.blank] = index_range(n)
            return labels, self._as_distances(sq_dists, dataset)

        return cast(tuple[Labels, Floats], self.in_parts(answer, given))

    def check_width(self, width: int, name: str = "Y", hint: str = "") -> None:
        if width != (d := self.centers.shape[1]):
            raise ValueError(f"{name} has {width} columns, but the centres have {d}.{hint}")

    def label(self, rows: Any) -> Labels:
        """Like `assign`, and quicker, as it needs no objective."""
        if self.prices is not None:
            return self.nearest(rows)[0]
        labels = self._replace(scaling=None).label_unchecked(rows)
        return self.assign(rows, np.ones(rows.shape[0]))[0] if labels is None else labels

    def label_unchecked(self, given: Any) -> Labels | None:
        """Label and check a wide or short array of floats in one pass. Return None for all else."""
        if self.scaling or self.metric == "cosine" or not (is_plain_array(given) and given.size):
            return None
        if given.shape[1:] != self.centers.shape[1:] or self.prices is not None:
            return None
        engine = load_engine(self.impl)
        if len(given) <= FEW_ROWS:
            few = np.asarray(given, np.float64)
            return engine.label_few_rows(few, np.ascontiguousarray(self.centers))
        if given.shape[1] < WIDE:
            return None
        with open_runtime(self.n_threads) as runtime:
            rows = engine.Rows(given, np.ones(len(given)))
            return engine.label_unchecked(rows, self.centers, runtime.unlimited())

    def assign(self, rows: Any, weights: Floats) -> tuple[Labels, float]:
        """Return the nearest centre of each clean row, and the objective."""
        with open_runtime(self.n_threads) as runtime:
            dataset = self._dataset(rows, weights, runtime)
            labels, squares = dataset.everyone.assign(self.centers, runtime.unlimited())
        labels[dataset.blank] = 0
        return labels, squares / 2 + dataset.zero_mass if self.metric == "cosine" else squares

    def nearest(self, rows: Any) -> tuple[Labels, Floats]:
        """Return the centre of each clean row, and the distance to it, 1 - cos or NaN."""
        with open_runtime(self.n_threads) as runtime:
            dataset = self._dataset(rows, np.ones(rows.shape[0]), runtime)
            data, runtime = dataset.everyone, runtime.unlimited()
            if self.prices is None:
                labels, sq_dists = data.nearest(self.centers, runtime)
            else:
                prices = self.prices * (2 if self.metric == "cosine" else 1)
                labels = _cheapest(data, self.centers, prices, runtime)
                sq_dists = data.sq_dists_to_own(self.centers, labels, runtime)
        labels[dataset.blank] = 0
        return labels, self._as_distances(sq_dists, dataset)

    def _as_distances(self, sq_dists: Floats, dataset: Dataset) -> Floats:
        distances = sq_dists / 2 if self.metric == "cosine" else np.sqrt(sq_dists, out=sq_dists)
        distances[dataset.blank] = 1.0 if self.metric == "cosine" else math.nan
        return distances

    def _dataset(self, rows: Any, weights: Floats, runtime: Runtime) -> Dataset:
        return Dataset(rows, weights, self.impl, self.metric, self.nan_policy, runtime)


def _cheapest(data: Data, centers: Floats, prices: Floats, runtime: Runtime) -> Labels:
    """Return the cluster where each row's squared distance plus the price is least."""
    if data.has_missing_values:
        check_combination({Feature.MISSING, Feature.SIZE_LIMITS})
    labels, k = np.empty(data.n, np.intp), len(centers)
    for span in np.array_split(index_range(data.n), -(-data.n // PRICED_AT_ONCE)):
        loose = Limits(np.zeros(k, np.intp), np.full(k, len(span), np.intp))
        part = data.subset(span, np.ones(len(span)))
        partition = part.limited_partition(np.ones_like(span), loose, runtime, None)
        partition.fill(np.ascontiguousarray(centers), np.append(prices, 0.0))
        labels[span] = partition.shares()[0]
    return labels
