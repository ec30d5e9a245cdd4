"""Labels for new rows in any container, as a result and a saved model give them."""

from functools import partial
from typing import Any, cast

import numpy as np

from .._input.columns import check_column_names, column_names
from .._input.containers import is_dask
from .._types import Floats, Labels
from .labels import Labeller
from .lazy import Block, LazyRows, first_block, label_block


def predict(labeller: Labeller, Y: Any) -> Labels:
    check_column_names(column_names(Y), labeller.columns, "Y")
    if is_dask(Y):
        lazy = LazyRows(Y, _first_block(labeller, Y, "Y"))
        return cast(Labels, lazy.labels(labeller.centers, lazy.known_rows))
    return labeller.label_given(Y)


def predict_series(labeller: Labeller, frame: Any) -> Any:
    if not hasattr(frame, "index") or not hasattr(frame, "loc"):
        raise TypeError(
            f"predict_series needs a pandas or Dask frame, got {type(frame).__name__};"
            " use predict for other data"
        )
    if not is_dask(frame):
        return as_series(predict(labeller, frame), frame.index)
    check_column_names(column_names(frame), labeller.columns, "frame")
    task = partial(_label_part, labeller.centers.copy(), _first_block(labeller, frame, "frame"))
    return frame.map_partitions(task, meta=as_series(np.empty(0, np.intp), frame._meta.index))


def _first_block(labeller: Labeller, data: Any, name: str) -> Block:
    block = first_block(data, name, labeller.impl, labeller.metric, labeller.nan_policy)
    labeller.check_width(block.width)
    return block._replace(scaling=labeller.scaling, prices=labeller.prices)


def _label_part(centers: Floats, first: Block, part: Any, partition_info: Any = None) -> Any:
    block = first._replace(number=partition_info["number"])
    return as_series(label_block(part, block, centers), part.index)


def as_series(labels: Labels, index: Any) -> Any:
    import pandas as pd

    return pd.Series(labels, index=index, name="cluster")
