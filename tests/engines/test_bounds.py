"""Inputs that press on the fast engine's bounds.

The checked build compares every point that a bound skips with the exact answer, and fails these
tests at the first false claim, whether or not it changes a result. Any build must give the same
bits on every path. Only the descent and construction have thresholds that choose one, so the other
algorithms are compared with the reference, which skips nothing.
"""

import numpy as np
import pytest
from support import PATHS, bits, blobs, fast_path

import mssc
from mssc._core.engine import IMPROVEMENTS

RNG = np.random.default_rng(0)
N = 400
# Name -> rows, weights and k.
CASES = {
    "line": (RNG.random((N, 1)), None, 12),
    "grid": (RNG.permutation(np.indices((20, 20)).reshape(2, N).T) * 0.1, None, 9),
    "small clusters": (RNG.random((150, 2)), RNG.uniform(0.2, 5, 150), 40),
    "tails": (RNG.standard_t(1.5, size=(N, 2)), None, 14),
    "light clusters": (x := RNG.random((N, 1)), np.where(x[:, 0] < 0.5, 1, 0.01), 10),
    "uneven weights": (RNG.random((N, 2)), RNG.lognormal(sigma=2.5, size=N), 8),
    "far apart": (RNG.random((N, 1)) + 3e4 * RNG.integers(3, size=(N, 1)), None, 9),
    "far centres": (np.r_[1e-3 * RNG.normal(size=(N, 2)), 50 * RNG.normal(size=(20, 2))], None, 6),
    "underflow": (np.r_[1e-19 * RNG.random((N, 1)), [[1]]], None, 5),
    "tiny": (np.r_[1e-158 * RNG.random((N, 1)), [[1e-95]]], None, 7),
    "overflow": (np.r_[blobs(N, 2), [[-3.4e38, 0], [1e25, 1e25], [1e16, 0]]], None, 8),
    "edge of overflow": (np.r_[RNG.random((N, 1)), 2.0 ** RNG.uniform(69, 74, (20, 1))], None, 12),
    "wide": (blobs(150, 40), None, 5),
}
every_case = pytest.mark.parametrize("case", CASES)


def solved(case, **options):
    X, weights, k = CASES[case]
    return str(bits(mssc.solve(X, k, sample_weight=weights, n_threads=1, **options)))


def assert_paths_agree(case, threshold, **options):
    assert len({path[threshold] for path in PATHS if threshold in path}) > 1
    found = {solved(case, **options)}
    for path in PATHS:
        with fast_path(**path):
            found.add(solved(case, **options))
    assert len(found) == 1


@every_case
@pytest.mark.parametrize("improve", IMPROVEMENTS)
def test_improvements(case, improve):
    options = {"method": "forgy", "improve": improve, "n_starts": 2}
    if "descent" in improve:
        assert_paths_agree(case, "working_set_trial", **options)
    else:
        assert solved(case, **options) == solved(case, impl="reference", **options)


@every_case
def test_construction(case):
    assert_paths_agree(case, "shortlist", method="construction", improve="none", n_starts=2)


@every_case
@pytest.mark.slow
def test_search(case):
    assert solved(case, effort="quick") == solved(case, effort="quick", impl="reference")
