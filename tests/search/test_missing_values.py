"""`nan_policy="omit"`: the sum of squares over the values that are there."""

import itertools
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from combinations import check_incomplete
from sklearn.metrics.pairwise import nan_euclidean_distances
from sklearn.utils.estimator_checks import check_estimator
from support import assert_engines_agree, awkward, bits, blobs, every_kind, mixture

import mssc
from mssc import _fast
from mssc._core.threads.runtime import open_runtime
from mssc._data.incomplete import IncompleteData
from mssc._search import plan

OMIT = {"nan_policy": "omit"}


def knocked_out(X, share=0.3, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


X = knocked_out(blobs(120, 4, 3))


def cost_of_labels(X, weights, labels):
    total = 0.0
    for j, column in itertools.product(set(labels), X.T):
        if (seen := (labels == j) & ~np.isnan(column)).any():
            mean = np.average(column[seen], weights=weights[seen])
            total += weights[seen] @ np.square(column[seen] - mean)
    return total


def check(X, result, weights=None):
    weights = np.ones(len(X)) if weights is None else weights
    distances = np.nan_to_num(np.square(X[:, None] - result.centers)).cumsum(axis=2)[:, :, -1]
    assert np.array_equal(result.labels, distances.argmin(axis=1))
    assert np.array_equal(result.labels, result.predict(X))
    assert result.objective == pytest.approx(weights @ distances.min(axis=1))
    assert result.converged
    assert result.objective == pytest.approx(cost_of_labels(X, weights, result.labels))


@pytest.mark.filterwarnings("ignore:X has")
@pytest.mark.parametrize("seed", range(40))
def test_tiny_cases_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, k = (9, 2) if seed % 2 else (7, 3)
    rows = knocked_out(rng.normal(size=(n, 2 + seed % 3)).round(seed % 4), 0.35, seed)
    weights = rng.lognormal(size=n) if seed % 5 < 2 else np.ones(n)
    everything = itertools.product([0], *[range(k)] * (n - 1))
    best = min(cost_of_labels(rows, weights, np.array(labels)) for labels in everything)
    result = mssc.solve(rows, k, sample_weight=weights, **OMIT)
    check(rows, result, weights)
    assert result.objective == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("spread", [0, 2])
def test_no_single_move_gains(spread):
    rows, rng = knocked_out(mixture(60, 5, 4).astype(float), 0.5), np.random.default_rng(0)
    weights = rng.lognormal(sigma=spread, size=60)
    for seed in range(5):
        options = {"method": "forgy", "n_starts": 1, "seed": seed, "sample_weight": weights}
        result = mssc.solve(rows, 9, **options, **OMIT)
        for i, j in itertools.product(range(60), range(9)):
            labels = np.where(np.arange(60) == i, j, result.labels)
            assert cost_of_labels(rows, weights, labels) >= result.objective * (1 - 1e-10)


@pytest.mark.parametrize(
    ("n", "d", "share"),
    [(900, 3, 0.3), (12_000, 3, 0.3), (20_000, 12, 0.3), (900, 95, 0.2), (900, 96, 0.2)],
    ids=["rows", "microclusters", "samples", "nearly projected", "projected"],
)
def test_it_beats_plain_starts_and_filling(n, d, share):
    rows = knocked_out(mixture(n, d, 9).astype(float), share)
    result = mssc.solve(rows, 6, **OMIT)
    check(rows, result)
    assert all(entry.objective >= result.objective * (1 - 1e-9) for entry in result.history)
    starts = mssc.solve(rows, 6, method="kmeans++", improve="lloyd", n_starts=5, **OMIT)
    filled = mssc.solve(np.where(np.isnan(rows), np.nanmean(rows, axis=0), rows), 6)
    rival = mssc.solve(rows, 6, init=filled.centers, improve="none", **OMIT)
    assert result.objective <= min(starts.objective, rival.objective) * (1 + 1e-9)
    shuffled = mssc.solve(rows[::-1], 6, n_threads=3, **OMIT)
    assert np.array_equal(shuffled.centers, result.centers)
    assert mssc.solve(rows, 6, effort="draft", **OMIT).objective < 1.1 * result.objective


@every_kind
@pytest.mark.parametrize(("n", "d", "k"), [(40, 2, 3), (37, 9, 5), (1030, 3, 2)])
def test_the_engines_agree_on_every_operator(kind, n, d, k):
    rows, weights = awkward(kind, n, max(d, 6))
    rows = knocked_out(np.ascontiguousarray(rows[:, :d]))

    def compute(engine, runtime):
        points, rng = engine.IncompleteRows(rows, weights), engine.Rng(1, 2)
        breeder = engine.IncompleteBreeder(points, k, runtime)
        a, b = made = breeder.breed([("merging", ()), ("k-means++", ())], np.inf, rng)
        recipes = [(name, (a,)) for name in ("swap", "jitter", "breathe")] + [("crossover", (a, b))]
        made += breeder.breed(recipes[: 4 if n < 100 else 1], a.objective, rng)
        partition = engine.IncompletePartition(points, np.nan_to_num(rows[:k]), runtime)
        moves = [partition.run_epoch(0.0) for _ in range(3)]
        nearest = engine.nearest_in_incomplete(points, a.centers, runtime)
        solutions = [part for each in made for part in each[:3]]
        return [*solutions, moves, *partition.arrays(), *partition.totals(), *nearest]

    assert_engines_agree(compute)


@pytest.mark.parametrize("d", [2, 9], ids=["microclusters", "samples"])
def test_the_engines_agree_through_the_levels(d, monkeypatch):
    monkeypatch.setattr(plan.Plan, "first_microclusters", lambda self, k: 12)
    monkeypatch.setattr(plan, "TRIVIAL_WORK", 0)
    rows = knocked_out(blobs(200, d, 3))
    fast, slow = (
        mssc.solve(rows, 2, effort="quick", impl=i, **OMIT) for i in ("fast", "reference")
    )
    assert bits(fast) == bits(slow)


@pytest.mark.parametrize(
    "options", [{}, {"metric": "cosine"}, {"equal_sizes": True}, {"method": "merging"}]
)
def test_complete_data_gives_the_bits_of_the_plain_call(options):
    for rows in (blobs(300, 3), mixture(200, 60, 4), sp.csr_array(blobs(50, 3))):
        assert bits(mssc.solve(rows, 4, **options, **OMIT)) == bits(mssc.solve(rows, 4, **options))


CELLS = np.where(np.isnan(X), None, X)
CONTAINERS = {
    "mask": lambda: np.ma.masked_array(np.nan_to_num(X, nan=7), np.isnan(X)),
    "None": CELLS.tolist,
    "nullable": lambda: pd.DataFrame(X).astype("Float64"),
    "objects": lambda: pd.DataFrame(np.where(np.isnan(X), pd.NA, X)),
    "polars": lambda: pl.DataFrame(X, orient="row").fill_nan(None),
    "arrow": lambda: pa.table({str(i): column.tolist() for i, column in enumerate(CELLS.T)}),
    "sparse": lambda: sp.csr_array(X),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_masks_and_nulls_count_as_missing(name):
    given, expected = CONTAINERS[name](), mssc.solve(X, 3, **OMIT)
    assert bits(mssc.solve(given, 3, **OMIT)) == bits(expected)
    assert bits(mssc.solve_many([given], 3, **OMIT)[0]) == bits(expected)
    assert np.array_equal(expected.predict(given), expected.labels)
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        mssc.solve(given, 3)


def test_a_row_a_column_and_a_clusters_column_without_a_value():
    nan = np.nan
    rows = [[9, 1, nan], [9, 3, nan], [0, nan, nan], [1, nan, nan], [nan, nan, nan], [20, 8, nan]]
    with pytest.warns(UserWarning, match="no value in the column 2"):
        result = mssc.solve(rows, 3, **OMIT)
    assert result.centers.tolist() == [[0.5, 4, 0], [9, 2, 0], [20, 8, 0]]
    assert (result.labels.tolist(), result.objective) == ([1, 1, 0, 0, 0, 2], 2.5)
    assert mssc.solve([0, nan, 1, 9], 2, **OMIT).labels.tolist() == [0, 0, 0, 1]
    with pytest.warns(UserWarning, match="2 centres fit exactly"):
        assert mssc.solve([[1, nan], [1, 2], [5, 8]], 3, **OMIT).objective == 0


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([[1, np.nan], [np.inf, 2]], {}, "row 1, column 0 is infinite$"),
        ([[1, None], ["a", 2]], {}, "row 1, column 0 is the text 'a'$"),
        ([[1, np.nan], [1e200, 2]], {}, "too large"),
        ([[np.nan], [np.nan]], {}, "X has no value"),
        (X, {"metric": "cosine"}, "cosine"),
        (X, {"equal_sizes": True}, "size limits"),
        (X, {"method": "merging"}, "takes no missing values"),
        (X, {"init": np.full((2, 4), np.nan)}, "init must .* is NaN$"),
        (X, {"nan_policy": "propagate"}, "nan_policy must be"),
        (da.from_array(X), {"metric": "cosine"}, "cosine"),
        (da.from_array(X), {"fixed_centers": np.zeros((1, X.shape[1]))}, "fixed centres"),
    ],
)
def test_what_is_refused(rows, options, message):
    with pytest.raises(ValueError, match=message):
        mssc.solve(rows, 2, **OMIT | options)


def test_new_rows_and_the_other_calls():
    plain, result = mssc.solve(blobs(120, 4, 3), 3), mssc.solve(X, 3, **OMIT)
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        plain.predict(X)
    expected = np.nansum(np.square(X[:, None] - plain.centers), axis=2).argmin(axis=1)
    assert np.array_equal(plain.predict(X, **OMIT), expected)
    assert np.array_equal(result.predict(da.from_array(X, 50)).compute(), result.labels)
    with pytest.raises(ValueError, match="no proof"):
        mssc.certify(X, result)
    swept = mssc.sweep(X, range(1, 5), **OMIT)
    assert swept[3].objective == pytest.approx(result.objective)
    ratio = (swept.objectives[0] / swept.objectives[2] - 1) * 117 / 2
    assert swept.calinski_harabasz[2] == pytest.approx(ratio)
    assert np.isfinite(swept.silhouette[1:]).all()


def test_the_estimator():
    model = mssc.KMeans(3, random_state=0, **OMIT).fit(np.ma.masked_invalid(X))
    assert model.inertia_ == -model.score(X) == mssc.solve(X, 3, **OMIT).objective
    assert np.array_equal(model.predict(X), model.labels_)
    share = np.sqrt(np.mean(~np.isnan(X), axis=1, keepdims=True))
    peer = np.nan_to_num(nan_euclidean_distances(X, model.cluster_centers_)) * share
    assert np.allclose(model.transform(X), peer)
    again = mssc.KMeans(3, init=model.cluster_centers_, **OMIT).fit(X)
    assert again.inertia_ == pytest.approx(model.inertia_)
    with pytest.raises(ValueError, match=r"contains NaN.*nan_policy='omit'"):
        mssc.KMeans(3).fit(X)
    with warnings.catch_warnings(action="ignore"):
        check_estimator(mssc.KMeans(effort="quick", **OMIT))


def test_no_move_gains_after_renumbering_has_settled_a_tie_the_other_way():
    """Such ties are rare: of 200 tables like this one, only this seed's has one that matters."""
    rng = np.random.default_rng(77)
    X = rng.integers(5, size=(150, 5)).astype(np.float64)
    X[rng.random(X.shape) < 0.6] = np.nan
    result = mssc.solve(X, 12, effort="quick", **OMIT)
    assert result.converged
    check_incomplete(X, result, {})


def test_no_centre_is_relocated_once_every_row_fits_one():
    rows = np.array([[9.0, np.nan], [1, 5], [4, 2], [9, 3]])
    data, centers = IncompleteData(_fast, rows, np.ones(4)), np.vstack([rows[1:], [50, 50]])
    with open_runtime(1) as runtime:
        labels = data.nearest(centers, runtime)[0]
        assert data.relocate(centers, np.array([3]), labels, runtime) is None
