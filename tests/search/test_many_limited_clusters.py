"""Size limits with many clusters or wide rows: the auction, its short lists, and neighbourhoods."""

import time
import tracemalloc

import numpy as np
import pytest
from limits_support import (
    check_limits,
    counted_case,
    distances,
    least_cost,
    solve_checked,
    steps_agree,
)
from support import awkward, bits, blobs, every_kind, fast_path, public_file

import mssc
from mssc import _fast, _types
from mssc._core.threads.runtime import open_runtime
from mssc._search.models import limited
from mssc._search.optimise import alternation, limited_breeding
from mssc._types import Limits

# Short lists come from all the costs, from a tree of the centres, or from bounds in bytes.
SOURCES = {
    "all": (3, {}),
    "tree": (3, {"tree_centers": 0}),
    "wide": (50, {}),
    "bytes": (50, {"byte_products": 0}),
}


@pytest.fixture
def many(monkeypatch):
    """Makes a few clusters count as very many."""
    for module in (_types, limited, limited_breeding, alternation):
        monkeypatch.setattr(module, "MAX_TABLE_CLUSTERS", 6)
    monkeypatch.setattr(limited_breeding, "NEIGHBOURS", 4)
    monkeypatch.setattr(limited_breeding, "LOCAL_CHILDREN", 2)


@pytest.mark.usefixtures("many")
@every_kind
@pytest.mark.parametrize("source", SOURCES)
def test_steps_agree(source, kind):
    d, settings = SOURCES[source]
    X, weights = awkward(kind, 70, d)
    with fast_path(**settings):
        steps_agree(*counted_case(np.random.default_rng(d), 70, 27, X, weights))


@pytest.mark.usefixtures("many")
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("skew", [0, 2])
@pytest.mark.parametrize("n", [150, 900])
def test_costs_agree_with_a_linear_program(n, skew, source):
    (d, settings), rng, k = SOURCES[source], np.random.default_rng(n), 50
    X = rng.normal(size=(n, d)).round(1) * rng.lognormal(0, skew, size=(n, 1))
    X, weights, counts, limits, centers, prices = counted_case(rng, n, k, X)
    with fast_path(split_cycles=0, **settings), open_runtime(3) as runtime:
        partition = _fast.LimitedPartition(_fast.Points(X, weights), counts, limits, runtime)
        partition.step(centers, prices, 0.0)
    points, clusters, rows = alternation.as_table(partition.shares(), counts).T
    costs, sizes = weights[:, np.newaxis] * distances(X, centers), np.bincount(clusters, rows, k)
    assert np.all((limits.lower <= sizes) & (sizes <= limits.upper))
    expected = least_cost(costs, *limits[:2], counts)
    assert rows @ costs[points, clusters] == pytest.approx(expected, rel=1e-9)


def test_tightened_limits_allow_the_same_sizes():
    limits = Limits(np.array([1, 1, 4]), np.array([9, 3, 5]))
    assert [each.tolist() for each in limits.tightened(16)[:2]] == [[8, 2, 4], [9, 3, 5]]
    assert [each.tolist() for each in limits.tightened(7)[:2]] == [[1, 1, 4], [2, 2, 5]]


@pytest.mark.usefixtures("many")
@pytest.mark.parametrize("effort", ["draft", "standard"])
def test_the_engines_agree_on_a_search(effort, monkeypatch):
    monkeypatch.setattr(limited_breeding, "PYTHON_WORK", 2e7)
    monkeypatch.setattr(limited, "is_dear", lambda *_: True)
    X, options = blobs(29, 2).round(), {"size_min": 3, "effort": effort}
    expected = solve_checked(X, 9, impl="reference", **options)
    assert bits(mssc.solve(X, 9, n_threads=3, **options)) == bits(expected)
    assert np.array_equal(mssc.solve(X[::-1], 9, **options).centers, expected.centers)


@pytest.mark.usefixtures("many")
def test_neighbourhoods_gain_beside_fixed_centres_and_repeated_rows():
    X = np.random.default_rng(0).lognormal(size=(300, 2)).round(1)
    options = {"size_min": 5, "fixed_centers": [[1, 1], [9, 9]]}
    quick, searched = (mssc.solve(X, 55, effort=each, **options) for each in ("quick", "standard"))
    check_limits(X, searched, optimal=False, **options)
    assert searched.centers[:2].tolist() == options["fixed_centers"]
    assert searched.objective < quick.objective


@pytest.mark.parametrize(("d", "k"), [(2, 512), (2, 513), (128, 255), (128, 256)])
def test_a_draft_ends_with_the_cheapest_labels_on_both_sides_of_the_auction(d, k):
    X = blobs(3 * k + 1, d, 30)
    result = mssc.solve(X, k, equal_sizes=True, effort="draft")
    check_limits(X, result, optimal=False, equal_sizes=True)
    # These are the conditions of duality, under which no assignment is cheaper.
    reduced_costs = distances(X, result.centers) + result.prices
    assert np.array_equal(reduced_costs.argmin(axis=1), result.labels)
    assert result.prices[result.sizes == 4].min() >= result.prices[result.sizes == 3].max()


def test_memory_does_not_grow_with_the_square_of_k():
    X = np.random.default_rng(0).random((12_000, 2))
    tracemalloc.start()
    mssc.solve(X, 4000, size_min=3, init=X[:4000], improve="none", n_threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2


def test_a_deadline_leaves_at_least_one_assignment_to_the_free_centres(monkeypatch):
    X = np.random.default_rng(0).lognormal(size=(2000, 3))
    free = mssc.solve(X, 40, effort="draft")
    once = mssc.solve(X, 40, equal_sizes=True, init=free.centers, improve="none")

    def runs_out(model, effort, init, rng, setup=limited.LimitedModel.setup):
        found = setup(model, effort, init, rng)
        time.sleep(max(0, model.runtime.deadline - time.perf_counter()))
        return found._replace(start=X[:40].copy())  # as a search that had gone astray

    monkeypatch.setattr(limited.LimitedModel, "setup", runs_out)
    result = mssc.solve(X, 40, equal_sizes=True, effort="draft", time_limit=1.5)
    assert result.stop_reason == "time_limit"
    assert result.objective <= once.objective


@pytest.mark.parametrize(("name", "mdav"), [("census", 14.16), ("tarragona", 33.19)])
@pytest.mark.slow
def test_microaggregation_loses_less_than_the_published_mdav(name, mdav):
    X = mssc.read_points(public_file(f"microaggregation/{name}"))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    result = mssc.solve(X, len(X) // 10, size_min=10)
    assert result.sizes.min() >= 10
    assert 100 * result.objective / X.size < 0.91 * mdav
