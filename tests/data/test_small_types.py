"""Arrays of one or two bytes a value are read in blocks."""

import tracemalloc

import numpy as np
import pytest
from support import bits, check_guarantees, mixture

import mssc

X = np.clip(12 * mixture(120_000, 64, 12), -127, 127).astype(np.int8)


def peak_of(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.float16])
def test_predict_needs_a_third_of_the_input(kind, tmp_path):
    np.save(tmp_path / "x.npy", X.astype(kind))
    rows = np.load(tmp_path / "x.npy", mmap_mode="r")
    result = mssc.solve(rows[:500], 9, effort="draft")
    scaled = mssc.SavedModel(centers=result.centers / 2, scale=np.full(64, 2))
    expected = result.predict(rows.astype(np.float32))
    for model in (result, scaled, mssc.KMeans(9, effort="draft", random_state=0).fit(rows[:500])):
        labels, peak = peak_of(lambda model=model: model.predict(rows))
        assert np.array_equal(labels, expected)
        assert peak - labels.nbytes < rows.nbytes / 3


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_draft_is_as_good_as_on_floats_without_their_copy(metric):
    rows = X.copy()
    rows[77_777] = 127  # a far row, which a uniform sample would miss
    options = {"effort": "draft", "metric": metric}
    expected = mssc.solve(rows.astype(np.float32), 13, **options)
    result, peak = peak_of(lambda: mssc.solve(rows, 13, **options))
    assert result.objective < 1.003 * expected.objective
    assert peak < 1.5 * rows.nbytes
    assert np.array_equal(result.labels, result.predict(rows))
    assert bits(result) == bits(mssc.solve(np.asfortranarray(rows), 13, n_threads=1, **options))
    if metric == "euclidean":
        check_guarantees(rows.astype(float), result)


@pytest.fixture
def samples_few_rows(monkeypatch):
    monkeypatch.setattr("mssc._search.plan.Plan.rows_seen", lambda self, n, d, k: 200)


@pytest.mark.usefixtures("samples_few_rows")
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_engines_agree(metric):
    options = {"effort": "draft", "metric": metric, "sample_weight": 1 + np.arange(1100) % 3}
    fast, plain = (
        mssc.solve(X[:1100, :3] | 1, 3, impl=impl, **options) for impl in ("fast", "reference")
    )
    assert bits(fast) == bits(plain)


@pytest.mark.usefixtures("samples_few_rows")
@pytest.mark.parametrize("distinct", [4, 5, 6])
def test_nearly_all_rows_are_equal(distinct):
    rows = np.zeros((5000, 2), np.uint8)
    rows[-distinct:, 0] = 200, *range(1, distinct - 1), 0
    with pytest.warns(match="only 4") if distinct < 5 else np.errstate():
        result = mssc.solve(rows, 5, effort="draft")
    assert np.count_nonzero(result.sizes) == min(5, distinct)
    assert result.objective <= 0.5 * (distinct > 5)


@pytest.mark.usefixtures("samples_few_rows")
def test_gaps_and_bad_values():
    rows = X[:5000, :4].astype(np.float16)
    rows[3000, 2] = np.nan
    result = mssc.solve(rows, 3, effort="draft", nan_policy="omit")
    assert np.array_equal(result.predict(rows), result.labels)
    with pytest.raises(ValueError, match="row 3000, column 2 is NaN"):
        mssc.solve(rows, 3, effort="draft")
    with pytest.raises(ValueError, match=r"from row 2048 of Y .* row 952, column 2 is NaN"):
        result.predict(rows, nan_policy="raise")
