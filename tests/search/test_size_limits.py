"""Clusters with a least and a greatest size."""

import csv
import itertools
import pickle
import time

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from limits_support import (
    check_limits,
    counted_case,
    distances,
    least_cost,
    limits_of,
    solve_checked,
    steps_agree,
)
from support import (
    DATA,
    awkward,
    bits,
    blobs,
    documents,
    every_kind,
    fast_path,
    public_file,
)

import mssc
from mssc import _fast, _types
from mssc._cli import main
from mssc._core.limits import match_within
from mssc._core.threads.runtime import open_runtime
from mssc._search.models import limited_problem
from mssc._search.optimise import alternation
from mssc._types import Limits


@pytest.fixture(params=["table", "auction"])
def either_way(request, monkeypatch):
    if request.param == "auction":
        monkeypatch.setattr(_types, "MAX_TABLE_CLUSTERS", 0)


def random_case(rng, n, k):
    """Rows with ties and repeats, weights with zeros, and limits around a random partition."""
    X = rng.normal(size=(n, rng.integers(1, 4)))
    X = [X, X.round(), X[rng.integers(1 + n // 2, size=n)]][rng.integers(3)]
    weights = [None, rng.random(n) ** 3, np.r_[1.0, rng.integers(3, size=n - 1)]][rng.integers(3)]
    sizes = 1 + rng.multinomial(n - k, rng.dirichlet(np.ones(k)))
    lower, upper = np.maximum(sizes - rng.integers(3, size=k), 0), sizes + rng.integers(3, size=k)
    options = [
        {"equal_sizes": True},
        {"size_min": lower, "size_max": upper},
        {"size_min": sizes.tolist()},
        {"size_max": n // k + 1},
        {"size_min": n // k},
    ][rng.integers(5)]
    return X, options | {"sample_weight": weights}


def best_of_all(X, k, options):
    n, weights = len(X), options["sample_weight"]
    weights = np.ones(n) if weights is None else weights
    members = np.array(list(itertools.product(range(k), repeat=n)))[:, :, None] == np.arange(k)
    (lower, upper), sizes = limits_of(options, n, k), members.sum(axis=1)
    members = members[np.all((lower <= sizes) & (sizes <= upper), axis=1)] * weights[:, None]
    sums, masses = np.einsum("anj,nd->ajd", members, X), np.maximum(members.sum(axis=1), 1e-300)
    return weights @ np.square(X).sum(axis=1) - (np.square(sums).sum(axis=2) / masses).sum(1).max()


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.usefixtures("either_way")
def test_tiny_inputs_get_the_optimum_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(4, 9), rng.integers(1, 5)
    X, options = random_case(rng, n, k)
    result = solve_checked(X, k, **options)
    assert result.converged
    assert result.objective == pytest.approx(best_of_all(X, k, options), abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.usefixtures("either_way")
def test_labels_are_an_optimal_assignment(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(2, 12)
    X, options = random_case(rng, rng.integers(50, 300), k)
    assert solve_checked(X, k, effort="quick", **options).converged


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.usefixtures("either_way")
def test_any_prices_lead_to_the_cheapest_assignment(seed):
    X, weights, counts, limits, centers, prices = counted_case(np.random.default_rng(seed), 200, 9)
    with open_runtime() as runtime:
        partition = _fast.LimitedPartition(_fast.Points(X, weights), counts, limits, runtime)
        partition.step(centers, prices, 0.0)
    costs, (homes, parts) = weights[:, np.newaxis] * distances(X, centers), partition.shares()
    whole = (counts * costs[np.arange(200), homes])[homes >= 0].sum()
    total = whole + parts[:, 2] @ costs[parts[:, 0], parts[:, 1]]
    assert total == pytest.approx(least_cost(costs, *limits[:2], counts), rel=1e-9)


@every_kind
@pytest.mark.parametrize(("n", "d", "k"), [(70, 2, 11), (260, 5, 3)])
@pytest.mark.usefixtures("either_way")
def test_steps_agree(kind, n, d, k):
    X, weights = awkward(kind, n, d)
    with fast_path(kept_costs=400):
        steps_agree(*counted_case(np.random.default_rng(n), n, k, X, weights))


@pytest.mark.parametrize("kept_costs", [0, 2**22])
@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("k", [3, 19])
@pytest.mark.usefixtures("either_way")
def test_sparse_steps_agree(k, offset, kept_costs):
    X = np.c_[documents(200, 60).toarray().round(), np.full(200, offset), np.zeros(200)]
    _, *rest = counted_case(np.random.default_rng(k), 200, k, X)
    with fast_path(kept_costs=kept_costs):
        steps_agree(scipy.sparse.csr_array(X), *rest)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("seed", range(6))
def test_cosines_and_sparse_rows_get_the_optimum_of_brute_force(seed, form, metric, stays_sparse):
    rng = np.random.default_rng(seed)
    X, weights = np.zeros((8, 50)), rng.integers(1, 4, size=8)
    X[:, :5] = rng.normal(size=(8, 5)) * (rng.random((8, 5)) < 0.6)
    members = np.array(list(itertools.product(range(3), repeat=8)))[:, :, None] == np.arange(3)
    members = members[(members.sum(axis=1) == [4, 2, 2]).all(axis=1)] * weights[:, None]
    if metric == "cosine":
        units = X / np.maximum(np.linalg.norm(X, axis=1, keepdims=True), 1e-300)
        kept = np.linalg.norm(np.einsum("anj,nd->ajd", members, units), axis=2).sum(axis=1)
        expected = weights.sum() - kept.max()
    else:
        expected = best_of_all(X, 3, {"sample_weight": weights, "size_max": [4, 2, 2]})
    options = {"metric": metric, "sample_weight": weights, "size_max": [4, 2, 2]}
    result = mssc.solve(form(X), 3, **options)
    assert result.sizes.tolist() == [4, 2, 2]
    assert result.objective == pytest.approx(expected, rel=1e-9)


def test_balanced_shards_of_text_in_the_estimator_and_the_shell(tmp_path):
    X = documents(1200, 3000)
    model = mssc.KMeans(6, metric="cosine", equal_sizes=True, effort="quick", random_state=0).fit(X)
    assert np.bincount(model.labels_).tolist() == [200] * 6
    scipy.sparse.save_npz(tmp_path / "X.npz", X)
    flags = ["-k", "6", "--metric", "cosine", "--equal-sizes", "--effort", "quick", "-o"]
    assert main(["solve", str(tmp_path / "X.npz"), *flags, str(tmp_path / "out.csv")]) == 0
    written = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, -1]
    assert np.array_equal(written, model.labels_)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usefixtures("either_way")
def test_steps_agree_on_ties(seed):
    steps_agree(*counted_case(np.random.default_rng(seed), 90, 1 + seed))


@pytest.mark.parametrize("price", [0.0, 0.1, -1e6, 1e15])
@pytest.mark.parametrize("scale", [0.1, 1e8])
@pytest.mark.usefixtures("either_way")
def test_steps_agree_where_many_gaps_tie(price, scale):
    """Rows without weight have no gap, and rounding decides between those on a grid."""
    rng = np.random.default_rng(0)
    X, weights = scale * rng.integers(9, size=(300, 2)), (rng.random(300) < 0.7) * 1.0
    centers = scale * np.array([[2.0, 2], [2, 6], [6, 4]])
    prices = price * np.array([1, 1, 1.5, 1])
    bills = weights[:, np.newaxis] * distances(X, centers) + prices[:3]
    sizes = np.bincount(bills.argmin(axis=1), minlength=3)
    sizes[sizes.argmax()] -= 4
    sizes[sizes.argmin()] += 4
    steps_agree(X, weights, np.ones(300, np.intp), Limits(sizes, sizes), centers, prices)


def test_threads_agree_on_several_blocks():
    X = blobs(5000, 3)
    with fast_path(split_cycles=0):
        runs = [mssc.solve(X, 4, equal_sizes=True, effort="quick", n_threads=t) for t in (1, 3)]
    assert bits(runs[0]) == bits(runs[1])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.usefixtures("either_way")
def test_engines_agree(seed, monkeypatch):
    monkeypatch.setattr(alternation, "MANY_POINTS", 8 if seed % 2 else 600)
    rng = np.random.default_rng(seed)
    X, options = random_case(rng, 36, 3)
    expected = solve_checked(X, 3, effort="quick", impl="reference", **options)
    assert bits(mssc.solve(X, 3, effort="quick", n_threads=3, **options)) == bits(expected)


@pytest.mark.parametrize("weights", ["equal", "varied"])
@pytest.mark.parametrize("d", [2, 12])
def test_microclusters_samples_and_borders_end_in_an_optimal_assignment(d, weights):
    X, rng = blobs(4000, d), np.random.default_rng(0)
    weights = np.full(4000, 0.3) if weights == "equal" else rng.integers(5, size=4000) * 0.5
    result = solve_checked(X, 3, effort="quick", equal_sizes=True, sample_weight=weights)
    assert result.converged
    assert min(entry.objective for entry in result.history) >= result.objective


@every_kind
@pytest.mark.usefixtures("either_way")
def test_awkward_scales(kind):
    X, weights = awkward(kind, 120, 3)
    result = mssc.solve(X, 7, equal_sizes=True, sample_weight=weights, effort="quick")
    check_limits(X, result, optimal=False, equal_sizes=True, sample_weight=weights)
    assert result.converged


@pytest.mark.parametrize("name", ["iris", "wine", "glass", "thyroid", "vehicle", "yeast"])
def test_published_values(name):
    X = mssc.read_points(public_file(f"balanced/{name}"))
    with open(DATA / "balanced" / "best_known.csv", newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["dataset"] == name)
    digits, exponent = row["best_known"].split("E")
    result = mssc.solve(X, int(row["k"]), equal_sizes=True)
    assert result.objective < (float(digits) + 0.01) * 10 ** int(exponent)


def test_equal_rows_part(impl):
    result = solve_checked(np.r_[np.zeros(5), 12.0][:, np.newaxis], 3, equal_sizes=True, impl=impl)
    assert result.objective == 72
    assert result.centers.tolist() == [[0], [0], [6]]


def test_rows_without_weight_fill_the_nearest_room():
    X, weights = np.array([[0.0], [10], [11], [9], [1], [8]]), np.array([1.0, 1, 0, 0, 0, 0])
    result = solve_checked(X, 2, equal_sizes=True, sample_weight=weights)
    assert result.labels.tolist() == [0, 1, 1, 1, 0, 0]


def test_clusters_stand_where_their_limits_do():
    X = np.repeat([0.0, 10, 20, 30], [4, 2, 4, 6])[:, np.newaxis]
    for sizes, centers in [([6, 4, 2, 4], [30, 0, 10, 20]), ([4, 4, 6, 2], [0, 20, 30, 10])]:
        assert solve_checked(X, 4, size_max=sizes).centers.ravel().tolist() == centers
    result = solve_checked(X, 4, size_max=[5, 4, 3, 4])
    assert result.centers.ravel().tolist() == pytest.approx([30, 0, 40 / 3, 22.5])


def test_the_order_of_the_rows_does_not_matter():
    X, order = blobs(300, 2).round(), np.random.default_rng(0).permutation(300)
    first, second = (mssc.solve(rows, 7, equal_sizes=True) for rows in (X, X[order]))
    assert first.centers.tobytes() == second.centers.tobytes()


def test_limits_that_the_free_solution_meets_change_nothing():
    X = blobs(600, 4, 20)
    free = mssc.solve(X, 9)
    loose = mssc.solve(X, 9, size_min=free.sizes.min(), size_max=free.sizes.max())
    assert (loose.objective, loose.labels.tolist()) == (free.objective, free.labels.tolist())
    assert solve_checked(X, 9, size_max=free.sizes[::-1]).objective == free.objective


def test_sizes_are_matched_to_limits_whenever_that_is_possible():
    rng = np.random.default_rng(0)
    for _ in range(200):
        sizes, lower = rng.integers(1, 6, size=4), rng.integers(1, 4, size=4)
        limits = Limits(lower, lower + rng.integers(4, size=4))
        fitting = [
            list(order)
            for order in itertools.permutations(range(4))
            if np.all((limits.lower <= sizes[list(order)]) & (sizes[list(order)] <= limits.upper))
        ]
        found = match_within(sizes, limits)
        assert not fitting if found is None else found.tolist() in fitting


@pytest.mark.parametrize("effort", [None, "quick"])
@pytest.mark.parametrize("seconds", [1e-6, 0.05, 0.3])
@pytest.mark.usefixtures("either_way")
def test_limits_hold_at_a_time_limit(seconds, effort):
    X, options = blobs(60_000, 8, 40), {"size_min": 1100, "size_max": 1300}
    began = time.perf_counter()
    result = mssc.solve(X, 50, time_limit=seconds, effort=effort, **options)
    assert time.perf_counter() - began < seconds + 3
    assert result.stop_reason == "time_limit"
    check_limits(X, result, optimal=False, **options)


@pytest.mark.usefixtures("either_way")
def test_limits_hold_without_time_for_one_assignment(impl, monkeypatch):
    monkeypatch.setattr(limited_problem, "GRACE_SECONDS", 0)
    X, options = blobs(50_000 if impl == "fast" else 200, 8), {"equal_sizes": True}
    result = solve_checked(X, 50, time_limit=1e-9, impl=impl, **options)
    assert (result.stop_reason, result.converged) == ("time_limit", False)


def test_limits_hold_for_a_callback():
    X, seen = blobs(3000, 2), []
    result = solve_checked(
        X, 7, equal_sizes=True, callback=lambda r: seen.append(r) or len(seen) > 2
    )
    assert (result.stop_reason, len(seen)) == ("callback", 3)
    for each in seen:
        check_limits(X, each, equal_sizes=True)


def test_given_centres():
    X = blobs(200, 2)
    init, options = X[:4], {"size_min": [10, 20, 30, 40], "size_max": 60}
    assigned = solve_checked(X, 4, init=init, improve="none", **options)
    assert np.array_equal(assigned.centers, init)
    assert assigned.objective == pytest.approx(
        least_cost(distances(X, init), *limits_of(options, 200, 4))
    )
    capped = solve_checked(X, 4, init=init, max_iter=2, **options)
    assert (capped.stop_reason, capped.n_iter) == ("max_iter", 2)
    improved = solve_checked(X, 4, init=init, **options)
    searched = solve_checked(X, 4, init=improved.centers, effort="quick", **options)
    assert improved.converged
    assert searched.objective <= improved.objective < capped.objective < assigned.objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size_min": 4}, "size_min needs 3 x 4 = 12 rows, but X has only 10"),
        ({"size_max": 3}, "room for only 3 x 3 = 9 rows, but X has 10"),
        ({"size_max": [1, 2, 6]}, r"1 \+ 2 \+ 6 = 9 rows"),
        ({"size_min": [10, 0, 0]}, r"10 \+ 1 \+ 1 = 12 rows, as no cluster is empty"),
        ({"size_min": [1, 5, 1], "size_max": 4}, "5 > 4 for cluster 1"),
        ({"size_min": [1, 2]}, "one for each of the 3 clusters; got 2"),
        ({"size_min": 0.3}, "size_min must be an integer"),
        ({"size_min": "2"}, "size_min must be an integer"),
        ({"size_min": -1}, "size_min must be at least 0"),
        ({"size_max": [9, 0, 9]}, r"size_max\[1\] must be at least 1"),
        ({"equal_sizes": "yes"}, "True or False"),
        ({"equal_sizes": True, "size_max": 5}, "either it or them"),
        ({"size_max": 5, "method": "merging"}, "method='merging' takes no size limits"),
        ({"size_max": 5, "init": [0, 1, 2], "improve": "descent"}, "improve='descent' takes no"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        mssc.solve(np.arange(10), 3, **options)


def test_whole_floats_are_sizes():
    X = blobs(10, 2)
    assert mssc.solve(X, 3, size_max=np.ceil(10 / 3)).sizes.max() == 4
    assert mssc.solve(X, 3, size_min=np.array([5.0, 3, 2])).sizes.tolist() == [5, 3, 2]


def test_lazy_input_is_refused():
    array = pytest.importorskip("dask.array")
    with pytest.raises(ValueError, match="compute"):
        mssc.solve(array.from_array(np.eye(9)), 3, equal_sizes=True)


def test_the_estimator():
    X = blobs(200, 2)
    model = mssc.KMeans(5, equal_sizes=True, random_state=0)
    assert np.array_equal(model.fit_predict(X), mssc.solve(X, 5, equal_sizes=True).labels)
    assert np.array_equal(model.predict(X), distances(X, model.cluster_centers_).argmin(axis=1))
    assert -model.score(X) < model.inertia_
    model = mssc.KMeans(3, init=X[:3], size_min=[100, 50, 50]).fit(X)
    assert np.bincount(pickle.loads(pickle.dumps(model)).labels_).tolist() == [100, 50, 50]


def test_a_proof_keeps_the_clustering_and_says_that_it_ignores_the_limits():
    X = blobs(120, 2)
    result, free = mssc.solve(X, 4, equal_sizes=True), mssc.solve(X, 4)
    for given in (result, mssc.KMeans(4, equal_sizes=True, random_state=0).fit(X)):
        proof = mssc.certify(X, given)
        assert np.array_equal(proof.result.labels, result.labels)
        assert 0.99 * free.objective < proof.lower_bound <= free.objective < result.objective
        assert proof.gap == 1 - proof.lower_bound / result.objective
        assert "ignores the size limits" in proof.explanation
        assert mssc.verify(X, proof) == proof.lower_bound
    with pytest.raises(ValueError, match="not a clustering of this X"):
        mssc.certify(X[::-1], result)
