"""Data frames: the names of their columns, and columns of lists."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import bits, blobs

import mssc

X = blobs(60, 3).astype(np.float32)
FRAME = pd.DataFrame(X, columns=list("abc"), index=np.arange(60)[::-1])
LISTS = pa.FixedSizeListArray.from_arrays(X.ravel(), 3)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, pa.table, dd.from_pandas])
@pytest.mark.parametrize("columns", [["b", "a"], ["a", "c"]])
def test_predict_refuses_other_columns(kind, columns):
    frame = FRAME.reset_index(drop=True)
    result = mssc.solve(kind(frame[["a", "b"]]), 3)
    labels = np.array(result.labels)
    assert np.array_equal(np.array(result.predict(kind(frame[["a", "b"]]))), labels)
    assert np.array_equal(result.predict(X[:, :2]), labels)
    with pytest.raises(ValueError, match=rf"'{columns[1]}'\], but the centres are for \['a', 'b'"):
        result.predict(kind(frame[columns]))


def test_every_call_notices_swapped_columns():
    result, swapped = mssc.sweep(FRAME, [2, 3])[3], FRAME[["b", "a", "c"]]
    for call in (
        lambda: result.predict(swapped),
        lambda: result.predict_series(swapped),
        lambda: mssc.plot_clusters(swapped, result),
        lambda: mssc.solve(FRAME, 3, init=swapped[:3]),
        lambda: mssc.solve(pd.DataFrame(X), 3).predict(pd.DataFrame(X)[[1, 0, 2]]),
    ):
        with pytest.raises(ValueError, match="in that order"):
            call()


def test_labels_on_the_index():
    result = mssc.solve(FRAME, 3)
    assert result.predict_series(FRAME).equals(pd.Series(result.labels, FRAME.index))
    with pytest.raises(TypeError, match="needs a pandas or Dask frame, got ndarray"):
        result.predict_series(X)


@pytest.mark.parametrize(
    "embeddings",
    [
        LISTS,
        pa.concat_arrays([LISTS[:7], LISTS])[7:],
        pa.chunked_array([LISTS[:7], LISTS[7:]]),
        pa.array(X.tolist()),
        pa.table({"e": LISTS}),
        pl.Series(X),
        pl.Series(X.tolist()),
        pl.DataFrame({"e": X}),
        pl.DataFrame({"e": X[:, :2], "z": X[:, 2]}),
        pd.Series(list(X)),
        pd.DataFrame({"e": X.tolist()}),
        pa.table({"e": LISTS}).to_pandas(types_mapper=pd.ArrowDtype),
    ],
    ids=lambda embeddings: type(embeddings).__name__,
)
def test_a_column_of_lists_holds_the_points(embeddings):
    result = mssc.solve(embeddings, 3)
    assert bits(result) == bits(mssc.solve(X, 3))
    assert np.array_equal(result.predict(embeddings), result.labels)
    assert np.array_equal(mssc.KMeans(3, random_state=0).fit_predict(embeddings), result.labels)


def test_a_column_of_lists_in_dask():
    frame = pa.table({"e": LISTS}).to_pandas(types_mapper=pd.ArrowDtype)
    result = mssc.solve(dd.from_pandas(frame, npartitions=3), 3)
    assert np.array_equal(result.labels.compute(), mssc.solve(X, 3).labels)


@pytest.mark.parametrize(
    ("embeddings", "message"),
    [
        (pa.array([[1, 2], None], pa.list_(pa.float32(), 2)), "row 1 is None"),
        (pa.array([[1, 2], [3, None]], pa.list_(pa.float32(), 2)), "row 1, column 1 is NaN"),
        (pl.DataFrame({"e": [[1, 2], [3]]}), "row 1 has 1 values"),
        (pl.DataFrame({"e": [[1, 2], [3, 4]], "t": ["a", "b"]}), "column 2 is the text 'a'"),
    ],
)
def test_a_bad_list_is_named(embeddings, message):
    with pytest.raises(ValueError, match=message):
        mssc.solve(embeddings, 1)
