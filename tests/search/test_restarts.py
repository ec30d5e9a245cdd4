"""Plain starts on a few points: parity, brute force, and the threshold to a population."""

from itertools import product

import numpy as np
import pytest
from sklearn.cluster import KMeans
from support import assert_engines_agree, awkward, blobs, solve_checked

from mssc._search import restarts


@pytest.mark.parametrize("kind", ["plain", "ties", "far apart", "outliers", "tiny"])
@pytest.mark.parametrize(
    ("d", "k", "count"), [(1, 2, 1), (2, 3, 17), (3, 2, 16), (4, 5, 3), (9, 3, 5)]
)
def test_the_engines_agree(kind, d, k, count):
    X, _ = awkward(kind, 30, d)

    def best(engine, runtime):
        for weights in (np.ones(30), np.random.default_rng(0).lognormal(size=30)):
            points = engine.Points(X, weights)
            yield from engine.best_of_starts(points, k, count, engine.Rng(3, 0), runtime)

    assert_engines_agree(best)


@pytest.mark.parametrize("is_bred", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_of_brute_force(seed, is_bred, request):
    if is_bred:
        request.getfixturevalue("breeds_on_few_rows")
    rng = np.random.default_rng(seed)
    X, weights, k = rng.normal(size=(9, 2 + seed % 4)), rng.uniform(0.2, 3, size=9), 2 + seed % 2
    shares = np.eye(k)[list(product(range(k), repeat=9))] * weights[:, None]
    sums, masses = np.einsum("pnk,nd->pkd", shares, X), shares.sum(axis=1)
    savings = (np.square(sums).sum(axis=2) / np.maximum(masses, 1e-9)).sum(axis=1)
    result = solve_checked(X + 1e4, k, sample_weight=weights)
    assert result.converged
    assert result.objective == pytest.approx(weights @ np.square(X).sum(axis=1) - savings.max())


@pytest.mark.parametrize(("d", "k"), [(4, 3), (2, 2), (13, 4), (2, 6)])
def test_both_sides_of_the_threshold_match_ten_starts_of_scikit_learn(d, k):
    pairs = k * (k - 1) // 2
    most = max(n for n in range(5000) if pairs * restarts.start_work(n, d, k) <= restarts.MAX_WORK)
    for n in (most, most + 1):
        result = solve_checked(X := blobs(n, d), k)
        assert (len(result.history) == 1) == (n == most)
        assert result.objective <= KMeans(k, n_init=10, random_state=0).fit(X).inertia_ * (1 + 1e-9)
