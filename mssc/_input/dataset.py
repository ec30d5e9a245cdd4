"""Clean rows with their weights and their metric, as the `Data` that drivers work on."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._core.combinations import check_metric_takes_missing_values
from .._core.engine import Engine, load_engine
from .._core.options import Options
from .._core.threads.runtime import Runtime
from .._core.warn import warn
from .._data.cosine import check_some_direction, read_as_units
from .._data.data import Data
from .._data.dense import in_place
from .._data.incomplete import IncompleteData
from .._data.matrices import is_sparse
from .._data.sparse import SparseData
from .._data.stored import StoredData, is_finite, spans_of
from .._types import MIN_SPREAD, WIDE, Floats, Labels, index_range
from .arguments import as_weights
from .checks import blank_rows, check_spread, has_missing_values

# The first HEAD_ROWS show a value in nearly every column, which spares a pass over all.
HEAD_ROWS = 64


class Dataset:
    """`everyone` holds all the rows, in the input's order. They are never written.

    A *blank* row is as near to one centre as to any other: it has no value or, under cosine
    distance, no direction. It loses its weight, and gets the label 0.
    """

    def __init__(
        self, rows: Any, weights: Floats, impl: str, metric: str, nan_policy: str, runtime: Runtime
    ) -> None:
        engine, self.blank = load_engine(impl), index_range(0)
        self.zero_mass = 0.0  # the weight of the rows without direction
        if nan_policy == "omit" and has_missing_values(rows):
            check_metric_takes_missing_values(metric)
            self.blank = blank_rows(rows)
            self.everyone: Data = IncompleteData(engine, rows, self._without_blank(weights))
        elif metric == "cosine" and len(weights):
            rows, scales, is_zero = read_as_units(engine, rows, runtime)
            self.blank, self.zero_mass = np.flatnonzero(is_zero), math.fsum(weights[is_zero])
            self.everyone = as_data(engine, rows, self._without_blank(weights), True, scales)
        else:
            self.everyone = as_data(engine, rows, weights)
        self.weightless = (self.everyone.weights == 0).nonzero()[0]

    @classmethod
    def of_weighted(cls, data: Data) -> "Dataset":
        """Wrap rows of which none is blank or without weight."""
        dataset = object.__new__(cls)
        dataset.everyone, dataset.zero_mass = data, 0.0
        dataset.blank = dataset.weightless = index_range(0)
        return dataset

    def _without_blank(self, weights: Floats) -> Floats:
        weights = weights.copy()
        weights[self.blank] = 0.0
        return weights

    @cached_property
    def data(self) -> Data:
        """The rows that have weight."""
        if not len(self.weightless):
            return self.everyone
        data = self.everyone.subset(self.weighted(), self.everyone.weights[self.weighted()])
        is_now_complete = data.has_missing_values and not has_missing_values(data.values())
        return in_place(data.engine, data.values(), data.weights) if is_now_complete else data

    def weighted(self) -> Labels:
        """Return the places of the rows that have weight."""
        return np.flatnonzero(self.everyone.weights)

    def weightless_rows(self) -> Data:
        return self.everyone.subset(self.weightless, np.ones(len(self.weightless)))

    def all_labels(self, labels: Labels, centers: Floats, runtime: Runtime) -> Labels:
        """Return every row's label. Rows that lack one get their nearest centre."""
        if len(labels) == self.everyone.n:
            return labels
        everyone = np.empty(self.everyone.n, dtype=np.intp)
        everyone[self.weighted()] = labels
        everyone[self.weightless] = self.weightless_rows().assign(centers, runtime)[0]
        everyone[self.blank] = 0
        return everyone

    def check_some_weight(self) -> None:
        if len(self.weightless) == self.everyone.n:
            check_some_direction(not self.everyone.is_spherical)
            where = " in a row of positive weight" * (len(self.blank) < self.everyone.n)
            raise ValueError(f"X has no value{where}")

    def check_can_be_clustered(self, rows: Any) -> None:
        """Refuse clean rows that are all blank or too close together, and warn of empty columns."""
        self.check_some_weight()
        if (data := self.data).has_missing_values:
            check_spread(data.values(), "X")
            _warn_of_empty_columns(data.values())
        elif rows.dtype == np.float64:  # no two float32 values are too close
            first, last = data.take(np.array([0, data.n - 1]))
            if abs(first[0] - last[0]) < MIN_SPREAD and abs(first - last).max() < MIN_SPREAD:
                check_spread(data.extremes(), "X")


def _warn_of_empty_columns(rows: Floats) -> None:
    unseen = np.flatnonzero(np.isnan(rows[:HEAD_ROWS]).all(axis=0))
    if empty := unseen[np.isnan(rows[:, unseen]).all(axis=0)].tolist():
        warn(
            f"X has no value in the column{'s' * (len(empty) > 1)} {str(empty)[1:-1]:.100}"
            " (counted from 0), so every centre is 0 there",
            UserWarning,
        )


def as_dataset(rows: Any, weights: Floats, options: Options, runtime: Runtime) -> Dataset:
    return Dataset(rows, weights, options.impl, options.metric, options.nan_policy, runtime)


def as_stored(
    table: Any, sample_weight: Any, k: int, options: Options, runtime: Runtime
) -> Dataset | None:
    """Leave an array of a small type as it is. Return None if some row needs more than that."""
    engine, n = load_engine(options.impl), len(table)
    weights = np.broadcast_to(1.0, n) if sample_weight is None else as_weights(sample_weight, n)
    scales = np.empty((n, 2)) if options.metric == "cosine" else None
    for span in spans_of(table):
        if not is_finite(table[span]):
            return None
        if scales is not None:
            rows = np.ascontiguousarray(table[span], np.float32)
            scales[span] = engine.unit_scales(rows, runtime.unlimited())
    if not (weights.min() > 0 and (scales is None or scales[:, 1].min() > 0)):
        return None
    return Dataset.of_weighted(StoredData(engine, table, weights, k, scales))


def as_data(
    engine: Engine,
    rows: Any,
    weights: Floats,
    is_spherical: bool = False,
    scales: Floats | None = None,
) -> Data:
    """Return the data of clean rows without missing values."""
    if is_sparse(rows) and rows.shape[1] >= WIDE:
        return SparseData(engine, rows, weights, is_spherical)
    dense = rows.toarray() if is_sparse(rows) else rows
    return in_place(engine, dense, weights, is_spherical, scales)
