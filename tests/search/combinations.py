"""Draws calls that mix the features, and checks every guarantee of each result with plain NumPy.

`python combinations.py FIRST COUNT` runs so many numbered cases, and prints each number first.
"""

import faulthandler
import sys
import time
import warnings
from unittest import mock

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import scipy.sparse as sp

import mssc
from mssc import _types

HANG_SECONDS = 120
# A call may pass its time limit by this much, which is generous even on a busy machine.
LATE_SECONDS = 5
CONTAINERS = {
    "array": np.asarray,
    "float32": lambda X: X.astype(np.float32),
    "fortran": np.asfortranarray,
    "list": np.ndarray.tolist,
    "pandas": pd.DataFrame,
    "polars": lambda X: pl.DataFrame(X, orient="row"),
    "arrow": lambda X: pa.table({str(i): column for i, column in enumerate(X.T)}),
    "dask": lambda X: da.from_array(X, chunks=(1 + len(X) // 3, -1)),
    "csr": sp.csr_array,
    "coo": sp.coo_matrix,
}


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def draw_shape(rng):
    """Return n, d and k. Most are tiny, and the rest lie on either side of some threshold."""
    side, chance = pick(rng, 0.97, 1.03), rng.random()
    if chance < 0.6:
        n, d = rng.integers(1, 25), pick(rng, 1, 2, 3, 7, 30, 47, 48, 49)
        return n, d, rng.integers(1, 1 + min(n, pick(rng, 3, 3, 25)))
    if chance < 0.85:  # the span, and a projection
        n, d = pick(rng, 24, 48, 100) * side, pick(rng, 2, 12, 95, 96, 192)
    elif chance < 0.93:  # sparse rows stay sparse
        n = pick(rng, 20, 300)
        d = 2**20 / n * side
    elif chance < 0.945:  # plain starts, and a draft's rounded rows
        n, d, k = pick(rng, (350, 4, 3), (1150, 2, 2), (1500, 3, 4), (500, 8, 20))
        return int(n * side), d, k
    elif chance < 0.985:  # microclusters, and the border under size limits
        n, d = pick(rng, 650, 1200, 2190) * side, pick(rng, 1, 2, 5, 20)
    else:  # epochs, a draft's sample, guided samples and an early answer
        n, d, k = pick(
            rng, (21_845, 48, 5), (23_000, 47, 5), (1365, 768, 4), (12_000, 90, 3), (35_000, 30, 64)
        )
        return int(n * side), d, k
    return int(n), int(d), rng.integers(2, 7)


def draw_rows(rng, n, d):
    """Values that float32 holds, so that every container has the same."""
    if d > 1000:
        X = np.zeros((n, d))
        columns = rng.integers(30, size=(n, 6)) + 30 * rng.integers(5, size=(n, 1))
        X[np.arange(n)[:, None], columns] = 1 + rng.integers(pick(rng, 1, 9), size=(n, 6))
        X[:, -1] = pick(rng, 0, 0, 3, 30 * rng.normal(size=n))
    else:
        X = 3 * rng.normal(size=(5, d))[rng.integers(5, size=n)] + rng.normal(size=(n, d))
        X = pick(rng, X, X, (X / 3).round(), X + 100)
    if rng.random() < 0.25:
        X = X[rng.integers(1 + n // 2, size=n)]
    if rng.random() < 0.15:
        X[rng.random(n) < 0.2] = 0
    return X.astype(np.float32).astype(np.float64) + 0.0  # sparse forms have no -0.0


def draw_weights(rng, n):
    weights = pick(rng, rng.lognormal(size=n), rng.integers(3, size=n), rng.random(n) < 0.3) * 1.0
    weights[rng.random(n) < pick(rng, 0, 0.1, 0.6)] = pick(rng, 0, 0, 1e-9, 1e-18, 1e-200)
    return np.append(1.0, weights[1:])


def draw_limits(rng, n, k):
    sizes = 1 + rng.multinomial(n - k, rng.dirichlet(np.full(k, 3)))
    own = {"size_min": sizes - rng.integers(2, size=k), "size_max": sizes + rng.integers(3, size=k)}
    loose = {"size_min": n // (3 * k)}
    return pick(rng, {"equal_sizes": True}, own, loose, {"size_max": np.ceil(n / k) + 1})


def draw_capacities(rng, n, k):
    """Some packing keeps them."""
    demands = pick(rng, rng.integers(9, size=n), rng.lognormal(size=n), rng.integers(1, 30, n) / 10)
    demands[0] = 1
    loads = np.bincount(rng.permutation(n) % k, demands)
    most, least = pick(rng, loads.max(), 1.1 * loads), pick(rng, 0, 0, 0.8 * loads.min())
    if rng.random() < 0.25:
        return {"size_weight": demands, "equal_sizes": True}
    return {"size_weight": demands, "size_min": least, "size_max": most}


def draw_call(number):
    rng = np.random.default_rng(number)
    n, d, k = map(int, draw_shape(rng))
    X, is_large = draw_rows(rng, n, d), n * d > 20_000 or n > 500
    names = ["csr", "coo"] if d > 1000 else list(CONTAINERS)
    container = pick(rng, *(name for name in names if name != "list" or not is_large))
    options = {"seed": number, "metric": pick(rng, "euclidean", "euclidean", "cosine")}
    efforts = ("draft", "quick") if is_large else ("draft", "quick", "quick", "standard")
    options["effort"] = "thorough" if n < 25 and rng.random() < 0.03 else pick(rng, *efforts)
    if rng.random() < 0.4:
        options["sample_weight"] = draw_weights(rng, n)
    if rng.random() < 0.35 and n * d * k < 10**7:
        options |= draw_limits(rng, n, k)
    if rng.random() < 0.3:
        options["time_limit"] = pick(rng, 1e-6, 0.002, 0.02, 100)
        if options["time_limit"] < 1 and rng.random() < 0.5:
            options["effort"] = None
    if rng.random() < 0.25:
        options["init"] = X[rng.integers(n, size=k)]
        options["init"][:, 0] += pick(rng, 0.001, 0.001, 5 * rng.normal(size=k))
        if rng.random() < 0.4 or options["effort"] is None:
            options |= {"effort": None, "improve": pick(rng, None, "lloyd", "none")}
    if rng.random() < 0.1:
        stop = rng.integers(1, 4)
        options["callback"] = lambda best: len(best.history) >= stop
    if rng.random() < 0.2:
        options["nan_policy"] = "omit"
        if d < 1000:
            X[1:][rng.random((n - 1, d)) < pick(rng, 0, 0.1, 0.5)] = np.nan
    if rng.random() < 0.2 and (options["effort"] or "init" not in options):
        fixed = X[rng.integers(n, size=rng.integers(1, k + 1))] + pick(rng, 0, 0, 0.25, 50)
        options["fixed_centers"] = np.nan_to_num(fixed) + (options["metric"] == "cosine") / 7
    if has_limits(options) and rng.random() < 0.4:
        options = {name: value for name, value in options.items() if "size" not in name}
        options |= draw_capacities(rng, n, k)
    return X, k, container, options, rng


def refusal(X, container, options):
    """Return a word of the error that the manual promises for this call, or None."""
    if container == "dask" and (has_limits(options) or "improve" in options):
        return "Dask"
    if np.isnan(X).any() and (
        has_limits(options) or options["metric"] == "cosine" or "fixed_centers" in options
    ):
        return "missing values"
    weights = options.get("sample_weight", np.ones(len(X)))
    return "direction" if options["metric"] == "cosine" and not X[weights > 0].any() else None


def has_limits(options):
    return any("size" in name for name in options)


def check_incomplete(X, result, options):
    weights = options.get("sample_weight", np.ones(len(X))) * 1.0
    labels = np.asarray(result.labels)
    members, masses = (
        labels == np.arange(len(result.centers))[:, None],
        weights[:, None] * ~np.isnan(X),
    )
    distances = np.column_stack([np.nansum(np.square(X - c), axis=1) for c in result.centers])
    own, offsets = distances[np.arange(len(X)), labels], np.nan_to_num(X - result.centers[labels])
    assert np.all(own <= distances.min(axis=1) * (1 + 1e-12))
    assert np.isclose(weights @ own, result.objective, rtol=1e-9, atol=1e-20)
    if not result.converged:
        return
    held = members @ masses
    assert np.allclose(members @ (masses * offsets), 0, atol=1e-9 * (1 + held.max()))
    if options.get("improve") != "lloyd" and X.size < 5000:
        rest = held[labels] - masses
        removal = masses * offsets**2 * held[labels] / np.where(rest > 1e-9, rest, np.inf)
        for j, center in enumerate(result.centers):
            factors = masses * held[j] / np.maximum(held[j] + masses, 1e-300)
            changes = np.nansum(factors * np.square(X - center) - removal, axis=1)
            assert np.all((changes >= -1e-8) | (labels == j))


def check(X, result, options):
    if np.isnan(X).any():
        return check_incomplete(X, result, options)
    (n, _), centers, labels = X.shape, result.centers, np.asarray(result.labels)
    k, rows, is_cosine = len(centers), np.arange(n), options["metric"] == "cosine"
    used = X.any(axis=0) | centers.any(axis=0)
    X, centers = X[:, used], centers[:, used]
    weights, constant = options.get("sample_weight", np.ones(n)), 0.0
    if is_cosine:
        lengths = np.linalg.norm(X, axis=1)
        X, constant = X / np.where(lengths > 0, lengths, 1)[:, None], weights[lengths == 0].sum()
        weights = weights * (lengths > 0)
        assert np.allclose(np.linalg.norm(centers, axis=1), 1, rtol=1e-13)
    distances = np.column_stack([np.square(X - center).sum(axis=1) for center in centers])
    distances /= 1 + is_cosine
    own, masses = distances[rows, labels], np.bincount(labels, weights, k)
    slack = 1e-11 * (1 + np.square(X).sum(axis=1).max())  # rounding, for a row of weight 1
    assert (
        abs(weights @ own + constant - result.objective)
        <= 1e-9 * result.objective + 1e-6 * slack * n
    )
    assert np.array_equal(result.sizes, np.bincount(labels, minlength=k))
    only_assigns = options.get("improve") == "none"
    if only_assigns and not is_cosine and "previous" not in options:
        assert np.array_equal(result.centers, options["init"])
    first = len(fixed := options.get("fixed_centers", centers[:0]))
    if first:
        expected = fixed / np.linalg.norm(fixed, axis=1, keepdims=True) if is_cosine else fixed
        assert np.allclose(result.centers[:first], expected, rtol=1e-6 * is_cosine, atol=0)
    if "size_weight" in options:
        assert np.array_equal(result.loads, np.bincount(labels, options["size_weight"], k))
        assert np.all(options.get("size_min", 0) - 1e-9 <= result.loads)
        assert np.all(result.loads <= options.get("size_max", np.inf) + 1e-9)
        if "equal_sizes" in options:
            assert np.ptp(result.loads) <= options["size_weight"].max() + 1e-9
        assert result.sizes[first:].all()
    elif has_limits(options):
        lower, upper = limits_of(options, n, k)
        assert np.all((lower <= result.sizes) & (result.sizes <= upper))
        if result.converged and np.ptp(weights) == 0:
            priced = distances + result.prices
            assert np.all(priced[rows, labels] <= priced.min(axis=1) + 1e-4 * own.max() + slack)
        if result.converged:
            assert best_cycle(weights[:, None] * distances, labels, lower, upper, slack) >= 0
    else:
        assert np.all(own <= distances.min(axis=1) + slack)
        if not (only_assigns or is_cosine or first):
            assert np.count_nonzero(masses) == min(k, len(np.unique(X[weights > 0], axis=0)))
        if not {"improve", "previous"} & set(options):
            free = result.centers[first:][result.sizes[first:] > 0].tolist()
            assert free == sorted(free)
    if not result.converged:
        return
    sums = (labels[:, None] == np.arange(k)).T @ (weights[:, None] * X)
    divisors = np.linalg.norm(sums, axis=1) if is_cosine else masses
    misses = (sums - divisors[:, None] * centers)[first:]
    assert np.allclose(misses, 0, atol=1e-9 * (1 + masses.max()))
    if not has_limits(options) and options.get("improve") != "lloyd":
        divisors[:first] = 1e6 * masses.sum()  # nearly rigid
        changes = move_changes(distances, weights, labels, divisors, is_cosine)
        slack += 1e-8 * bool(first) * (own.max() + is_cosine)
        assert changes[:, masses > 0].min() >= -1e3 * slack * weights.max()


def move_changes(distances, weights, labels, divisors, is_cosine):
    """Return the change of the objective if a row alone moves to a cluster."""
    rows, w = np.arange(len(labels)), weights[:, None]
    if is_cosine:  # the objective is the mass less the lengths of the clusters' sums
        joined, left = (
            np.sqrt(np.maximum((divisors + sign * w) ** 2 - sign * 2 * w * divisors * distances, 0))
            for sign in (1, -1)
        )
        changes = divisors - joined + (divisors - left)[rows, labels][:, None]
        changes[np.bincount(labels, weights > 0)[labels] < 2] = 0
    else:
        rest = divisors[labels] - weights
        ratio = np.divide(divisors[labels], rest, out=0 * rest, where=rest > 1e-9)
        removal = weights * ratio * distances[rows, labels]
        changes = w * divisors / np.maximum(divisors + w, 1e-300) * distances - removal[:, None]
    changes[rows, labels] = 0
    return changes


def limits_of(options, n, k):
    if options.get("equal_sizes"):
        return np.full(k, n // k), np.full(k, -(-n // k))
    lower = np.broadcast_to(options.get("size_min", 0), k)
    is_free = np.arange(k) >= len(options.get("fixed_centers", []))
    return np.maximum(lower, is_free), np.broadcast_to(options.get("size_max", n), k)


def best_cycle(costs, labels, lower, upper, slack):
    """Return the cheapest cycle of moves, by Floyd and Warshall. Node k is the spare room."""
    k, sizes = len(lower), np.bincount(labels, minlength=len(lower))
    steps = np.full((k + 1, k + 1), np.inf)
    for j in range(k):
        members = costs[labels == j]
        steps[j, :k] = (members - members[:, [j]]).min(axis=0, initial=np.inf) + 100 * slack
    steps[:k, k], steps[k, :k] = (
        np.where(sizes < upper, 0, np.inf),
        np.where(sizes > lower, 0, np.inf),
    )
    for j in range(k + 1):
        steps = np.minimum(steps, steps[:, [j]] + steps[j])
    return steps.diagonal().min()


def bits(result):
    history = [entry.objective for entry in result.history]
    labels = np.asarray(result.labels).tobytes()
    return result.objective, history, result.centers.tobytes(), labels, result.converged


def check_invariances(X, container, result, options, rng):
    k, order = len(result.centers), rng.permutation(len(X))
    if X.shape[1] < 1000 and rng.random() < 0.3:
        other = X if container == "float32" else X.astype(np.float32)
        assert bits(mssc.solve(other, k, **options)) == bits(result)
    elif options["effort"]:
        by_row = {n: options[n][order] for n in ("sample_weight", "size_weight") if n in options}
        shuffled = mssc.solve(CONTAINERS[container](X[order]), k, **options | by_row)
        assert np.array_equal(shuffled.centers, result.centers)


def check_refit(X, given, result, options, rng):
    """A refit from shuffled centres is the same clustering, and keeps every guarantee."""
    k = len(result.centers)
    centers = result.centers[rng.integers(k, size=pick(rng, k, k, k + 1, 1 + k // 2))]
    previous = mssc.SavedModel(centers=centers, metric=options["metric"])
    again = mssc.solve(given, k, previous=previous, **options)
    check(X, again, options | {"previous": previous})
    assert sorted(again.centers.tolist()) == sorted(result.centers.tolist())
    earlier = previous.predict(X, nan_policy=options.get("nan_policy"))
    moves = np.zeros((len(centers), k))
    np.add.at(moves, (earlier, np.asarray(again.labels)), 1)
    assert np.array_equal(again.moves, moves)


def check_nearest(X, given, result, options, rng):
    n = rng.integers(1, len(result.centers) + 1)
    labels, distances = result.nearest(given, n)
    assert np.array_equal(labels[:, 0], result.predict(given))
    assert np.array_equal(distances[:, 0], result.distances(given), equal_nan=True)
    assert not (np.diff(distances) < 0).any()
    if options["metric"] == "euclidean" and X.size * n < 10**6:
        exact = np.nansum(np.square(X[:, None] - result.centers[labels]), axis=2)
        assert np.allclose(np.nan_to_num(distances) ** 2, exact, atol=1e-6)


def run_case(number):
    """In every third case, size limits are met by the auction, however few the clusters are."""
    with mock.patch.object(
        _types, "MAX_TABLE_CLUSTERS", _types.MAX_TABLE_CLUSTERS * bool(number % 3)
    ):
        run_call(number)


def run_call(number):
    X, k, container, options, rng = draw_call(number)
    given, word = CONTAINERS[container](X), refusal(X, container, options)
    began = time.perf_counter()
    try:
        result = mssc.solve(given, k, n_threads=pick(rng, 1, 3), **options)
    except ValueError as error:
        if word is None or word not in str(error):
            raise
        return
    assert word is None
    assert time.perf_counter() - began < options.get("time_limit", np.inf) + LATE_SECONDS
    check(X, result, options)
    is_timed = options.get("time_limit", 100) < 100
    assert result.stop_reason == "completed" or is_timed or "callback" in options
    if result.stop_reason == "completed" and container != "dask":
        assert result.converged or options["effort"] == "draft" or options.get("improve") == "none"
    if not has_limits(options):
        assert np.array_equal(np.asarray(result.predict(given)), np.asarray(result.labels))
    if "init" in options and not is_timed and not {"callback", "fixed_centers"} & set(options):
        start = options | {"effort": None, "improve": "none"}
        assert result.objective <= mssc.solve(X, k, **start).objective * (1 + 1e-9) + 1e-9
    if container != "dask" and len(X) < 400 and number % 4 == 0 and not np.isnan(X).any():
        weights = options.get("sample_weight")
        proof = mssc.certify(given, result, 0.02, 0.1, weights)
        assert mssc.verify(given, proof, weights) == proof.lower_bound
        assert proof.lower_bound <= proof.result.objective * (1 + 1e-12) + 1e-15
    if container != "dask" and number % 5 == 0:
        check_nearest(X, given, result, options, np.random.default_rng(number))
    if number % 5 == 1 and not is_timed and "callback" not in options and X.size < 10**5:
        check_refit(X, given, result, options, np.random.default_rng(number))
    if is_timed or options["effort"] not in ("draft", "quick", None):
        return
    if X.size * k < 500 and rng.random() < 0.15:
        assert bits(mssc.solve(given, k, impl="reference", **options)) == bits(result)
    elif X.shape[1] < 1000 and container != "dask" and rng.random() < 0.3:
        untimed = {name: value for name, value in options.items() if name != "time_limit"}
        plain = mssc.solve(X, k, n_threads=2, **untimed)
        assert "callback" in options or bits(plain) == bits(result)
    elif container != "dask" and "callback" not in options and rng.random() < 0.3:
        many = mssc.solve_many([given, given], k, n_threads=2, **options)
        assert [bits(each) for each in many] == [bits(result)] * 2
    elif container != "dask" and "callback" not in options:
        check_invariances(X, container, result, options, rng)


def main(first, count):
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "(problem 0: )?X has (only|no value in)")
    faulthandler.enable()
    for number in range(first, first + count):
        print(number, flush=True)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        run_case(number)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
