"""`KMeans.partial_fit`."""

import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.cluster.hierarchy import fcluster, ward
from sklearn.exceptions import NotFittedError
from support import assert_engines_agree, awkward, blobs, documents, every_kind, mixture

import mssc
from mssc import _fast
from mssc._core.threads.runtime import open_runtime
from mssc._data import stream
from mssc._types import index_range

X = blobs(3000, 3)


@pytest.fixture
def small_summary(monkeypatch):
    sizes = {"LEAST_MICROCLUSTERS": 40, "LEAST_VALUES": 0, "MICROCLUSTERS_PER_CLUSTER": 8}
    for name, size in (sizes | {"LEAST_SAMPLED": 300, "SAMPLED_PER_CLUSTER": 10}).items():
        monkeypatch.setattr(stream, name, size)


def streamed(rows, k, batch=1024, weights=None, **options):
    model = mssc.KMeans(k, **{"random_state": 0} | options)
    for span in (slice(start, start + batch) for start in range(0, rows.shape[0], batch)):
        model.partial_fit(rows[span], sample_weight=None if weights is None else weights[span])
    return model


@pytest.mark.parametrize(
    ("rows", "metric"),
    [
        (blobs(60_000, 2, 30), "euclidean"),
        (np.random.default_rng(0).standard_t(2, size=(40_000, 6)), "euclidean"),
        (mixture(12_000, 100, 30), "cosine"),
        (documents(40_000, 3000, 12), "euclidean"),
        (documents(40_000, 3000, 12), "cosine"),
    ],
    ids=["plane", "outliers", "wide", "sparse", "sparse cosine"],
)
def test_one_pass_in_any_order_is_nearly_as_good_as_all_the_rows(rows, metric):
    weights = np.random.default_rng(0).integers(4, size=rows.shape[0])
    quick = mssc.solve(rows, 8, effort="quick", metric=metric, sample_weight=weights)
    for order in (np.arange(len(weights)), np.argsort(quick.labels)):
        effort = "standard" if rows.shape[1] == 6 else None  # there, luck decides a quick search
        model = streamed(rows[order], 8, weights=weights[order], metric=metric, effort=effort)
        assert -model.score(rows, sample_weight=weights) < 1.01 * quick.objective


@pytest.mark.parametrize("half_life", [None, 7.5, 400])
@pytest.mark.parametrize("rows", [X, documents(3000, 500)], ids=["dense", "sparse"])
def test_batches_questions_and_pickles_change_no_centre(rows, half_life, small_summary):
    expected = streamed(rows, 5, 3000, half_life=half_life)
    model = mssc.KMeans(5, random_state=0, half_life=half_life)
    edges = [0, 1, 2, 4, 119, 120, 121, *range(400, 3000, 333), 3000]
    for start, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        model.partial_fit(rows[start:stop])
        assert np.array_equal(model.labels_, model.predict(rows[start:stop]))
        assert model.inertia_ == -model.score(rows[start:stop])
        model = pickle.loads(pickle.dumps(model))
    assert sorted(model.cluster_centers_.tolist()) == expected.cluster_centers_.tolist()


def test_numbers_carry_over_from_answer_to_answer():
    """The first columns of these centres are equal but for noise, which would shuffle them."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(4000, 2)) + np.outer(rng.integers(5, size=4000), [0, 20])
    model = mssc.KMeans(5, random_state=0).fit(rows[:200])
    early = [model.labels_, *(model.partial_fit(b).labels_ for b in np.split(rows[200:], 19))]
    assert np.array_equal(np.concatenate(early), model.predict(rows))
    earlier = mssc.SavedModel(
        centers=[[0, 80], [0, 0], [0, 60], [0, 20], [0, 40]], names=[*"abcde"]
    )
    resumed = streamed(rows, 5, previous=earlier)
    assert np.array_equal(resumed.predict(rows), earlier.predict(rows))
    assert resumed._saved_model().names == earlier.names


@pytest.mark.parametrize("half_life", [1, 33.3, 5000, 1e300])
def test_one_centre_is_the_mean_by_halved_weights(half_life, small_summary):
    weights = np.random.default_rng(0).lognormal(size=len(X))
    faded = weights * 0.5 ** (np.arange(len(X))[::-1] / half_life)
    model = streamed(X, 1, 700, weights, half_life=half_life)
    assert model.cluster_centers_[0] == pytest.approx(np.average(X, 0, faded), rel=1e-9)


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
def test_centres_follow_a_drift_for_thousands_of_half_lives(container, small_summary):
    rng, model = np.random.default_rng(0), mssc.KMeans(3, random_state=0, half_life=10)
    for step in range(100):
        centers = 50 * np.eye(3, 60) + 5 * step * np.eye(1, 60, 9)
        model.partial_fit(container(centers[np.arange(300) % 3] * rng.normal(1, 1e-3, (300, 1))))
        if step % 33 == 0:
            assert abs(model.cluster_centers_ - centers[::-1]).max() < 2


def test_a_half_life_can_change_in_mid_stream():
    model = mssc.KMeans(1).partial_fit(np.zeros((50, 1)))
    model.set_params(half_life=1).partial_fit(np.ones((3, 1)))
    model.set_params(half_life=None).partial_fit([[2.0]])
    assert model.cluster_centers_[0, 0] == pytest.approx((7 / 8 + 2) / (50 / 8 + 7 / 8 + 1))
    with pytest.raises(ValueError, match="half_life must be"):
        model.set_params(half_life=0).partial_fit([[2.0]])


@pytest.mark.parametrize("rows", [X, documents(3000, 500)], ids=["dense", "sparse"])
def test_the_model_does_not_grow(rows, small_summary):
    longer = sp.vstack([rows] * 10, "csr") if sp.issparse(rows) else np.tile(rows, (10, 1))
    short, long = (len(pickle.dumps(streamed(each, 5, 100))) for each in (rows, longer))
    assert long < 1.5 * short


def test_the_summary_keeps_the_mass_and_the_mean(small_summary):
    weights = np.random.default_rng(0).lognormal(size=3000)
    center = streamed(X, 1, 100, weights).cluster_centers_[0]
    assert np.allclose(center, np.average(X, axis=0, weights=weights), rtol=1e-12)
    rows = documents(30_000, 500)
    _, masses = stream.weighted_points(streamed(rows, 5)._stream[0], 5)
    assert masses.sum() == pytest.approx(30_000, rel=0.2)


def test_condensing_one_group_is_scipys_ward():
    rows, weights = X[:80].copy(), np.ones(80)
    with open_runtime(1) as runtime:
        left = _fast.condense(rows, weights, index_range(80), np.intp([0, 80]), 9, runtime)
    labels = fcluster(ward(X[:80]), 9, "maxclust")
    assert np.allclose(rows[left], [X[:80][labels == labels[i]].mean(axis=0) for i in left])
    assert weights[left].tolist() == np.bincount(labels)[labels[left]].tolist()


@every_kind
def test_the_engines_condense_alike(kind):
    def compute(engine, runtime):
        (rows, weights), order = awkward(kind, 70, 9), index_range(70) * 3 % 70
        left = engine.condense(rows, weights, order, np.intp([0, 1, 9, 42, 70]), 20, runtime)
        return [left, rows, weights]

    assert_engines_agree(compute)


def test_the_engines_agree(small_summary):
    fast, slow = (streamed(X[:250], 2, 100, impl=impl) for impl in ("fast", "reference"))
    assert fast.cluster_centers_.tobytes() == slow.cluster_centers_.tobytes()


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(
    ("rows", "weights"),
    [
        ([[1, 2, np.nan]], None),
        ([[1, 2, 1e200]], None),
        (X[:2], [1, -1]),
        (X[:2], [1]),
        (X[:0], None),
    ],
)
def test_a_bad_batch_leaves_the_model_as_it_was(rows, weights, is_first):
    model = mssc.KMeans(3) if is_first else streamed(X[:50], 3)
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=r"NaN|too large|negative|each of|0 sample"):
        model.partial_fit(rows, sample_weight=weights)
    assert pickle.dumps(model) == before


def test_few_rows_equal_rows_and_rows_without_weight(small_summary):
    model = mssc.KMeans(3).partial_fit([[5.0]], sample_weight=[0])
    with pytest.raises(NotFittedError):
        model.predict([[1]])
    assert model.partial_fit([[2.0]]).cluster_centers_.tolist() == [[2]] * 3
    assert model.partial_fit(np.ones((1000, 1))).cluster_centers_.tolist() == [[1], [2], [2]]


def test_it_goes_on_from_fit_and_fit_starts_afresh():
    frame = pd.DataFrame(X, columns=list("abc"))
    model = mssc.KMeans(6, random_state=0).fit(frame[:2900])
    earlier = model.cluster_centers_
    assert np.allclose(model.partial_fit(frame[2900:]).cluster_centers_, earlier, atol=0.1)
    with pytest.raises(ValueError, match="feature names"):
        model.partial_fit(frame[["b", "a", "c"]])
    assert np.array_equal(model.fit(frame[:2900]).cluster_centers_, earlier)
    assert not hasattr(model, "_stream")


def test_what_goes_with_it():
    assert np.array_equal(streamed(X, 4, fixed_centers=X[:1]).cluster_centers_[0], X[0])
    mixed = streamed(documents(100, 120), 3).partial_fit(documents(50, 120).toarray())
    assert mixed.cluster_centers_.shape == (3, 120)
    for k, options in [(3, {"size_max": 9}), ("auto", {}), (3, {"nan_policy": "omit"})]:
        with pytest.raises(ValueError, match="partial_fit"):
            mssc.KMeans(k, **options).partial_fit(
                [[1.0, np.nan if options.get("nan_policy") else 2]]
            )


@pytest.mark.usefixtures("small_summary")
def test_ctrl_c_leaves_no_part_of_a_batch():
    """It strikes at one call within the package's `_data`, then at the next, and so on."""
    model, batch = streamed(X[:100], 3), X[100:400]
    before, strikes = pickle.dumps(model), 0

    def strike(*_):
        if next(calls) == strikes:
            raise KeyboardInterrupt

    after = pickle.dumps(pickle.loads(before).partial_fit(batch).cluster_centers_)
    while pickle.dumps(model) == before:
        calls, strikes = itertools.count(), strikes + 1
        sys.settrace(lambda frame, *_: strike() if "_data" in frame.f_code.co_filename else None)
        try:
            with suppress(KeyboardInterrupt):
                model.partial_fit(batch)
        finally:
            sys.settrace(None)
    assert strikes > 3
    assert pickle.dumps(model.cluster_centers_) == after


def test_calls_from_several_threads_act_as_if_they_came_in_turn():
    """The batches are equal, so every order of the calls has the same result."""
    model, batch = streamed(X, 5), X[:500] + 3
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda call: call(batch), [model.partial_fit, model.predict] * 12))
    expected = streamed(np.vstack([X, *[batch] * 12]), 5)
    assert sorted(model.cluster_centers_.tolist()) == sorted(expected.cluster_centers_.tolist())


def test_a_batch_during_the_search_for_centres_is_not_lost(monkeypatch):
    model, solve_summary = streamed(X, 5), mssc.KMeans._solve_summary
    with ThreadPoolExecutor(1) as pool, monkeypatch.context() as patch:

        def with_a_batch_meanwhile(self, summary):
            wait([pool.submit(model.partial_fit, X + 50)], timeout=0.2)
            return solve_summary(self, summary)

        patch.setattr(mssc.KMeans, "_solve_summary", with_a_batch_meanwhile)
        model.predict(X)
    expected = streamed(np.vstack([X, X + 50]), 5)
    assert sorted(model.cluster_centers_.tolist()) == sorted(expected.cluster_centers_.tolist())


def test_set_params_changes_no_fitted_model():
    changed = streamed(X, 3).set_params(n_clusters=5, effort="draft")
    assert np.array_equal(changed.transform(X), streamed(X, 3).transform(X))
    assert changed.partial_fit(X).transform(X).shape == (len(X), 5)
