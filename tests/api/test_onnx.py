"""The exported model, run by onnxruntime."""

import numpy as np
import onnxruntime
import pytest
from skl2onnx import to_onnx
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import blobs

import mssc.onnx

X = blobs(300, 5)


def outputs(model, rows, **options):
    exported = to_onnx(model, rows[:1], **options).SerializeToString()
    return onnxruntime.InferenceSession(exported, providers=["CPUExecutionProvider"]).run(
        None, {"X": rows}
    )


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_pipeline(kind, metric):
    rows = X.astype(kind)
    model = make_pipeline(StandardScaler(), mssc.KMeans(6, metric=metric, random_state=0)).fit(rows)
    labels, scores = outputs(model, rows)
    assert np.array_equal(labels, model.predict(rows))
    assert scores.dtype == kind
    assert scores == pytest.approx(model.transform(rows), abs=1e-5)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (np.float32(X + 1e5), {}),
        (np.round(10 * X).astype(np.int64), {}),
        (np.vstack([X, np.zeros(5)]), {"metric": "cosine"}),
        (np.where(np.arange(X.size).reshape(X.shape) % 7, X, np.nan), {"nan_policy": "omit"}),
    ],
    ids=["far from zero", "whole numbers", "no direction", "missing values"],
)
def test_awkward_rows(rows, options):
    model = mssc.KMeans(6, random_state=0, **options).fit(rows)
    labels, scores = outputs(model, rows)
    assert np.array_equal(labels, model.labels_)
    assert scores == pytest.approx(model.transform(rows), rel=1e-5, abs=1e-5)


def test_its_distances_feed_a_later_step():
    model = make_pipeline(mssc.KMeans(6, random_state=0), Ridge()).fit(X, X[:, 0])
    [values] = outputs(model, X, options={mssc.KMeans: {"label": False}})
    assert values[:, 0] == pytest.approx(model.predict(X))
