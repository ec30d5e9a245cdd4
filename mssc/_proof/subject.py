"""The rows that a proof is about. Their squared distances bound the objective in either metric."""

from typing import Any

import numpy as np

from .._core.engine import Engine
from .._core.threads.runtime import Runtime
from .._data.arrays import Incomplete, as_any_table, as_rows, as_weights
from .._data.cosine import check_some_direction, unit_rows
from .._data.matrices import is_sparse
from .._types import WIDE, Floats
from .cosine import cosine_bound


class Subject:
    """Wide sparse rows stay sparse. Under cosine distance, rows of zeros lose their weight."""

    def __init__(
        self, engine: Engine, X: Any, sample_weight: Any, metric: str, runtime: Runtime
    ) -> None:
        if isinstance(table := as_any_table(X, "X", "omit"), Incomplete):
            raise ValueError("X has missing values, and mssc has no proof for those")
        self.rows: Any = (
            table if is_sparse(table) and table.shape[1] >= WIDE else as_rows(table, "X")
        )
        self.given_weights = self.weights = as_weights(sample_weight, table.shape[0])
        self.is_cosine, self.zero_weights = metric == "cosine", np.empty(0)
        if self.is_cosine:
            self.rows, is_zero = unit_rows(engine, self.rows, runtime)
            self.weights, self.zero_weights = self.weights * ~is_zero, self.weights[is_zero]
            check_some_direction(self.weights.max())
        self.kept = np.flatnonzero(self.weights)

    def with_weight(self) -> tuple[Any, Floats]:
        is_all = len(self.kept) == len(self.weights)
        return self.rows if is_all else self.rows[self.kept], self.weights[self.kept]

    def in_its_metric(self, squares: float) -> float:
        """Return a bound on the objective, from one on the squared error of `rows`."""
        if not self.is_cosine:
            return squares
        return cosine_bound(squares, self.rows.shape[1], self.weights, self.zero_weights)
