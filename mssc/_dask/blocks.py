"""A Dask collection as blocks of whole rows, and passes over them."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import dask.array as da
import numpy as np
from dask.delayed import delayed

from .._core.arrays import as_partial_weights, is_dask
from .._core.labels import LazyRows, delayed_parts

T = TypeVar("T")

FAN_IN = 8


class Blocks(LazyRows):
    def __init__(self, data: Any, sample_weight: Any, impl: str) -> None:
        super().__init__(data, "X", impl)
        self.weights = self._aligned(sample_weight)

    def _aligned(self, weights: Any) -> list[Any]:
        """Return the weights, cut like the rows."""
        if weights is None:
            return [None] * len(self.parts)
        if is_dask(weights):
            if weights.ndim != 1:
                raise ValueError(f"sample_weight must be 1-D, but it has {weights.ndim} dimensions")
            if not isinstance(weights, da.Array) or math.isnan(weights.size):
                if weights.npartitions != len(self.parts):
                    raise ValueError(
                        f"sample_weight has {weights.npartitions} blocks of unknown size, but X has"
                        f" {len(self.parts)}; give both the same blocks"
                    )
                return delayed_parts(weights)
        if np.isnan(self.known_rows).any():
            self.known_rows = delayed([delayed(len)(part) for part in self.parts]).compute()
        n = int(sum(self.known_rows))
        if not is_dask(weights):
            weights = as_partial_weights(weights, n, "sample_weight")
        elif len(weights) != n:
            raise ValueError(f"sample_weight has {len(weights)} weights, but X has {n} rows")
        return delayed_parts(da.asarray(weights).rechunk((tuple(self.known_rows),)))

    def reduce(self, task: Callable[..., T], argument: object, join: Callable[[list[T]], T]) -> T:
        """Run a task on every block, and join the results in a tree that only the blocks shape."""
        shared = delayed(argument, traverse=False)  # one copy in the graph, not one per block
        task, join = delayed(task), delayed(join)
        level = [
            task(*each, shared) for each in zip(self.parts, self.weights, self.blocks, strict=True)
        ]
        while len(level) > 1:
            level = [join(level[i : i + FAN_IN]) for i in range(0, len(level), FAN_IN)]
        root: Any = level[0]
        result: T = root.compute()
        return result
