"""Checks of results and steps under size limits."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from support import assert_engines_agree

import mssc
from mssc._data.sparse import SparseData
from mssc._types import Limits


def least_cost(costs, lower, upper, counts=None):
    """The transport problem as a linear program, solved by HiGHS."""
    n, k = costs.shape
    to_clusters = scipy.sparse.kron(np.ones((1, n)), scipy.sparse.eye(k))
    solved = scipy.optimize.linprog(
        costs.ravel(),
        A_ub=scipy.sparse.vstack([to_clusters, -to_clusters]),
        b_ub=np.r_[upper, np.negative(lower)],
        A_eq=scipy.sparse.kron(scipy.sparse.eye(n), np.ones((1, k))),
        b_eq=np.ones(n) if counts is None else counts,
        options={"dual_feasibility_tolerance": 1e-10},
    )
    return solved.fun


def distances(X, centers):
    return np.square(X[:, np.newaxis] - centers).sum(axis=2)


def limits_of(options, n, k):
    if options.get("equal_sizes"):
        return np.full(k, n // k), np.full(k, -(-n // k))
    lower = np.broadcast_to(options.get("size_min", 1), k)
    return np.maximum(lower, 1), np.broadcast_to(options.get("size_max", n), k)


def check_limits(X, result, optimal=True, **options):
    (n, _), k, labels = X.shape, len(result.centers), result.labels
    weights = options.get("sample_weight")
    weights = np.ones(n) if weights is None else weights
    lower, upper = limits_of(options, n, k)
    assert np.array_equal(result.sizes, np.bincount(labels, minlength=k))
    assert np.all((lower <= result.sizes) & (result.sizes <= upper))
    gaps = np.square(X - result.centers[labels]).sum(axis=1)
    assert result.objective == pytest.approx(weights @ gaps, rel=1e-11, abs=0)
    if not (result.converged and optimal):
        return
    for j in np.flatnonzero(np.bincount(labels, weights)):
        mean = np.average(X[labels == j], axis=0, weights=weights[labels == j])
        assert result.centers[j] == pytest.approx(mean, abs=1e-12)
    costs = weights[:, np.newaxis] * distances(X, result.centers)
    assert result.objective == pytest.approx(least_cost(costs, lower, upper), rel=1e-9, abs=1e-12)


def solve_checked(X, k, **options):
    result = mssc.solve(X, k, **options)
    check_limits(X, result, **options)
    return result


def counted_case(rng, n, k, X=None, weights=None):
    X = rng.normal(size=(n, 3)).round(1) if X is None else X
    weights = rng.integers(3, size=n).astype(float) if weights is None else weights
    counts = rng.integers(1, rng.choice([2, 9]), size=n)
    sizes = rng.multinomial(counts.sum(), rng.dirichlet(np.full(k, 3)))
    limits = Limits(np.maximum(sizes - rng.integers(9, size=k), 0), sizes + rng.integers(9, size=k))
    return X, weights, counts, limits, X[rng.integers(n, size=k)], rng.integers(3, size=k + 1) * 1.0


def steps_agree(X, weights, counts, limits, centers, prices):
    def partition_of(engine, runtime, pinned=None):
        if scipy.sparse.issparse(X):
            return SparseData(engine, X, weights).limited_partition(counts, limits, runtime, pinned)
        return engine.LimitedPartition(engine.Points(X, weights), counts, limits, runtime, pinned)

    def compute(engine, runtime):
        partition = partition_of(engine, runtime)
        found = [*partition.fill(centers, prices), *partition.shares()]
        step = partition.step(centers, prices, 0.0)
        for correction in (2.0, 0.0):
            found += [*step, *partition.shares(), partition.margins()]
            step = partition.step(step.centers, step.prices, correction)
        pinned = partition.pin(np.arange(0, len(counts), 3))
        beside = partition_of(engine, runtime, pinned).step(centers, prices, 0.0)
        return [*found, *step, *pinned, *beside]

    assert_engines_agree(compute)
