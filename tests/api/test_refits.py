"""`previous`, an earlier clustering as `init`, and the nearest centres of new rows."""

import json
import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.base import clone
from support import bits, blobs, check_guarantees

import mssc
from mssc._problem.matching import Overlaps, best_partners, kept_numbers

RNG = np.random.default_rng(0)
# The sorted order of these centres is the reverse of the earlier model's.
MODEL = mssc.SavedModel(centers=[[40, 0], [20, 9], [0, 0]], names=["east", "north", "west"])
GROUPS = np.arange(90) % 3
X = MODEL.centers[GROUPS] + RNG.normal(size=(90, 2))
FRAME = pd.DataFrame(X, columns=["a", "b"])


@pytest.mark.parametrize("seed", range(30))
def test_the_pairing_is_as_good_as_scipys(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 25, 2)
    table = rng.integers(9, size=shape) * (rng.random(shape) < rng.random())
    shared, k = Overlaps(*table.nonzero(), table[table > 0]), shape[1]
    partners = best_partners(shared, k)
    paired = np.flatnonzero(partners >= 0)
    assert len(set(partners[paired])) == len(paired)
    assert table[partners[paired], paired].sum() == table[linear_sum_assignment(-table)].sum()
    kinds = rng.integers(2, size=k)
    allowed = np.pad(table, ((0, k), (0, 0)))[:k] * (kinds[:, None] == kinds)
    numbers = kept_numbers(shared, kinds)
    assert (sorted(numbers), kinds[numbers].tolist()) == (list(range(k)), kinds.tolist())
    assert allowed[numbers, range(k)].sum() == allowed[linear_sum_assignment(-allowed)].sum()


@pytest.mark.parametrize("convert", [np.asarray, sp.csr_array, lambda X: da.from_array(X, (25, 2))])
def test_a_refit_keeps_the_numbers_and_the_names(convert):
    result = mssc.solve(convert(X), 3, previous=MODEL)
    assert np.array_equal(np.asarray(result.labels), GROUPS)
    assert np.array_equal(result.centers[::-1], mssc.solve(convert(X), 3).centers)
    assert (result.names, result.moves.tolist()) == (MODEL.names, (30 * np.eye(3)).tolist())
    again = mssc.solve(X, 3, previous=pickle.loads(pickle.dumps(result)))
    assert (again.names, again.labels.tolist()) == (MODEL.names, GROUPS.tolist())
    assert mssc.solve(X, 3).moves is None


def test_k_may_differ():
    more = mssc.solve(np.vstack([X, X[:5] * 0 - 99]), 4, previous=MODEL)
    assert (more.labels[:90].tolist(), more.names) == (GROUPS.tolist(), (*MODEL.names, "3"))
    fewer = mssc.solve(X[GROUPS != 0], 2, previous=MODEL)
    assert (fewer.names, fewer.moves.tolist()) == (("west", "north"), [[0, 0], [0, 30], [30, 0]])


def test_fixed_centres_and_limits_per_cluster_win():
    fixed = mssc.solve(X, 3, previous=MODEL, fixed_centers=[[0, 0]])
    assert fixed.names == ("west", "north", "east")
    limited = mssc.solve(X[:-2], 3, previous=MODEL, size_max=[29, 29, 30])
    assert limited.names == ("west", "north", "east")
    assert mssc.solve(X, 3, previous=MODEL, equal_sizes=True).labels.tolist() == GROUPS.tolist()


def test_a_tie_still_goes_to_the_lower_number():
    previous = mssc.SavedModel(centers=[[10], [0]])
    result = mssc.solve([0, 5, 10], 2, sample_weight=[1, 0, 1], previous=previous)
    assert (result.labels.tolist(), result.sizes.tolist()) == ([1, 0, 0], [2, 1])


@pytest.mark.parametrize("is_standardised", [True, False])
def test_a_model_with_a_scale_fits_rows_in_either_unit(is_standardised, tmp_path):
    raw = 1000 + 50 * FRAME
    scaled = (raw - raw.mean()) / raw.std()
    mssc.solve(scaled, 3, init=scaled[:3]).save(
        path := tmp_path / "m.json", shift=raw.mean(), scale=raw.std()
    )
    rows = scaled if is_standardised else raw
    for options in ({"previous": path}, {"init": mssc.load(path), "improve": "none"}):
        assert mssc.solve(rows, 3, **options).labels.tolist() == GROUPS.tolist()


def test_a_result_as_init_gives_its_centres():
    rows, first = blobs(300, 3), mssc.solve(blobs(200, 3), 4)
    assert bits(mssc.solve(rows, 4, init=first)) == bits(mssc.solve(rows, 4, init=first.centers))
    check_guarantees(rows, mssc.solve(rows, 4, init=first, effort="quick"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"previous": X}, "previous must be a result"),
        ({"previous": mssc.SavedModel(centers=[[1]])}, "previous cannot label these rows: X has 2"),
        ({"previous": mssc.SavedModel(centers=[[1]], columns=["c"])}, "lacks the model's columns"),
        ({"init": mssc.solve(FRAME[["b", "a"]], 3)}, "not in the same order"),
        ({"init": mssc.segment(FRAME, 3)}, "model of segments"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        mssc.solve(FRAME, 3, **options)


def test_the_estimator(tmp_path):
    model = clone(mssc.KMeans(3, previous=MODEL)).fit(FRAME)
    assert (model.labels_.tolist(), model.moves_.trace()) == (GROUPS.tolist(), 90)
    model.save(tmp_path / "m.npz")
    saved = mssc.load(tmp_path / "m.npz")
    assert (saved.names, saved.columns) == (MODEL.names, ("a", "b"))
    for options in ({"previous": model}, {"init": saved}, {"init": model}):
        assert mssc.KMeans(3, **options).fit_predict(FRAME).tolist() == GROUPS.tolist()
    assert mssc.KMeans(3).fit(X).moves_ is None


def test_segments_keep_their_k_their_numbers_and_their_names(tmp_path):
    first = mssc.segment(FRAME.assign(kind=GROUPS.astype(str))[1:], 3)
    first.rename(["x", "y", "z"])
    later = FRAME.assign(kind=GROUPS.astype(str))[
        (first.labels.idxmin() % 3 != GROUPS) | (FRAME.index < 30)
    ]
    second = mssc.segment(later, previous=first)
    assert second.labels.equals(first.predict(later))
    assert (second.names, second.moves.trace()) == (first.names, len(later))
    second.report(tmp_path / "r.html")
    assert "100% of the rows kept their earlier number" in (tmp_path / "r.html").read_text("utf-8")
    assert mssc.segment(FRAME, previous=mssc.solve(FRAME, 3, previous=MODEL)).names == MODEL.names


@pytest.mark.usefixtures("in_own_folder")
@pytest.mark.parametrize(
    "command", ["solve --standardize --drop-missing", "solve --keep-missing", "segment"]
)
def test_in_the_shell(run, command):
    mssc.solve(FRAME, 3, previous=MODEL).save("old.json")
    FRAME.assign(c=[None, *X[1:, 0]])[["b", "c", "a"]].to_csv("in.csv", index=False)
    out = run(f"{command} in.csv --previous old.json --save new.json -o out.csv --json")[1]
    assert np.trace(json.loads(out)["moves"]) == 90 - ("drop" in command)
    assert pd.read_csv("out.csv").cluster_name[1:].tolist() == [MODEL.names[j] for j in GROUPS[1:]]
    assert "100% of the rows kept" in run(f"{command} in.csv --previous new.json")[1].replace(
        "\n", " "
    )
    assert (
        "would overwrite an input"
        in run(f"{command} in.csv --previous new.json --save new.json")[2]
    )


@pytest.mark.usefixtures("in_own_folder")
@pytest.mark.parametrize("name", ["m.json", "m.npz"])
def test_the_shell_starts_from_its_own_model(run, name):
    FRAME.to_csv("in.csv", index=False)
    FRAME[["b", "a"]].to_csv("swapped.csv", index=False)
    run(f"solve in.csv -k 3 --standardize --save {name} --labels first.csv")
    assert run(f"solve swapped.csv --init {name} --improve none --labels second.csv")[0] == 0
    assert Path("second.csv").read_text() == Path("first.csv").read_text()


@pytest.mark.parametrize(
    ("d", "k", "n"), [(1, 3, 3), (3, 70, 1), (5, 70, 2), (50, 70, 32), (17, 70, 33), (4, 70, 70)]
)
@pytest.mark.parametrize("kind", [np.float64, np.float32, np.int8])
def test_the_nearest_centres_by_brute_force_and_in_both_engines(d, k, n, kind):
    rows, centers = RNG.integers(-3, 4, (45, d)).astype(kind), RNG.integers(-3, 4, (k, d))
    table = cdist(rows, centers)  # whole numbers make exact ties
    for impl in ("fast", "reference"):
        result = mssc.solve(rows, k, init=centers, improve="none", impl=impl)
        labels, distances = result.nearest(rows, n)
        assert np.array_equal(labels, table.argsort(axis=1, kind="stable")[:, :n])
        assert np.array_equal(distances, np.sort(table)[:, :n])


@pytest.mark.parametrize("n", [5, 40])
def test_the_engines_rank_near_ties_alike(n):
    rows = 1e4 + RNG.normal(size=(30, 20))
    centers = np.repeat(rows[:6], 10, axis=0) + 1e-9 * RNG.normal(size=(60, 20))
    fast, plain = (
        mssc.solve(rows, 60, init=centers, improve="none", impl=impl).nearest(rows, n)
        for impl in ("fast", "reference")
    )
    assert all(map(np.array_equal, fast, plain))


@pytest.mark.usefixtures("stays_sparse")
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_nearest_centres_of_sparse_rows(metric):
    rows = sp.random_array((60, 80), density=0.1, format="csr", rng=0)
    result = mssc.solve(rows, 20, metric=metric)
    table = np.sort(cdist(rows.toarray(), result.centers, metric))
    assert result.nearest(rows, 11)[1] == pytest.approx(table[:, :11], abs=1e-7)
    with pytest.raises(ValueError, match="n must be at most 20"):
        result.nearest(rows, 21)
