"""The clusters' prices, with which new rows follow the balance of a result."""

import json
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from support import blobs, documents

import mssc
from mssc._cli import main

X = np.random.default_rng(0).lognormal(size=(600, 3))


@pytest.fixture(scope="module")
def result():
    return mssc.solve(X, 60, equal_sizes=True, effort="quick")


@pytest.mark.parametrize("effort", ["draft", "quick"])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("limits", [{"equal_sizes": True}, {"size_min": 8}, {"size_max": 12}])
def test_prices_return_the_labels(limits, metric, effort):
    found = mssc.solve(X, 59, metric=metric, effort=effort, sample_weight=[3] * 600, **limits)
    if metric == "cosine":
        distances = 1 - X @ found.centers.T / np.linalg.norm(X, axis=1, keepdims=True)
    else:
        distances = np.square(X[:, np.newaxis] - found.centers).sum(axis=2)
    assert found.prices.min() == 0
    assert np.array_equal((distances + found.prices).argmin(axis=1), found.labels)
    assert np.array_equal(found.predict(X, use_prices=True), found.labels)
    assert np.array_equal(found.predict(X), distances.argmin(axis=1))


@pytest.mark.parametrize("rows", [documents(400, 3000), blobs(900, 200).astype(np.float32)])
def test_sparse_and_wide_rows(rows):
    found = mssc.solve(
        rows, 8 if scipy.sparse.issparse(rows) else 180, equal_sizes=True, effort="draft"
    )
    assert np.mean(found.predict(rows, use_prices=True) == found.labels) >= 0.99


def test_new_rows_fill_the_clusters_evenly(monkeypatch):
    monkeypatch.setattr("mssc._problem.labels.PRICED_AT_ONCE", 3000)
    old, new = np.random.default_rng(0).lognormal(size=(2, 20_000, 3))
    found = mssc.solve(old, 10, equal_sizes=True, effort="draft")
    assert np.ptp(np.bincount(found.predict(new, use_prices=True))) < 300
    assert np.ptp(np.bincount(found.predict(new))) > 600


def test_every_container_and_copy(result):
    frame = pd.DataFrame(X)
    for labels in (
        result.predict_series(frame, use_prices=True),
        result.predict(da.from_array(X, chunks=(250, -1)), use_prices=True).compute(),
        pickle.loads(pickle.dumps(result)).predict(X.tolist(), use_prices=True),
        [result.predict([row], use_prices=True)[0] for row in X],
    ):
        assert np.array_equal(labels, result.labels)


def test_the_engines_agree():
    fast, slow = (
        mssc.solve(X[:20], 3, equal_sizes=True, effort="draft", impl=impl)
        for impl in ("fast", "reference")
    )
    assert fast.prices.tobytes() == slow.prices.tobytes()
    assert np.array_equal(fast.predict(X, use_prices=True), slow.predict(X, use_prices=True))


def test_the_estimator(result):
    model = mssc.KMeans(60, equal_sizes=True, effort="quick", random_state=0).fit(X)
    assert np.array_equal(model.prices_, result.prices)
    assert np.array_equal(model.predict(X, use_prices=True), model.labels_)
    assert np.array_equal(model.predict(X), result.predict(X))


@pytest.mark.parametrize("name", ["model.json", "model.npz"])
def test_saved_models(result, name, tmp_path):
    result.save(tmp_path / name, shift=[1, 2, 3], scale=[2, 2, 2])
    model = mssc.load(tmp_path / name)
    assert np.array_equal(model.prices, result.prices)
    assert np.array_equal(model.predict(2 * X + [1, 2, 3], use_prices=True), result.labels)


def test_the_checksum_covers_the_prices(result, tmp_path):
    result.save(path := tmp_path / "model.json")
    stored = json.loads(path.read_text())
    stored["prices"][3] += 1
    path.write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="checksum"):
        mssc.load(path)


def test_the_shell(tmp_path, capsys):
    rows, model, solved, labelled = (
        str(tmp_path / name) for name in ("X.csv", "model.json", "solved.csv", "labelled.csv")
    )
    np.savetxt(rows, X, delimiter=",", header="a,b,c", comments="")
    solve = ["solve", rows, "-k", "9", "--standardize", "--save", model, "-o", solved]
    predict = ["predict", rows, "--model", model, "--use-prices", "--distances", "-o", labelled]
    assert main([*solve, "--equal-sizes"]) == main(predict) == 0
    written, saved = pd.read_csv(labelled), mssc.load(model)
    assert written["cluster"].equals(pd.read_csv(solved)["cluster"])
    offsets = (X - saved.shift) / saved.scale - saved.centers[written["cluster"]]
    assert np.allclose(written["distance"], np.linalg.norm(offsets, axis=1))
    assert main(solve) == 0
    assert main(predict) != 0
    assert "--use-prices needs a model that was solved with size limits" in capsys.readouterr().err


def test_limits_that_do_not_bind_cost_nothing():
    assert mssc.solve(X, 3, size_max=599).prices.tolist() == [0, 0, 0]


def test_errors(result):
    with pytest.raises(ValueError, match="these centres have none"):
        mssc.solve(X, 3).predict(X, use_prices=True)
    with pytest.raises(ValueError, match="True or False"):
        result.predict(X, use_prices="yes")
    with pytest.raises(ValueError, match="missing values"):
        result.predict([[1, np.nan, 1]], nan_policy="omit", use_prices=True)
    with pytest.raises(ValueError, match="one number for each of the 2 centres"):
        mssc.SavedModel(centers=[[0], [1]], prices=[0, 1, 2])
