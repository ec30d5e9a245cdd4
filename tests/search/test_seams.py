"""Calls in which two features, or two routes of the search, meet."""

import numpy as np
import pytest
from support import bits, blobs

import mssc


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize(("n", "d"), [(10, 30), (15, 30), (16, 30), (10, 47), (10, 48)])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_frame_with_few_rows_gives_the_result_of_its_array(library, n, d, is_weighted):
    X, weights = blobs(n, d), np.arange(n) % 4 if is_weighted else None
    frame = pytest.importorskip(library).DataFrame(X)
    solved = [mssc.solve(each, 2, sample_weight=weights) for each in (frame, X)]
    assert bits(solved[0]) == bits(solved[1])


@pytest.mark.parametrize("n", [10_000, 17_000])
@pytest.mark.parametrize("d", [47, 64])
def test_a_deadline_that_is_not_reached_changes_nothing(n, d):
    X = np.random.default_rng(0).normal(size=(n, d))
    limited = mssc.solve(X, 50, effort="quick", time_limit=60)
    assert bits(limited) == bits(mssc.solve(X, 50, effort="quick"))


def test_a_deadline_on_wide_rows_in_the_other_calls():
    X = blobs(10_000, 64)
    model = mssc.KMeans(50, effort="draft", time_limit=60, random_state=0).fit(X)
    swept = mssc.sweep(X, [50], effort="draft", time_limit=60)
    assert model.inertia_ == swept[50].objective
    assert mssc.certify(X, swept[50], time_limit=1).lower_bound <= model.inertia_


@pytest.mark.parametrize("weighted_rows", [1, 2, 3, 4])
@pytest.mark.parametrize("time_limit", [1e-6, None])
def test_size_limits_with_fewer_weighted_rows_than_clusters(weighted_rows, time_limit, impl):
    options = {"sample_weight": np.arange(6) < weighted_rows, "time_limit": time_limit}
    result = mssc.solve(blobs(6, 7), 3, equal_sizes=True, impl=impl, **options)
    assert result.sizes.tolist() == [2, 2, 2]


def _spoil_an_index(matrix, value):
    if matrix.format == "lil":
        matrix.rows[0][0] = value
    else:
        (matrix.row if matrix.format == "coo" else matrix.indices)[0] = value


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "lil"])
@pytest.mark.parametrize("index", [-7, 10**9])
def test_a_sparse_index_out_of_range_is_an_error(form, index):
    X = blobs(20, 6)
    matrix = getattr(pytest.importorskip("scipy.sparse"), f"{form}_matrix")(X)
    _spoil_an_index(matrix, index)
    model = mssc.KMeans(2).fit(X)
    for call in (lambda Y: mssc.solve(Y, 2), mssc.solve(X, 2).predict, model.predict, model.fit):
        with pytest.raises(ValueError, match="malformed sparse matrix"):
            call(matrix)


@pytest.mark.parametrize(
    "options", [{"metric": "cosine"}, {"equal_sizes": True}, {"time_limit": 1e-6}], ids=str
)
@pytest.mark.parametrize("d", [1, 3, 60])
def test_integers_of_32_bits_by_default_as_on_windows(options, d, monkeypatch):
    X, arange = blobs(200, d), np.arange
    expected = mssc.solve(X, 2, effort="quick", **options)

    def narrow(*bounds, dtype=None):
        values = arange(*bounds, dtype=dtype)
        return values.astype(np.int32) if dtype is None and values.dtype.kind == "i" else values

    monkeypatch.setattr(np, "arange", narrow)
    assert bits(mssc.solve(X, 2, effort="quick", **options)) == bits(expected)


def test_the_table_of_what_goes_together_has_its_refusals():
    X = blobs(60, 3)
    lazy = pytest.importorskip("dask.array").from_array(X)
    for given, options, cause in [
        (lazy, {"equal_sizes": True}, "Dask"),
        (lazy, {"init": X[:2]}, "Dask"),
        (lazy, {"method": "forgy"}, "Dask"),
        (X, {"method": "forgy", "equal_sizes": True}, "size limits"),
        (X, {"init": X[:2], "improve": "hartigan-wong", "equal_sizes": True}, "size limits"),
        (X, {"method": "forgy", "improve": "descent", "metric": "cosine"}, "cosine"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mssc.solve(given, 2, **options)
    for call in (lambda: mssc.sweep(lazy, [2]), lambda: mssc.certify(lazy, X[:2])):
        with pytest.raises(TypeError, match="Dask"):
            call()
    assert mssc.KMeans(2, random_state=0).fit(lazy).inertia_ == mssc.solve(X, 2).objective
