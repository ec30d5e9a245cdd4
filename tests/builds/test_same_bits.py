"""The search and the proofs give the bits that they gave on the machine that stored them.

Parity cannot show this: both engines would share a difference in NumPy or in the C library. After
a change that is meant to alter results, run this file as a script to store the new ones.
"""

import hashlib
import json
import platform
from importlib import import_module

import numpy as np
import pytest
import scipy.sparse
from support import FIXTURES, bits, fast_path

import mssc
from mssc._fast.machinery import simd

STORE = FIXTURES / "current_results.json"


def points(n, d, components=12):
    """Overlapping groups, from integer arithmetic, which depends on no library."""
    state = np.arange(1, 1 + (n + components) * d, dtype=np.uint64).reshape(-1, d)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        state = state * np.uint64(factor)
        state ^= state >> np.uint64(31)
    values = (state % np.uint64(10_007)).astype(np.float64) / 997
    return values[components:] + 0.7 * values[np.arange(n) % components]


def with_missing(X):
    return np.where(np.floor(X * 1000) % 7 == 0, np.nan, X)


def sparse(X):
    return scipy.sparse.csr_array(np.where(X > 14.5, X, 0))


def solved(X, k, **options):
    return bits(mssc.solve(X, k, seed=7, **options))


def proved(X, k, **options):
    proof = mssc.certify(X, mssc.solve(X, k), **options)
    return proof.lower_bound.hex(), mssc.verify(X, proof).hex(), bits(proof.result)


def swept(X):
    sweep = mssc.sweep(X, range(1, 7), effort="quick")
    return sweep.best_k, list(map(bits, sweep.results))


def from_blocks(X, k):
    result = mssc.solve(
        pytest.importorskip("dask.array").from_array(X, chunks=(len(X) // 4, -1)), k, effort="quick"
    )
    return result.objective.hex(), result.centers.tobytes(), result.sizes.tolist()


def streamed(X, k):
    model = mssc.KMeans(k, random_state=7)
    for batch in np.array_split(X, 7):
        model.partial_fit(batch)
    return model.inertia_.hex(), model.cluster_centers_.tobytes()


def segmented(X):
    pytest.importorskip("pyarrow")
    table = {"amount": X[:, 0] * X[:, 0] * X[:, 1] * X[:, 1], "kind": (X[:, 2] // 5).astype(str)}
    table |= {"lat": 4 * X[:, 3], "lon": 20 * X[:, 4], "list": with_missing(X[:, 5:]).tolist()}
    found = mssc.segment(table)
    return bits(found.result), found.stability.tobytes(), found.names


CASES = {
    "a raw table": lambda: segmented(points(150, 8)),
    "plain starts": lambda: solved(points(150, 4), 4),
    "one column": lambda: solved(points(3000, 1), 9),
    "a population": lambda: solved(points(600, 2), 30),
    "thorough": lambda: solved(points(300, 4), 24, effort="thorough"),
    "weights": lambda: solved(points(900, 7), 12, sample_weight=points(900, 1)[:, 0]),
    "microclusters": lambda: solved(points(20_000, 3), 8, effort="quick"),
    "samples": lambda: solved(points(36_000, 30), 5, effort="quick"),
    "the span": lambda: solved(points(60, 300), 5, effort="quick"),
    "wide float32": lambda: solved(points(5600, 192).astype(np.float32), 14, effort="quick"),
    "a draft": lambda: solved(points(6000, 40), 70, effort="draft"),
    "a draft in bytes": lambda: solved(points(6000, 100), 200, effort="draft"),
    "regions": lambda: solved(points(12_000, 4), 4100, effort="draft"),
    "Dask's microclusters": lambda: from_blocks(points(140_000, 2), 6),
    "Dask's samples": lambda: from_blocks(points(70_000, 64), 4),
    "a stream": lambda: streamed(points(30_000, 3), 8),
    "cosine": lambda: solved(points(800, 20) - 8, 9, metric="cosine", effort="quick"),
    "sparse": lambda: solved(sparse(points(1200, 1000)), 8, effort="quick"),
    "equal sizes": lambda: solved(points(700, 3), 9, equal_sizes=True, effort="quick"),
    "capacities": lambda: solved(
        points(200, 2), 6, size_weight=points(200, 1)[:, 0], size_max=330, effort="quick"
    ),
    "fixed centres": lambda: solved(points(700, 5), 8, fixed_centers=points(3, 5), effort="quick"),
    "missing values": lambda: solved(
        with_missing(points(700, 6)), 7, nan_policy="omit", effort="quick"
    ),
    "a sweep over k": lambda: swept(points(400, 3, components=3)),
    "a proof in the plane": lambda: proved(points(300, 2), 6),
    "a proof in many columns": lambda: proved(points(120, 12), 4, gap=0.01),
}


def fingerprint(case):
    return hashlib.sha256(repr(CASES[case]()).encode()).hexdigest()[:16]


@pytest.mark.parametrize("instruction_set", simd.available())
@pytest.mark.parametrize("case", CASES)
def test_a_result_is_the_stored_one(case, instruction_set):
    with fast_path(instruction_set):
        assert fingerprint(case) == json.loads(STORE.read_text())[case]


@pytest.mark.parametrize(
    ("X", "options"),
    [
        (points(120, 3), {"method": "merging", "n_starts": 1}),
        (points(90, 2), {"effort": "quick"}),
        (points(200, 20), {"effort": "draft"}),
        (points(40, 2), {"effort": "quick", "equal_sizes": True}),
    ],
    ids=["merging", "the search", "a draft", "equal sizes"],
)
def test_the_engines_agree(X, options):
    assert solved(X, 5, **options) == solved(X, 5, impl="reference", **options)


def test_the_build_has_the_vector_kernels_that_numpy_finds_on_this_cpu():
    core = "core" if np.__version__.startswith("1.") else "_core"
    has = import_module(f"numpy.{core}._multiarray_umath").__cpu_features__
    wanted = {"avx2": has.get("AVX2") and has.get("FMA3"), "neon": has.get("ASIMD")}
    # macOS enables the registers of AVX-512 only at their first use, which hides them from mssc.
    wanted["avx512"] = has.get("AVX512_SKX") and platform.system() != "Darwin"
    wanted["avx512+vnni"] = wanted["avx512"] and has.get("AVX512VNNI")
    assert {name for name, is_there in wanted.items() if is_there} <= set(simd.available())


if __name__ == "__main__":
    STORE.write_text(json.dumps({case: fingerprint(case) for case in CASES}, indent=1) + "\n")
