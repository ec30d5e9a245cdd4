"""`size_weight`: each row counts towards the size limits with its own demand."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from support import DATA, assert_engines_agree, bits, blobs, documents, fast_path, public_file

import mssc
from mssc import _fast
from mssc._cli import main
from mssc._core.engine import load_engine
from mssc._core.threads.runtime import open_runtime
from mssc._search.optimise import packing
from mssc._types import KernelInputError, Limits

X = blobs(300, 2)
DEMANDS = np.random.default_rng(0).integers(1, 50, 300)
CAPACITY = DEMANDS.sum() / 6 / 0.95


def cost_of_labels(X, labels):
    return sum(len(rows) * rows.var(axis=0).sum() for rows in (X[labels == j] for j in set(labels)))


@pytest.mark.parametrize("seed", range(20))
def test_tiny_cases_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    rows, demands = rng.normal(size=(8, 2)), rng.integers(10, size=8) + rng.random(8) * (seed % 2)
    loads = np.bincount(np.arange(8) % 3, demands)
    least, most = loads.min() * (seed % 3 == 0), loads if seed % 4 == 0 else loads.max()
    best = np.inf
    for labels in map(np.array, itertools.product(range(3), repeat=8)):
        loads = np.bincount(labels, demands, 3)
        if np.all((least <= loads) & (loads <= most)) and len(set(labels)) == 3:
            best = min(best, cost_of_labels(rows, labels))
    result = mssc.solve(rows, 3, size_weight=demands, size_min=least, size_max=most)
    assert result.objective == pytest.approx(best)


@pytest.mark.parametrize("n", [250, 6 * packing.CORE_ROWS + 1, 8000])
@pytest.mark.parametrize("kind", ["even", "heavy-tailed", "two sizes"])
@pytest.mark.parametrize("time_limit", [None, 1e-6, 0.01])
def test_the_limits_hold_at_a_small_price(n, kind, time_limit):
    rng, rows = np.random.default_rng(1), blobs(n, 2)
    demands = {
        "even": rng.uniform(5, 6, n),
        "heavy-tailed": np.minimum(rng.lognormal(0, 1.5, n), n / 10),
        "two sizes": rng.choice([1, 20], n, p=[0.9, 0.1]),
    }[kind]
    capacity = demands.sum() / 6 / 0.97

    def check(result):
        assert np.array_equal(result.loads, np.bincount(result.labels, demands))
        assert result.loads.max() <= capacity
        assert result.objective == pytest.approx(cost_of_labels(rows, result.labels))

    options = {"size_weight": demands, "size_max": capacity, "time_limit": time_limit}
    result = mssc.solve(rows, 6, effort="quick", callback=check, **options)
    check(result)
    if time_limit is None:
        assert result.objective < 1.3 * mssc.solve(rows, 6, size_max=int(n / 6 / 0.97)).objective


@pytest.mark.parametrize("light", [0.0, 1e-300, 1e-17])
@pytest.mark.parametrize("effort", ["draft", "quick"])
def test_rows_with_little_or_no_weight(light, effort):
    g = np.random.default_rng(9)
    rows, demands = g.lognormal(0, 2, (700, 2)), g.integers(1, 20, 700)
    weights = g.random(700) * np.where(g.random(700) < 0.6, 1, light)
    options = {"size_weight": demands, "size_max": demands.sum() / 5 * 1.02, "effort": effort}
    result = mssc.solve(rows, 5, sample_weight=weights, **options)
    assert np.bincount(result.labels, demands).max() <= options["size_max"]
    errors = np.square(rows - result.centers[result.labels]).sum(axis=1)
    assert result.objective == pytest.approx(weights @ errors)


@pytest.mark.parametrize("n", [300, 3000])
def test_the_order_of_the_rows_does_not_matter(n):
    rng, rows = np.random.default_rng(0), blobs(n, 2).round(1)  # equal rows differ in demand
    demands, order = rng.integers(1, 50, n), rng.permutation(n)
    first, second = (
        mssc.solve(rows[i], 6, size_weight=demands[i], size_max=demands.sum() / 5.8, effort="quick")
        for i in (slice(None), order)
    )
    assert np.array_equal(first.centers, second.centers)
    assert np.array_equal(first.loads, second.loads)


@pytest.mark.parametrize("slack", [1.05, 1.002])
def test_after_the_deadline_only_a_small_core_is_packed(slack, monkeypatch):
    rng, packed, pack = np.random.default_rng(0), [], _fast.pack
    rows, demands = rng.random((6000, 2)), rng.integers(1, 20, 6000)
    monkeypatch.setattr(_fast, "pack", lambda *given: packed.append(len(given[1])) or pack(*given))
    capacity = slack * demands.sum() / 60
    result = mssc.solve(rows, 60, size_weight=demands, size_max=capacity, time_limit=1e-6)
    assert (result.stop_reason, result.converged) == ("time_limit", False)
    assert result.loads.max() <= capacity
    assert packed == [packing.HURRIED_CORE_ROWS * 60]


def test_microclusters_add_up_their_counts_exactly():
    masses = 10.0 ** np.random.default_rng(0).integers(-30, 3, 300)
    counts = DEMANDS.astype(np.intp) + 2**50

    def compute(engine, runtime):
        levels = list(engine.summarise(engine.Points(X, masses), [9, 300], runtime, counts))
        assert levels[0][2].sum() == counts.sum()
        by_count = list(engine.summarise(engine.Points(X, DEMANDS * 1.0), [40], runtime, DEMANDS))
        assert np.array_equal(by_count[0][2], by_count[0][0].arrays()[1])
        return [held for *_, held in levels]

    assert_engines_agree(compute)


def test_the_kernels_check_their_counts_limits_and_labels(impl):
    engine, ones, centers = load_engine(impl), np.ones(4, np.intp), X[:2].copy()
    points, roomy = engine.Points(X[:4].copy(), np.ones(4)), Limits(ones[:2], 3 * ones[:2])
    with open_runtime(1) as runtime:
        for counts in (ones[:3], ones - [0, 0, 0, 2], 0 * ones):
            with pytest.raises(KernelInputError, match="counts"):
                engine.LimitedPartition(points, counts, roomy, runtime)
        for lower, upper in ([1, 1], [1, 2]), ([3, 2], [3, 3]), ([2, 1], [1, 3]):
            limits = Limits(np.array(lower, np.intp), np.array(upper, np.intp))
            partition = engine.LimitedPartition(points, ones, limits, runtime)
            with pytest.raises(KernelInputError, match="limits"):
                partition.step(centers, np.zeros(3), 0.0)
            with pytest.raises(KernelInputError, match="limits"):
                partition.fill(centers, np.zeros(3))
        with pytest.raises(KernelInputError, match="labels"):
            partition.place(centers, np.zeros(3), 2 * ones)
        rest = roomy, np.zeros(2), (0.1, 1), engine.Rng(0, 0), runtime
        for demands, labels in ((-ones, ones), (ones, -ones)):
            with pytest.raises(KernelInputError):
                engine.pack(partition.costs(centers, 0.0), demands, labels, *rest)


def test_costs_outlive_their_partition(impl):
    engine, counts, centers = load_engine(impl), DEMANDS[:40], X[:3].copy()
    limits = Limits(np.zeros(3, np.intp), np.full(3, counts.sum()))
    with open_runtime(1) as runtime:
        costs = [
            engine.LimitedPartition(
                engine.Points(X[:40].copy(), np.full(40, weight)), counts, limits, runtime
            ).costs(centers, 0.0)
            for weight in (1.0, 2.0, 3.0)
        ]
    assert costs[0].row(5) == pytest.approx(counts[5] * np.square(X[5] - centers).sum(axis=1))


def test_demands_of_one_do_as_well_as_plain_limits():
    plain = mssc.solve(X, 6, size_max=52)
    result = mssc.solve(X, 6, size_max=52.5, size_weight=np.ones(300))
    assert plain.loads is None
    assert result.objective == pytest.approx(plain.objective, rel=1e-3)


def test_exact_fits_and_decimal_demands():
    tenths = mssc.solve(np.arange(9), 3, size_weight=[0.1] * 9, size_min=0.3, size_max=0.3)
    assert tenths.labels.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    demands = [44, 24, 24, 22, 21, 17, 8, 8, 6, 6]  # from the largest down, they do not fit
    result = mssc.solve(X[:10], 3, size_weight=demands, size_max=60)
    assert result.loads.tolist() == [60] * 3


@pytest.mark.parametrize(
    ("demands", "options", "message"),
    [
        ([1, 2, 3, 4], {"size_max": 4.5}, "only 2 x 4.5 = 9, but size_weight adds up to 10"),
        ([1, 2, 3, 4], {"size_min": [4, 6.5]}, r"needs a load of 4 \+ 6.5 = 10.5"),
        ([1, 1, 7, 1], {"size_max": 6}, "row 2 alone"),
        ([4, 4, 4, 1], {"size_max": 7}, "must hold 2 of the 3 largest rows.*2 x 4 = 8"),
        ([2, 2, 2, 4], {"size_max": 5}, "found no way.*may still exist"),
        ([1, 2, 3, -4], {"size_max": 9}, "size_weight must not be negative"),
        ([1, 2, 3], {"size_max": 9}, "size_weight must hold one weight for each"),
        ([0, 0, 0, 0], {"size_max": 9}, "zero for all rows"),
        ([1, 2, 3, 4], {"size_max": "9"}, "size_max must be a number"),
        ([1, 2, 3, 4], {}, "needs size_min, size_max or equal_sizes"),
        ([1, 2, 3, 4], {"equal_sizes": True, "size_max": 9}, "either it or them"),
    ],
)
def test_what_is_refused(demands, options, message):
    with pytest.raises(ValueError, match=message):
        mssc.solve([0, 1, 2, 3], 2, size_weight=demands, **options)


@pytest.mark.parametrize("name", ["SJC1", "X-n115-k10", "Doni1"])
def test_it_reaches_the_baselines_of_an_integer_program(name):
    table = mssc.read_points(public_file(f"capacities/{name}"))
    known = pd.read_csv(DATA / "capacities" / "baselines.csv", index_col=0).loc[name]
    options = {"size_weight": table[:, 2], "size_max": known["capacity"]}
    assert mssc.solve(table[:, :2], int(known["k"]), **options).objective <= known["baseline"]


# Coarse costs make ties. Fine ones allow uphill moves, and a short, hot run lets each one show.
@pytest.mark.parametrize(("n", "decimals", "schedule"), [(25, 1, (0.3, 5)), (300, 6, (1.0, 2))])
@pytest.mark.parametrize(("k", "slack"), [(2, 1.0), (5, 1.02), (11, 1.1), (11, 0.9)])
def test_the_engines_pack_alike(n, decimals, schedule, k, slack):
    rng = np.random.default_rng(k)
    rows, centers = np.split(rng.random((n + k, 2)).round(decimals), [n])
    demands = DEMANDS[:n]
    labels = rng.integers(k, size=n)
    limits = Limits(np.full(k, 20, np.intp), np.full(k, slack * demands.sum() // k + 1, np.intp))
    arguments = demands, labels, limits, rng.normal(size=k) / 100, schedule

    def compute(engine, runtime):
        points, generator = engine.Points(rows, 1 / demands), engine.Rng(0, 0)
        costs = engine.LimitedPartition(points, demands, limits, runtime).costs(centers, 0.0)
        return [engine.pack(costs, *arguments, generator, runtime), generator.bits(), costs.row(3)]

    with fast_path(
        kept_costs=0 if slack > 1 else 2**22
    ):  # without a table of the costs, or with one
        assert_engines_agree(compute)


@pytest.mark.parametrize(
    ("demands", "k"),
    [(DEMANDS, 10), (DEMANDS / 7, 6), ([5] * 4, 3), ([90, 1, 1, 1, 1], 3), ([0, 0, 0, 2], 3)],
)
def test_equal_loads_differ_by_at_most_the_largest_demand(demands, k):
    rows = np.exp(X[: len(demands)] / X.std())
    result = mssc.solve(rows, k, equal_sizes=True, size_weight=demands, effort="quick")
    assert np.ptp(np.bincount(result.labels, demands, k)) <= max(demands) * (1 + 1e-12)
    assert result.sizes.all()


def test_equal_loads_of_ones_are_as_good_as_equal_sizes():
    plain = mssc.solve(X, 7, equal_sizes=True)
    result = mssc.solve(X, 7, equal_sizes=True, size_weight=np.ones(300))
    assert sorted(result.sizes) == sorted(plain.sizes)
    assert result.objective == pytest.approx(plain.objective, rel=1e-3)


@pytest.mark.parametrize("sparse", [False, True])
def test_the_engines_agree(sparse, stays_sparse, monkeypatch):
    monkeypatch.setattr(packing, "CORE_ROWS", 4)
    monkeypatch.setattr("mssc._search.models.capacities.MORE_WORK", 0)
    rows = documents(18, 120) if sparse else X[:18]
    options = {"size_weight": DEMANDS[:18], "size_max": DEMANDS[:18].sum() / 2.9, "effort": "draft"}
    assert bits(mssc.solve(rows, 3, **options)) == bits(
        mssc.solve(rows, 3, impl="reference", **options)
    )


def test_the_other_calls():
    options = {"size_weight": DEMANDS, "size_max": CAPACITY, "effort": "quick"}
    result = mssc.solve(X, 6, **options)
    assert bits(mssc.solve(X, 6, n_threads=3, **options)) == bits(result)
    assert bits(mssc.solve_many([X, X], 6, **options)[1]) == bits(result)
    assert np.array_equal(mssc.KMeans(6, random_state=0, **options).fit(X).loads_, result.loads)
    model = mssc.KMeans(6, random_state=0, size_max=CAPACITY, effort="quick")
    assert np.array_equal(model.fit_predict(X, size_weight=DEMANDS), result.labels)
    assigned = mssc.solve(X, 6, init=X[:6], improve="none", **options | {"effort": None})
    assert np.array_equal(assigned.centers, X[:6])
    assert assigned.loads.max() <= CAPACITY


def test_the_shell_takes_one_column_for_both_kinds_of_weight(tmp_path, capfd):
    pd.DataFrame({"x": X[:, 0], "parcels": DEMANDS, "y": X[:, 1]}).to_parquet(tmp_path / "in.pq")
    command = f"solve {tmp_path / 'in.pq'} -k 6 --size-weights parcels --size-max {CAPACITY}"
    assert main([*command.split(), "--weights", "parcels", "--effort", "quick", "--json"]) == 0
    options = {"size_weight": DEMANDS, "sample_weight": DEMANDS, "size_max": CAPACITY}
    expected = mssc.solve(X, 6, effort="quick", **options)
    assert json.loads(capfd.readouterr().out)["loads"] == expected.loads.tolist()
    assert main([*command.split(), "--effort", "draft"]) == 0
    assert "load" in capfd.readouterr().out
