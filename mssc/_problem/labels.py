"""The nearest centres of new rows in memory."""

import math
from typing import Any

import numpy as np

from .._core.engine import load_engine
from .._core.threads.runtime import open_runtime
from .._data.arrays import is_plain_array
from .._data.cosine import read_as_units
from .._data.dataset import as_data
from .._types import WIDE, Floats, Labels

# Up to so many rows, preparing the centres for a fast pass takes longer than a plain one.
FEW_ROWS = 4


def assign(
    rows: Any, weights: Floats, centers: Floats, impl: str, n_threads: int | None, metric: str
) -> tuple[Labels, float]:
    """Return the nearest centre of each clean row, dense or sparse, and the objective."""
    engine = load_engine(impl)
    with open_runtime(n_threads) as limited:
        runtime = limited.unlimited()
        if metric != "cosine":
            return as_data(engine, rows, weights).assign(centers, runtime)
        rows, scales, is_zero = read_as_units(engine, rows, runtime)
        data = as_data(engine, rows, np.where(is_zero, 0.0, weights), scales=scales)
        labels, squares = data.assign(centers, runtime)
        labels[is_zero] = 0
        return labels, squares / 2 + math.fsum(weights[is_zero])


def label(rows: Any, centers: Floats, impl: str, n_threads: int | None, metric: str) -> Labels:
    """Like `assign`, and quicker, as it needs no objective."""
    if (labels := label_in_one_pass(rows, centers, impl, n_threads, metric)) is not None:
        return labels
    return assign(rows, np.ones(rows.shape[0]), centers, impl, n_threads, metric)[0]


def label_in_one_pass(
    data: Any, centers: Floats, impl: str, n_threads: int | None, metric: str
) -> Labels | None:
    """Label an unchecked array of floats that is wide or short. Return None for all other data."""
    if not (is_plain_array(data) and data.size) or metric == "cosine":
        return None
    if data.shape[1:] != centers.shape[1:]:
        return None
    engine = load_engine(impl)
    if len(data) <= FEW_ROWS:
        return engine.label_few_rows(np.asarray(data, np.float64), np.ascontiguousarray(centers))
    if data.shape[1] < WIDE:
        return None
    with open_runtime(n_threads) as runtime:
        return engine.label_unchecked(
            engine.Rows(data, np.ones(len(data))), centers, runtime.unlimited()
        )
